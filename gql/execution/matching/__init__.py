"""MATCH: the engine finds vertices, edges and connected patterns; they are joined here, in batches."""
