"""Data on its way in and out: loading, exporting, and the formats of files."""
