"""Getting a model, its modules, variables, environment and files to a worker, and its log records back."""
