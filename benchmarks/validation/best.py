"""`Best` beside KN and Envelope; its margin at every moment; and its forecast."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.flow_lines import BEST, designs, exact_throughput
from benchmarks.markdown import table
from benchmarks.validation.measuring import Measured, Runs, repeated
from benchmarks.validation.totals import POLICIES
from benchmarks.validation.worlds import Draws, RareDifference, StockOuts, World, lognormal, zero_one
from procedures.questions.best_machine import Contenders
from simselect import KN, Best, Envelope, select
from simselect.examples.flowline.model import throughput
from simselect.examples.inventory.model import cost

KINDS = Best, KN, Envelope
D = 0.316
ROUNDING = 1e-9


def ahead(k: int, lead: float, rest: float = 0) -> list[float]:
    """The leader is last, so that no rule for ties favours it."""
    return [rest] * (k - 1) + [rest + lead]


def spread(k: int, sd: float) -> list[float]:
    return np.random.default_rng(k).normal(0, sd, k).tolist()


CASES = {  # the world, and delta
    "One ahead, k = 2": (World(ahead(2, D)), D),
    "One ahead, k = 10": (World(ahead(10, D)), D),
    "One ahead, k = 100": (World(ahead(100, D)), D),
    "All equal, k = 10": (World([0] * 10), D),
    "Spread 0.5, k = 100": (World(spread(100, 0.5)), 0.1),
    "Spread 0.3, k = 100, correlation 0.9": (World(spread(100, 0.3), correlation=0.9), 0.05),
    "Spread 0.1, k = 20, correlation 0.99": (World(spread(20, 0.1), correlation=0.99), 0.02),
    "Lognormal, one ahead, k = 20": (World(ahead(20, 0.15), lognormal), 0.15),
    "Lognormal, one ahead, k = 20, correlation 0.8": (World(ahead(20, 0.1), lognormal, 0.8), 0.1),
    "0/1, 0.02 against 0.01, k = 5": (World(ahead(5, 0.01, 0.01), zero_one), 0.01),
    "CRN, differing in 3% of replications, k = 5": (RareDifference(ahead(5, 0.05), 0.03), 0.05),
    "CRN, differing in 5% by about 8σ, k = 2": (RareDifference(ahead(2, 0.4), 0.05), 0.2),
    "Stock-outs at three sites: 0/1, CRN, k = 12": (StockOuts(), 0.01),
}


def on_case(title: str, kind: Any, **settings: Any) -> Runs:
    world, delta = CASES[title]
    behind = world.means.max() - world.means[:, 0]

    def experiment(seed: int) -> dict[str, float]:
        draws, wrong = Draws(world, seed), False
        for contest in draws.rounds(draws.contest(kind(delta=delta, **settings))):
            if (margin := contest.machine.margin) is not None:
                wrong = wrong or behind[contest.machine.leader()] > margin + ROUNDING
        good = behind[contest.machine.leader()] < delta - ROUNDING
        return {"replications": contest.used, "good": good, "wrong": wrong}

    return Runs((title, kind.__name__), experiment)


def forecast_on(title: str) -> Runs:
    world, delta = CASES[title]

    def experiment(seed: int) -> dict[str, float]:
        draws = Draws(world, seed)
        stopped = draws.contest(Best(delta=delta / 100))
        machine = stopped.machine
        assert isinstance(machine, Contenders)
        for _ in draws.rounds(stopped):
            if machine.margin is not None and machine.margin <= 2 * delta:
                break
        if not machine.margin:
            return {"replications": stopped.used}
        forecast = stopped.used + machine.left_for(machine.margin / 2)
        total = draws.finished(Best(delta=machine.margin / 2)).used
        return {"replications": total, "near": total / 2 <= forecast <= 2 * total}

    return Runs((title, "forecast"), experiment)


def on_inventory(kind: Any, crn: bool, count: int, workers: Any) -> Measured:
    def experiment(seed: int) -> dict[str, float]:
        result = select(cost, POLICIES, kind(delta=1), goal="min", crn=crn, seed=seed, workers=0)
        return {"replications": result.replications, "good": result.selected == "s=20, S=80"}

    return repeated(("inventory", kind.__name__, crn), experiment, count, workers)


def on_flow_lines(kind: Any, crn: bool, count: int, workers: Any) -> Measured:
    def experiment(seed: int) -> dict[str, float]:
        result = select(throughput, designs(20), kind(delta=0.1), goal="max", crn=crn, seed=seed, workers=0)
        (selected,) = (system.parameters for system in result.systems if system.name == result.selected)
        return {"replications": result.replications, "good": exact_throughput(**selected) > BEST[20] - 0.1}

    return repeated(("flow lines", kind.__name__, crn), experiment, count, workers)


def _row(title: str, delta: float, found: list[Measured]) -> tuple[str, ...]:
    best, *peers = found
    safe = [peer.total for peer in peers if peer.below("good", 0.95) < 2]
    shown = [f"{ours.rates['good']:.3f}; {ours.shown_total()}" for ours in found]
    return title, f"{delta:g}", *shown, f"{best.total / min(safe):.2f}" if safe else "neither holds"


def sections(workers: Any) -> Iterator[str]:
    found = {title: [on_case(title, kind).measure(400, workers) for kind in KINDS] for title in CASES}
    rows = [_row(title, CASES[title][1], all_three) for title, all_three in found.items()]
    for title, delta, on, count in (
        ("Inventory", 1, on_inventory, 400),
        ("3,249 flow lines", 0.1, on_flow_lines, 10),
    ):
        rows += [
            _row(title + ", CRN" * crn, delta, [on(kind, crn, count, workers) for kind in KINDS])
            for crn in (False, True)
        ]
    yield "## Best beside KN and Envelope"
    yield (
        "The rate of good selection (less than δ behind the best; nominal 0.95), and the mean total replications, "
        "at each procedure's defaults. There are 400 macroreplications, and 10 of the flow lines. σ = 1 unless the "
        "output says otherwise. One ahead: one system leads the rest by δ. Spread means are one draw from a normal "
        "distribution with that deviation. The ratio is to the cheaper of the other two whose rate is not two "
        "standard errors below 0.95. The proofs are for normal output, so the other rows are evidence, and "
        "no promise."
    )
    yield table(["Case", "δ", "Best", "KN", "Envelope", "Ratio"], rows)
    yield "## Best's margin and forecast"
    yield (
        "The first rate is of the runs above in which the leader was, after any round, further behind than the margin "
        "said; nominal 0.05. For the second, 200 runs are stopped once the margin is 2δ or less, and then continued "
        "to half that margin. It leaves out those whose leader was already shown best."
    )
    yield table(
        ["Case", "Margin ever wrong", "Forecast total within a factor of two"],
        [
            (title, best.shown_rate("wrong"), f"{forecast_on(title).measure(200, workers).rates['near']:.2f}")
            for title, (best, *_) in found.items()
        ],
    )
