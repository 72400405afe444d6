"""The clauses that write. Each takes all its rows at once, with the outcome of taking them in turn."""
