"""Benchmarks and the statistical validation. Run them from the checkout, as `python -m benchmarks`."""
