"""Whole graphs on their way out and in: as a folder of Parquet files, as GraphML, or in NetworkX."""
