"""From a table to systems and their replications. `outputs.py` has the steps in order."""
