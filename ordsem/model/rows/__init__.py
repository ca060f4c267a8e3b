"""Writes the rows of the parameter table: the script's own, the defaults, and the ties between them."""
