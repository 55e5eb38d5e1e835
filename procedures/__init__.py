"""Statistics only: selection procedures as state machines, their constants, and analysis of output."""
