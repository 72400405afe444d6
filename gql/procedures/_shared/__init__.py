"""What belongs to no one family of procedures."""
