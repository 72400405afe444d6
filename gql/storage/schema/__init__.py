"""The types of a graph, and how an element is referred to."""
