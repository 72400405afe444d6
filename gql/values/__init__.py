"""The values of the language, a column at a time, as Arrow arrays."""
