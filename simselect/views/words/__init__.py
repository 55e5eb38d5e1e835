"""Numbers and sentences that several answers share."""
