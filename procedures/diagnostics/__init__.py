"""What the output says against a guarantee. Each diagnostic takes arrays, and gives findings."""
