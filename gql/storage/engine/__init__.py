"""The storage engine: its connection, the queries it is given, and its faults."""
