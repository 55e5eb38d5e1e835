"""What a user changes after importing `ward`."""

from dataclasses import dataclass


@dataclass
class Rota:
    nurses: int = 2


ARRIVALS = 10
STAY_DAYS = {"medical": 4.0, "surgical": 2.0}
ROTA = Rota()
