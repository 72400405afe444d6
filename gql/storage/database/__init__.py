"""The folder of a database, and its own records."""
