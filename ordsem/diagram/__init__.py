"""Diagrams: their plain description, their layout, and the files that they are written as."""
