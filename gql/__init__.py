"""An embedded graph database in which graph algorithms are part of the query language."""
