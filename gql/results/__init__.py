"""What a statement returns, and how it is shown."""
