"""Draws random statements and histories.

Every graph has the labels A, B and C and the edge types R and S. So that arithmetic is well typed, the properties k and
n only ever hold integers, and w numbers. The properties id, x, y and z hold anything.
"""
