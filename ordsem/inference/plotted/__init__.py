"""The figures behind the plots of a report."""
