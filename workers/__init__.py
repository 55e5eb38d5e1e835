"""Running replications: models, random streams, the inline worker and the pool of Ray actors."""

from workers.moved import answer_to_old_names

answer_to_old_names()
