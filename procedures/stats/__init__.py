"""Arrays in, numbers out. It knows of no procedure."""
