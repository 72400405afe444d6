"""The registry of procedures, and the built-in ones: a folder per family, a file per algorithm or close pair."""
