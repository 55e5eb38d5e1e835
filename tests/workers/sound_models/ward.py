"""A model that takes its settings from another module, in each of the usual ways."""

import os

from tests.workers.sound_models import settings
from tests.workers.sound_models.settings import ROTA, STAY_DAYS


def usual_delay(rng):
    return rng.uniform(0, 1)


def long_delay(rng):
    return rng.uniform(5, 6)


discharge_delay = usual_delay


def occupancy(beds, rng):
    stay = sum(STAY_DAYS.values()) + discharge_delay(rng)
    winter = float(os.environ.get("WARD_WINTER", "1"))
    return winter * settings.ARRIVALS * stay / (beds * ROTA.nurses)
