"""Between the procedure and the workers: ordering, scheduling, the event loop and the run folder."""
