"""The subgraph that a procedure receives, and what its kernels need to run: threads, progress and stopping."""
