"""How much two vertices have in common."""
