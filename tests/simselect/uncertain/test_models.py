"""Each kind of model and of question, with draws."""

import sys
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import beta, gamma, norm, uniform

import simselect
from simselect import Command, ModelError, Vectorized
from tests.driving import answer, write
from tests.simselect.uncertain.literal import compared, echo, literal_u, ramp, table_of

MIXED = {"x": gamma(2), "y": ramp(2), "z": [1, 2, 3]}
SHIFTS = {"a": {"shift": 0}, "b": {"shift": 1}}


def total(shift, x, y, z):
    return shift + x + y + z


def by_keywords(**given):
    return total(given["shift"], given["x"], given["y"], given["z"])


def block_of_totals(shift, x, y, z, size):
    # A rewritten `assert` would lead the checks on the model through pytest, to every other test's caches.
    if not x.shape == y.shape == z.shape == (size,) or z.dtype != np.int64:
        raise TypeError("the draws are not arrays of the block's size")
    totals = shift + x + y + z
    x[:] = -1  # The next system must not see this.
    return totals


class Total:
    def __init__(self, shift):
        self.shift = shift

    def __call__(self, x, y, z):
        return self.shift + x + y + z


@pytest.mark.parametrize("model", [total, by_keywords, Total, Vectorized(block_of_totals, block=7)])
def test_every_kind_of_model_gets_the_same_draws_on_any_workers_and_no_warning(model, any_workers):
    result = compared(model, MIXED, 600, SHIFTS, workers=any_workers, crn=True)
    x, y, z = (np.tile(literal_u("1", name, 600), 2) for name in "xyz")
    expected = np.repeat([0, 1], 600) + gamma.ppf(x, 2) + np.sqrt(y) + np.floor(3 * z) + 1
    assert result.observations()["value"] == pytest.approx(expected, rel=1e-12)
    assert table_of(result) == table_of(compared(total, MIXED, 600, SHIFTS, crn=True))
    assert result.warnings == []


@pytest.mark.parametrize("how", ["arguments", "template", "request"])
def test_a_program_gets_the_draws_in_its_placeholders(how, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = "{shift} {x} {y} {z:d}"
    lines = {"arguments": "sys.argv[1:]", "template": "open('in.txt')", "request": "sys.stdin"}[how]
    source = f"import sys\nfor line in {lines}:\n    print(sum(map(float, line.split())), flush=True)"
    write(tmp_path, sim_py=source, in_txt=line)
    program = [sys.executable, "-S", "sim.py"]
    model = {
        "arguments": Command([*program, line]),
        "template": Command(program, templates=["in.txt"]),
        "request": Command(program, request=line),
    }[how]
    result = compared(model, MIXED, 4, SHIFTS)
    expected = compared(total, MIXED, 4, SHIFTS)
    assert result.observations()["value"] == pytest.approx(expected.observations()["value"], rel=1e-12)
    assert result.warnings == expected.warnings


def spoil(queue):
    queue.append(0)
    return len(queue) + queue[0]


def spoil_block(queue, size):
    return list(map(spoil, queue))


@pytest.mark.parametrize("model", [spoil, Vectorized(spoil_block, block=10)])
def test_what_a_replication_does_to_an_item_reaches_no_other(model):
    queues = [[10], [20]]
    table = table_of(compared(model, {"queue": queues}))
    assert table["value"] == [2 + queue[0] for queue in table["queue"]]
    assert queues == [[10], [20]]


@dataclass(eq=False)
class Weather:
    days: int = 0


@dataclass(eq=False)
class Stock:
    taken: int = 0


WET, DRY = Weather(), Weather()
STOCKS = [Stock(), Stock()]


def by_identity(weather, stock):
    stock.taken += len(STOCKS)
    return {"wet": weather is WET, "dry": weather is DRY, "taken": stock.taken}


def test_an_item_that_the_model_knows_keeps_its_identity_unless_it_is_changed(any_workers):
    uncertain = {"weather": [WET, DRY], "stock": STOCKS}
    table = table_of(compared(by_identity, uncertain, crn=True, workers=any_workers))
    is_dry = 2 * (literal_u("1", "weather", 20) >= 0.5).tolist()
    assert table["dry"] == is_dry and table["wet"] == [not dry for dry in is_dry]
    assert set(table["taken"]) == {2}


def cohort(treated, relapse, cost):
    """It has no randomness of its own."""
    well = (1 - relapse * (0.6 if treated else 1)) ** np.arange(10)
    return {"benefit": 20 * well.sum() - treated * cost, "ill": 1 - well[-1]}


LIMIT = {"ill": {"at_most": 0.75, "tolerance": 0.05}}


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize(
    "procedure",
    [
        simselect.Best(delta=2),
        simselect.KN(delta=2, n0=30),
        simselect.Cheapest(cost="treated", subject_to=LIMIT),
    ],
    ids=lambda procedure: procedure.name,
)
def test_a_model_whose_only_randomness_is_its_draws_is_not_accused(procedure, crn):
    goal = {} if procedure.name == "cheapest" else {"goal": "max", "metric": "benefit"}
    uncertain = {"relapse": beta(40, 160), "cost": norm(5, 1)}
    systems = simselect.grid(treated=[0, 1])
    result = simselect.select(
        cohort, systems, procedure, crn=crn, seed=1, workers=0, uncertain=uncertain, **goal
    )
    assert result.selected == "treated=1"
    assert result.warnings == []


def test_a_model_that_takes_its_number_is_not_accused_when_another_seed_picks_the_same_item():
    def model(x, replication):
        return x

    values = [place + 0.5 for place in range(4)]
    results = [compared(model, {"x": values}, 3, seed=seed) for seed in range(60)]
    assert [finding for result in results for finding in result.findings if "seed" in finding.kind] == []


def test_a_model_that_keeps_state_is_still_found_out():
    calls = []

    def model(x):
        calls.append(x)
        return x + len(calls)

    assert "does_not_repeat" in [finding.kind for finding in compared(model, {"x": norm()}).findings]


def fails_when_high(x, mode):
    return 1 / (x < 0.9)


def block_fails_when_high(x, mode, size):
    return np.where(x < 0.9, 1, np.nan)


@pytest.mark.parametrize("model", [fails_when_high, Vectorized(block_fails_when_high, block=50)])
def test_a_failure_shows_its_replications_draws(model, any_workers):
    with pytest.raises(ModelError) as raised:
        compared(model, {"x": uniform(), "mode": ["fast"]}, 200, {"a": {}}, workers=any_workers)
    u = literal_u("1:a", "x", 200)
    first = np.flatnonzero(u >= 0.9)[0]
    assert raised.value.replication == first
    assert f"That replication drew x = {u[first]}, mode = 'fast'." in str(raised.value)


def test_a_value_outside_its_range_shows_its_draws():
    question = simselect.Best(delta=0.01, ranges={"seen": (0, 1)})
    with pytest.raises(ModelError, match=r"(?s)outside the range.*That replication drew x = 7\."):
        simselect.select(
            echo, {"a": {}, "b": {}}, question, goal="max", seed=1, workers=0, uncertain={"x": [0, 7]}
        )


def distance(stock, demand):
    return (stock - demand) ** 2


def test_a_search_finds_the_best_design_over_the_uncertainty(any_workers):
    def searched(workers):
        return simselect.select(
            distance,
            simselect.space(stock=range(500)),
            simselect.Best(delta=100),
            goal="min",
            crn=True,
            seed=1,
            explore=400,
            workers=workers,
            uncertain={"demand": norm(200, 10)},
        )

    result = searched(any_workers)
    assert abs(int(result.selected.removeprefix("stock=")) - 200) <= 10  # The mean is 100 + (stock - 200)².
    table = result.observations(parameters=True)
    assert (table["value"] == (table["stock"] - table["demand"]) ** 2).all()
    assert answer(result) == answer(searched(0))
