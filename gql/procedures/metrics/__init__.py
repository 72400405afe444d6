"""Figures that describe a subgraph as a whole."""
