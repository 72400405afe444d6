"""Whole graphs on their way out and in: as a folder of Parquet files, as one file, or in NetworkX."""
