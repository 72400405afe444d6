"""Distances, paths, walks, traversals and flows."""
