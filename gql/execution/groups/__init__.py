"""A CALL in a subquery: a procedure for each outer row, or *group*."""
