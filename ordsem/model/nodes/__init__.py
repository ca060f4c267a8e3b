"""Algebra as nodes of the parameter graph."""
