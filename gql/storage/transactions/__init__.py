"""A session's transactions on a graph, and the large changes that are made in a copy of its file."""
