"""What statements read: an index of the engine's tables, in arrays. The engine's file stays the only truth."""
