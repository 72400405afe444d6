"""Checks a query against the catalog, and turns it into steps."""
