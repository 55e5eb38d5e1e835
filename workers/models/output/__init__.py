"""What a model returns, as a column of numbers for each metric."""
