"""CALL: from matched rows to a subgraph, and from a procedure's table back to rows."""
