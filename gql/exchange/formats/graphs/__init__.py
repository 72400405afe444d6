"""The formats of files that hold a whole graph. They know nothing of types or storage."""
