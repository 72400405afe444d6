"""From text to a tree of frozen dataclasses. Knows nothing of what is stored."""
