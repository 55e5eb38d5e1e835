"""The first phase of a search: running an explorer's trials, and keeping them."""
