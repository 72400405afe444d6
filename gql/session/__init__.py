"""The way into a database: sessions, their jobs, and the notebook's magics."""
