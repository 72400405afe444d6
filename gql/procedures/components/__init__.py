"""Which vertices hang together: components and cores."""
