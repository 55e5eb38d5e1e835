"""The rows of one run are not taken for replications, and replications are not taken for those."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from simselect import Compare, InputError, Recorded, analyze, select

CLOCKS = {
    "even steps": lambda rng, n: 5.0 * np.arange(1, n + 1),
    "a count": lambda rng, n: np.arange(1, n + 1),
    "events": lambda rng, n: rng.exponential(3, n).cumsum(),
}


def trace(rng, n):
    return 10 + signal.lfilter([1], [1, -0.9], rng.normal(size=n))


def systems(columns, counts=(120, 110)):
    return pd.concat(pd.DataFrame({"system": name, **columns(n)}) for name, n in zip("ab", counts))


@pytest.mark.parametrize("header", ["when", "Zeit", "patient"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_trace_is_refused_whatever_its_clock_is_called(header, clock):
    rng = np.random.default_rng(1)
    frame = systems(lambda n: {header: CLOCKS[clock](rng, n), "queue": trace(rng, n)})
    wide = pd.DataFrame({header: CLOCKS[clock](rng, 120), "a": trace(rng, 120), "b": trace(rng, 120)})
    for data in (frame, wide):
        with pytest.raises(InputError, match=f"'{header}'.*time steps or customers of one run.*--reduce"):
            analyze(data)


@pytest.mark.parametrize("header", ["time", "step_time"])
def test_a_short_trace_in_a_file_for_each_system_is_refused(header, tmp_path):
    rng = np.random.default_rng(0)
    for name, n in (("fixed", 40), ("adaptive", 38)):
        rows = pd.DataFrame({header: rng.choice([5.0, 7.0], n).cumsum(), "queue": trace(rng, n)})
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(InputError, match="time steps or customers of one run"):
        analyze(tmp_path, baseline="fixed")


@pytest.mark.parametrize("method", ["compare", "screen", "welch"])
def test_a_trace_without_a_clock_is_warned_of_by_every_method(method):
    rng = np.random.default_rng(2)
    output = {"a": trace(rng, 120), "b": trace(rng, 110)}
    results = [
        analyze(output, goal="min", method=method),
        select(Recorded(output), None, Compare(replications=110)),
    ]
    for result in results:
        assert [
            warning
            for warning in result.warnings
            if "time steps of one run" in warning and "reduce" in warning
        ]


def is_accused(frame, **options):
    try:
        return any("follows on" in warning for warning in analyze(frame, **options).warnings)
    except InputError as error:
        assert "time steps" in str(error)
        return True


def sorted_by_cost(rng, n):
    cost = np.sort(rng.normal(size=n))
    columns = {"cost": cost, "wait": 2 * cost + rng.normal(size=n)}
    if n > 20:  # Fewer could fall into two blocks, as a setting does.
        columns["late"] = 1.0 * (cost + rng.normal(size=n) > 0)
    return columns


SOUND = {
    "with a clock": lambda rng, n: {"stamp": CLOCKS["events"](rng, n), "wait": rng.lognormal(size=n)},
    "rare events": lambda rng, n: {"id": CLOCKS["a count"](rng, n), "wait": 1.0 * (rng.random(n) < 0.08)},
    "sorted by a related column": sorted_by_cost,
}


@pytest.mark.slow
@pytest.mark.parametrize("n", [12, 60])
@pytest.mark.parametrize("kind", SOUND)
@pytest.mark.parametrize("crn", [False, True])
def test_sound_rows_are_hardly_ever_accused(kind, n, crn):
    runs = 150

    def frame(seed):
        a, b = (SOUND[kind](np.random.default_rng(own), n) for own in (seed, seed if crn else seed + runs))
        columns = {name: np.append(a[name], b[name] * (1 if name in ("id", "late") else 1.1)) for name in a}
        return pd.DataFrame({"system": ["a"] * n + ["b"] * n, **columns}, index=np.tile(np.arange(n), 2))

    accused = sum(is_accused(frame(seed)) for seed in range(runs))
    assert accused <= stats.binom.ppf(0.999, runs, 0.001)


def test_rows_that_are_sorted_by_an_input_are_read():
    rng = np.random.default_rng(3)

    def days(n):
        demand = np.sort(rng.normal(100, 20, n))
        return {"demand": demand, "profit": 5 * np.minimum(demand, 100) - 3 * np.abs(demand - 100)}

    assert [system.n for system in analyze(systems(days), goal="max", metric="profit").systems] == [
        120,
        110,
    ]


def test_a_drifting_run_time_says_nothing_against_the_metric():
    rng = np.random.default_rng(4)
    frame = systems(
        lambda n: {"stamp": CLOCKS["events"](rng, n), "wait": rng.normal(size=n), "load": trace(rng, n)}
    )
    assert not is_accused(frame, metric="wait")
    (warning,) = [warning for warning in analyze(frame).warnings if "follows on" in warning]
    assert "'load'" in warning
