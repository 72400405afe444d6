"""Built-in procedures on fragments. Each module has the `SPREAD` of the procedure that it is named after."""
