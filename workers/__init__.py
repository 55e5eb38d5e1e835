"""Running replications: models, random streams, the inline worker and the pool of Ray actors."""
