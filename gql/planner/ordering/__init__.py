"""Chooses the order of a match. A cost of 1 is about that of reading one number for one row, in order."""
