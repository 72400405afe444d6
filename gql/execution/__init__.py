"""Runs plans, a column at a time. The engine matches; all that follows a match is computed here."""
