"""Ask and tell: what a `Selection` holds, and what passes between it and a pipeline that runs the replications."""
