"""The graphs of a database, each open for writing or as a replica."""
