"""The systems that a call is given: a list, a grid, a table or a space."""
