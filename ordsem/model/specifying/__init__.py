"""A script checked against the names of the data: its formulas as entries, and each variable's role."""
