"""Reads and writes files. Knows nothing of storage."""
