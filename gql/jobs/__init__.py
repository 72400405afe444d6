"""Procedures that run in the background, and their stored results."""
