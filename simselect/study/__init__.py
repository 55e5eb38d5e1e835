"""A study file, and loading what it names."""
