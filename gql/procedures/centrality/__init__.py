"""How important each vertex or edge is."""
