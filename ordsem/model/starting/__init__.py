"""Where a search starts, and the coordinates and directions in which it moves best."""
