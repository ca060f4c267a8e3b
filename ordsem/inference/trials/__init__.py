"""Comparisons of a treatment's arms, and the size of a new trial."""
