"""Whom to sample next. These rules affect the cost, and never the guarantee."""
