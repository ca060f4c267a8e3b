"""Draws the plots of the HTML page. Only that page imports this package, and with it matplotlib."""
