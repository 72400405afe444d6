"""Built-in procedures on fragments. Each module has the `DISTRIBUTION` of the procedure that it is named after."""
