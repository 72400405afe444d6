"""Parts of a graph with a given shape: pattern matches, cycles and neighbourhoods."""
