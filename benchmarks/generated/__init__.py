"""The four questions on problems that are composed at random, beside earlier releases."""
