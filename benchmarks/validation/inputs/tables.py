"""The tables on uncertain inputs."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.inputs import cases
from benchmarks.validation.inputs.cases import Case
from benchmarks.validation.inputs.generated import NOISES, generated_case, sampled_table
from benchmarks.validation.measuring import Measured, Runs

RUNS = 400
COUNTS = 100, 500, 2000  # replications
CASES: dict[str, Callable[[], Case]] = {
    "Linear": partial(cases.linear, 0),
    "Linear, noise of σ = 1": partial(cases.linear, 1),
    "Linear, noise of σ = 3": partial(cases.linear, 3),
    "Only noise": cases.only_noise,
    "A product": cases.product,
    "A table, correlation 0.8": partial(cases.correlated_table, 0.8),
    "One input, lognormal noise of σ = 1": partial(cases.one_input, cases.lognormal_noise(1)),
    "One input, lognormal noise of σ = 1.5": partial(cases.one_input, cases.lognormal_noise(1.5)),
    "One input, an event in 1 of 50": partial(cases.one_input, cases.event_noise(0.02)),
}


def outcome(case: Case, seed: int, replications: int) -> dict[str, float]:
    """The figures are those of the first input, and of all."""
    result = case.run(seed, replications)
    first = next(row for row in result.influence if row.system == "B")
    return {
        "replications": replications,
        "shares hold": case.shares_hold(result),
        "worth holds": case.worth_holds(result),
        "false switch": any(row.switches and case.worth[row.input] == 0 for row in result.worth),
        "share": first.share,
        "share_low": first.share_low,
        "value": result.worth[0].value,
        "low": result.worth[0].low,
        "value of all": result.worth[-1].value,
        "low of all": result.worth[-1].low,
    }


def on_case(title: str, replications: int) -> Runs:
    case = CASES[title]()
    return Runs((title, replications), lambda seed: outcome(case, seed, replications))


def on_generated(noise: str, replications: int) -> Runs:
    def experiment(seed: int, rng: np.random.Generator) -> dict[str, float]:
        return outcome(generated_case(rng, noise), seed, replications)

    return Runs((noise, replications), experiment)


def on_sampled_table(replications: int) -> Runs:
    return Runs(("table", replications), lambda seed, rng: outcome(sampled_table(rng), seed, replications))


def _rates(measured: Measured) -> str:
    rates = measured.rates
    return f"{rates['shares hold']:.3f}; {rates['worth holds']:.3f}; {rates['false switch']:.3f}"


def _figures(title: str, measured: Measured) -> list[str]:
    case = CASES[title]()
    truths = case.shares["a"], case.worth["a"], case.worth[None]
    keys = ("share", "share_low"), ("value", "low"), ("value of all", "low of all")
    rates = measured.rates
    return [f"{truth:.3f}; {rates[value]:.3f}; {rates[low]:.3f}" for truth, (value, low) in zip(truths, keys)]


def sections(workers: Any) -> Iterator[str]:
    measured = {(title, n): on_case(title, n).measure(RUNS, workers) for title in CASES for n in COUNTS}
    rows = [(title, *(_rates(measured[title, n]) for n in COUNTS)) for title in CASES]
    of_table = (_rates(on_sampled_table(n).measure(RUNS, workers)) for n in COUNTS)
    rows.append(("Linear, from a new table of 200 rows in each run", *of_table))
    for noise in NOISES:
        cells = (_rates(on_generated(noise, n).measure(RUNS, workers)) for n in COUNTS)
        rows.append((f"Generated, noise: {noise}", *cells))
    yield "## Uncertain inputs"
    yield (
        "In each case a system B gains something over a system A, and `Compare` runs n replications. The linear gain "
        "is 0.5 + a + 0.5b + 0c, the product is ab, and the table's gain is 0.5 + a, with a column b that is "
        "correlated with a. All those inputs are standard normal. With one input, the gain is a, and the noise has as "
        "much variance. A generated case is new in every run. It has 1 to 8 inputs from seven distributions, with "
        "straight, curved, kinked, stepped or no effects, and no constant of the method was set on these."
    )
    yield (
        "How often all the bounds on the shares hold; how often all those on the worth do (nominal 0.95, "
        f"± {math.sqrt(0.95 * 0.05 / RUNS):.3f}); and how often a switch is named for an input that has none. There "
        f"are {RUNS} runs."
    )
    yield table(["Case", *(f"n = {n:,}" for n in COUNTS)], rows)
    yield f"The truth; the mean estimate; and the mean lower bound, at n = {COUNTS[-1]:,}."
    yield table(
        ["Case", "Share of a", "Worth of a", "Worth of all"],
        [(title, *_figures(title, measured[title, COUNTS[-1]])) for title in CASES],
    )
