"""Triangles, and the coefficients that are counted from them."""
