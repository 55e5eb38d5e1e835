"""The setting `uncertain`: reading it, and what a result and a run folder keep of it."""
