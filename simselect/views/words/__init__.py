"""The sentences that answers are built from."""
