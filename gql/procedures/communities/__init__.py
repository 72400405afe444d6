"""Groups of vertices that are linked more to each other than to the rest."""
