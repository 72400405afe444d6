"""The database folder, and each graph in its engine file."""
