"""The rounds that a pipeline waits for, with and without `ask(at_least=...)`."""

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.best import ahead
from benchmarks.validation.worlds import Draws, World
from procedures.core.procedure import Procedure
from simselect import KN, Best, Selection

K = 10
DELTA = 0.316
AT_LEAST = 256
SEEDS = range(20)


def _rounds_and_replications(procedure: Procedure, at_least: int, seed: int) -> tuple[int, int]:
    draws = Draws(World(ahead(K, DELTA)), seed)
    selection = Selection(procedure, [str(system) for system in range(K)], goal="max")
    count = 0
    while not selection.done:
        count += 1
        for request in selection.ask(at_least=at_least):
            values = draws.values(int(request.system), request.start, request.stop)
            selection.tell(request.system, request.start, values[:, 0])
    return count, selection.result().cost.simulated


def rounds() -> str:
    rows = []
    for procedure in (KN(delta=DELTA), Best(delta=DELTA)):
        plain, filled = (
            np.mean([_rounds_and_replications(procedure, at_least, seed) for seed in SEEDS], axis=0)
            for at_least in (0, AT_LEAST)
        )
        cost = filled[1] / plain[1]
        rows.append((type(procedure).__name__, f"{plain[0]:.1f}", f"**{filled[0]:.1f}**", f"{cost:.2f}"))
    return table(["Procedure", "Rounds", f"With `at_least={AT_LEAST}`", "Times the replications"], rows)
