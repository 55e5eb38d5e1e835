"""What every procedure is: its settings, its state machine and its verdict."""
