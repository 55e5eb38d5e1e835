"""Models that a plain loop runs rightly, however untidy they are. `test_plain_loop.py` runs them."""
