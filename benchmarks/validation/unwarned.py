"""Ordinary cases that invite a wrong answer with no warning; false alarms; and the intervals in a headline."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.compare import all_hold
from benchmarks.validation.decisions import HAIR
from benchmarks.validation.measuring import Measured, Runs, repeated
from benchmarks.validation.worlds import Draws, World, lognormal
from procedures.core.procedure import Procedure
from procedures.stats.tally import Floats
from simselect import Best, Cheapest, Compare, Pareto, Recorded, Result, SteadyState, grid, select

Trial = dict[str, float]

DAYS = 20_000
CUSTOMERS = 200  # in a day
LATE_MINUTES = 15
CATASTROPHE = 1000  # beside a usual loss of 100


def _trial(result: Result, is_wrong: bool) -> Trial:
    is_warned = bool(result.warnings)
    return {
        "replications": result.replications,
        "wrong": is_wrong,
        "silent": is_wrong and not is_warned,
        "warned": is_warned,
    }


def _waits(services: Floats, gaps: Floats, first: float = 0) -> Floats:
    """Lindley's recursion, along the last axis."""
    walk = (services - gaps).cumsum(axis=-1)
    return walk - np.minimum(np.minimum.accumulate(walk, axis=-1), -first)


@functools.cache
def _days(service_rate: float) -> dict[str, Floats]:
    """Of an M/M/1 queue that starts empty, with an arrival rate of 1."""
    rng = np.random.default_rng(round(100 * service_rate))
    size = DAYS, CUSTOMERS
    waits = _waits(rng.exponential(1 / service_rate, size), rng.exponential(1, size))
    return {"wait": waits.mean(axis=1), "late": (waits > LATE_MINUTES).mean(axis=1)}


class Queues(World):
    """A replication is a day drawn from a fixed stock of days, so the true means are known exactly."""

    def __init__(self, metric: str, *service_rates: float) -> None:
        self.days = [_days(rate)[metric] for rate in service_rates]
        super().__init__([days.mean() for days in self.days])

    def draw(self, system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Floats:
        return own.choice(self.days[system], (n, 1))


class Losses(World):
    """A normal loss, and with each system's own chance a catastrophe."""

    def __init__(self, *chances: float) -> None:
        self.chances = chances
        super().__init__([100 + CATASTROPHE * chance for chance in chances])

    def draw(self, system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Floats:
        return own.normal(100, 10, (n, 1)) + CATASTROPHE * (own.random((n, 1)) < self.chances[system])


def _recorded(seed: int) -> Recorded:
    """System 0 has a mean of 160, from a loss of 2,000 in 3% of rows. System 1 has a mean of 130."""
    rng = np.random.default_rng(seed)
    risky = rng.normal(100, 5, 1000) + 2000 * (rng.random(1000) < 0.03)
    return Recorded({"0": {"x": risky}, "1": {"x": rng.normal(130, 5, 1000)}})


def recorded_best(seed: int) -> Trial:
    result = select(_recorded(seed), None, Best(delta=5), goal="min")
    return _trial(result, result.selected == "0")


def recorded_cheapest(seed: int) -> Trial:
    question = Cheapest(cost=[0, 1], subject_to={"x": {"at_most": 140, "tolerance": 5}})
    result = select(_recorded(seed), None, question)
    return _trial(result, result.selected == "0")


def recorded_compare(seed: int) -> Trial:
    result = select(_recorded(seed), None, Compare(precision=10))
    is_wrong = result.status == "done" and not all_hold(result, np.array([[160.0], [130.0]]))
    return _trial(result, is_wrong)


def neighbours(seed: int) -> Trial:
    limit = 130
    world = Losses(0.2, 0.1, 0.05, 0.02, 0)
    question = Cheapest(cost=[1, 2, 3, 4, 5], subject_to={"x": {"at_most": limit, "tolerance": 5}})
    result = Draws(world, seed).result(question)
    is_wrong = result.selected is None or world.means[int(result.selected), 0] > limit
    was_seen = result.observations()["x"].max() > CATASTROPHE / 2
    trial = _trial(result, is_wrong)
    return trial | {"seen": was_seen, "silent_and_seen": trial["silent"] and was_seen}


def _customers(service: float, rng: np.random.Generator) -> Iterator[dict[str, float]]:
    wait = 0.0
    while True:
        services = rng.exponential(service, CUSTOMERS)
        waits = _waits(services, rng.exponential(1, CUSTOMERS), wait)
        for minutes, next_wait in zip(services.tolist(), waits.tolist()):
            yield {"service": minutes, "wait": wait}
            wait = next_wait


def second_metric(seed: int) -> Trial:
    service = 0.9
    model = SteadyState(_customers, batch=50, warmup=1000)
    result = select(model, grid(service=[service]), Compare(replications=100), seed=seed, workers=0)
    (row,) = (row for row in result.estimates if row.metric == "wait")
    return _trial(result, not row["low"] <= service**2 / (1 - service) <= row["high"])


def _five_queues() -> World:
    return Queues("wait", 1.1, 1.15, 1.2, 1.3, 1.4)


def compared(make_world: Callable[[], World], replications: int, seed: int) -> Trial:
    world = make_world()
    result = Draws(world, seed).result(Compare(replications=replications))
    return _trial(result, not all_hold(result, world.means))


def late_share(seed: int) -> Trial:
    world = Queues("late", 1.3, 1.7)
    limit = world.means[0, 0] / 1.37
    question = Cheapest(cost=[1, 2], subject_to={"x": {"at_most": limit, "tolerance": limit / 2}})
    result = Draws(world, seed).result(question)
    return _trial(result, result.selected == "0")


def heavy_tail(log_sd: float, seed: int) -> Trial:
    output = functools.partial(lognormal, log_sd=log_sd)
    tolerance = 0.1
    world = World([HAIR, HAIR, -tolerance - HAIR, -3 * tolerance], output)
    question = Cheapest(cost=[1, 2, 3, 4], subject_to={"x": {"at_most": 0, "tolerance": tolerance}})
    result = Draws(world, seed).result(question)
    return _trial(result, result.selected != "2")


def among_ties(k: int, seed: int) -> Trial:
    result = Draws(World([0] * k), seed).result(Best(delta=0.7))
    (winner,) = (system for system in result.systems if system.name == result.selected)
    (plain,) = (row for row in result.estimates if row.system == result.selected)
    assert winner.bounds is not None
    low, high = winner.bounds["x"]
    covers = low <= 0 <= high
    return _trial(result, not covers) | {"covers": covers, "plain_covers": plain["low"] <= 0 <= plain["high"]}


NEIGHBOURS = "`Cheapest`, with catastrophes in cheaper systems"
TIES = {k: f"The winner's interval among {k} ties" for k in (10, 100)}
CASES: dict[str, tuple[Callable[[int], Trial], int]] = {  # the experiment, and its runs
    "`Best` on recorded rows": (recorded_best, 60),
    "`Cheapest` on recorded rows": (recorded_cheapest, 60),
    "`Compare` on recorded rows": (recorded_compare, 60),
    NEIGHBOURS: (neighbours, 150),
    "Steady state, correlated on the second metric": (second_metric, 60),
    "`Compare`, 5 replications of five queues": (functools.partial(compared, _five_queues, 5), 1500),
    "`Compare`, 10 replications of five queues": (functools.partial(compared, _five_queues, 10), 300),
    "A limit on the share of late customers": (late_share, 100),
    "A limit on a heavy tail, σ = 1.5": (functools.partial(heavy_tail, 1.5), 600),
    "A limit on a heavy tail, σ = 2": (functools.partial(heavy_tail, 2), 600),
    TIES[10]: (functools.partial(among_ties, 10), 60),
    TIES[100]: (functools.partial(among_ties, 100), 60),
}


def on_case(title: str) -> Runs:
    trial, _ = CASES[title]
    return Runs(title, lambda seed: trial(seed))


FEW_OUTPUTS: dict[str, Callable[[], World]] = {
    "Normal": functools.partial(World, [0] * 5),
    "Five queues": _five_queues,
    "Lognormal, about 0": functools.partial(World, [0] * 5, lognormal),
}
FEW = 5, 10, 30  # replications


def on_few(title: str, replications: int, count: int, workers: Any) -> Measured:
    make_world = FEW_OUTPUTS[title]
    return repeated(
        (title, replications), lambda seed: compared(make_world, replications, seed), count, workers
    )


_LIMIT = {"y": {"at_most": 1, "tolerance": 0.1}}
_OBJECTIVES: dict[str, Any] = {metric: {"goal": "max", "delta": 0.2} for metric in "xy"}
ON_NORMAL: dict[str, tuple[Procedure, int]] = {  # the procedure, and how many metrics there are
    "`Compare`, 5 replications, one metric": (Compare(replications=5), 1),
    "`Compare`, 5 replications, three metrics": (Compare(replications=5), 3),
    "`Compare`, 10 replications, one metric": (Compare(replications=10), 1),
    "`Compare`, 10 replications, three metrics": (Compare(replications=10), 3),
    "`Compare`, to a precision of 0.1": (Compare(precision={"x": 0.1}), 1),
    "`Best`, δ = 0.2": (Best(delta=0.2), 1),
    "`Cheapest`, a limit of 1": (Cheapest(cost=[5, 4, 3, 2, 1], subject_to=_LIMIT), 2),
    "`Pareto`, δ = 0.2": (Pareto(objectives=_OBJECTIVES), 2),
}
NORMAL_MEANS = np.array([0.8, 0.9, 1, 1.1, 1.2])
VARIATIONS = 0.1, 0.25, 0.35  # coefficients of variation


def on_normal(title: str, variation: float) -> Runs:
    procedure, metrics = ON_NORMAL[title]
    world = World(np.tile(NORMAL_MEANS[:, None], metrics), sds=variation * NORMAL_MEANS)

    def experiment(seed: int) -> Trial:
        return _trial(Draws(world, seed).result(procedure), is_wrong=False)

    return Runs((title, variation), experiment)


def _case_rows(found: dict[str, Measured]) -> Iterator[tuple[str, ...]]:
    for title, ours in found.items():
        yield title, f"{ours.count:,}", *map(ours.shown_rate, ("wrong", "silent", "warned"))
        if title == NEIGHBOURS:
            seen = round(ours.rates["seen"] * ours.count)
            share = ours.rates["silent_and_seen"] / ours.rates["seen"]
            among_seen = Measured(seen, 0, 0, {"silent": share})
            yield (
                "The same, in runs that saw a catastrophe",
                f"{seen:,}",
                "",
                among_seen.shown_rate("silent"),
                "",
            )


def sections(workers: Any) -> Iterator[str]:
    found = {title: on_case(title).measure(count, workers) for title, (_, count) in CASES.items()}
    yield "## Cases that invite a wrong answer"
    yield "No case declares a range. The aim is to be wrong with no warning in at most 0.05 of runs."
    yield (
        "- **Recorded rows.** Two systems have 1,000 each. The one that looks better loses 2,000 in 3% of them.\n"
        "- **Catastrophes.** Five systems, cheapest first, lose 1,000 with chances of 0.2, 0.1, 0.05, 0.02 and 0. "
        "The limit allows 0.03. A run that sees no catastrophe at all has nothing to warn of.\n"
        "- **Steady state.** `Compare` takes 100 batches of 50 customers of an M/M/1 queue at a load of 0.9. The first "
        "metric is the service time, and the second is the wait.\n"
        f"- **Queues.** A replication is the mean wait of {CUSTOMERS} M/M/1 customers, at loads from 0.71 to 0.91.\n"
        f"- **Late customers.** The share who wait over {LATE_MINUTES} is 37% over its limit in the cheaper queue.\n"
        "- **Heavy tails.** The output is lognormal, and σ is that of its log. Of four systems, the two cheapest are a "
        "hair over the limit. The tolerance is 0.1 standard deviations.\n"
        "- **Ties.** The output is standard normal, and `Best` has δ = 0.7."
    )
    yield table(["Case", "Runs", "Wrong", "Wrong with no warning", "Warned"], _case_rows(found))

    yield "## Intervals in a headline"
    yield (
        "How often an interval covers the winner's true mean, in the runs among ties above; nominal 0.95. A headline "
        "gives the system's `bounds`. The plain interval in `estimates` only describes."
    )
    yield table(
        ["Ties", "Headline", "Plain"],
        [(k, *map(found[title].shown_rate, ("covers", "plain_covers"))) for k, title in TIES.items()],
    )

    def few_cell(title: str, replications: int) -> str:
        rates = on_few(title, replications, 1500, workers).rates
        return "; ".join(f"{100 * rates[name]:.1f}" for name in ("wrong", "silent", "warned"))

    yield "## Compare, with few replications"
    yield (
        "`Compare(replications=n)` on five means. Each cell has three percentages of 1,500 runs: some interval misses; "
        "one misses with no warning; and warned."
    )
    yield table(
        ["Output", *(f"n = {n}" for n in FEW)],
        [(title, *(few_cell(title, n) for n in FEW)) for title in FEW_OUTPUTS],
    )

    def normal_cell(title: str, variation: float) -> str:
        has_fixed_count = "replications" in title
        return (
            on_normal(title, variation).measure(300 if has_fixed_count else 20, workers).shown_rate("warned")
        )

    yield "## Warnings on normal output"
    yield (
        "The share of runs with any warning, where none is due; the aim is at most 0.05. Five systems have means from "
        "0.8 to 1.2, and the coefficient of variation shown. Positive output that varies so widely is the hardest to "
        "tell from skewed output. There are 300 runs with a fixed number of replications, and 20 of the others."
    )
    yield table(
        ["Question", *(f"CV = {variation}" for variation in VARIATIONS)],
        [(title, *(normal_cell(title, variation) for variation in VARIATIONS)) for title in ON_NORMAL],
    )
