"""Draws data from a model, and fits it again and again: simulation studies and the bootstrap."""
