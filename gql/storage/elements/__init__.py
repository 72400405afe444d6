"""How one statement reads and changes vertices, edges and types."""
