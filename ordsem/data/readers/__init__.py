"""Files and frames of every format, as a table of columns. `opening` chooses the reader."""
