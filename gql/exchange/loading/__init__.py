"""The steps of LOAD: which column is what, the checked rows, and the vertices at the ends of edges."""
