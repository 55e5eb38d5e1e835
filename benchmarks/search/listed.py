"""`Cheapest` on a grid of the three capacities: how soon it has a leader, and how soon it ends with a delta."""

import numpy as np

from benchmarks.markdown import table
from benchmarks.search.limited import CAPACITY_PRICES, RARELY_SHORT, chance_of_shortage, three_capacities
from benchmarks.search.problem import SEEDS
from simselect import Cheapest, Result, grid, select

CAPACITIES = range(150, 251, 10)
EARLY_STOP = 20_000  # replications


def cheapest_on_a_grid() -> str:
    rows = [
        _row(f"Stopped at {EARLY_STOP:,}", [_run(seed, None, EARLY_STOP) for seed in SEEDS]),
        _row('`delta="5%"`', [_run(seed, "5%", None) for seed in SEEDS]),
    ]
    header = ["Run", "Replications (most)", "Runs with a leader", "That meets the limit", "Its cost (most)"]
    return table(header, rows)


def _run(seed: int, delta: str | None, max_replications: int | None) -> Result:
    return select(
        three_capacities,
        grid(a=CAPACITIES, b=CAPACITIES, c=CAPACITIES),
        Cheapest(cost=CAPACITY_PRICES, subject_to=RARELY_SHORT, delta=delta),
        max_replications=max_replications,
        crn=True,
        seed=seed,
        workers=0,
        progress=False,
    )


def _row(title: str, results: list[Result]) -> list[object]:
    leaders = [
        system.parameters for result in results for system in result.systems if system.name == result.leader
    ]
    return [
        title,
        _mean_and_most([result.replications for result in results]),
        len(leaders),
        sum(chance_of_shortage(**leader) <= 0.05 for leader in leaders),
        _mean_and_most([sum(leader.values()) for leader in leaders]),
    ]


def _mean_and_most(values: list[int]) -> str:
    return f"{np.mean(values):,.0f} ({max(values):,})" if values else ""
