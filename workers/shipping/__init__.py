"""Getting a model, its modules and its files to a worker."""
