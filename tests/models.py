"""Small models that several tests share."""

from simselect.examples.inventory.model import cost

inventory = cost
POLICIES = [{"s": s, "S": S} for s, S in [(20, 40), (20, 80), (40, 60), (40, 100), (60, 100)]]
NEAR = [{"mean": mean} for mean in (0.0, 0.2, 0.5, 0.4)]
STUDY = """
goal = "max"
seed = 1
model.function = "model.py:model"
grid.mean = [0, 0.05, 0.1]
procedure = { name = "kn", delta = 0.05 }
"""


def normal(mean, rng):
    return rng.normal(mean)
