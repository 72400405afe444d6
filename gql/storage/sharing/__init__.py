"""Lets statements and other processes read a state of a graph that its writer has left behind.

Between two checkpoints, an *era*, a graph's file stays as it is and its log only grows. So each committed state, a
*moment*, is that file with the log up to some size, and a second engine can open it. A reader *pins* the file with a
shared lock. A writer that finds it pinned goes on with a copy, so neither waits for the other.
"""
