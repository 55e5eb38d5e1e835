"""`Pareto` with limits, on listed systems."""

import json
import sqlite3

import pytest

from benchmarks.validation.worlds import Draws, World
from simselect import InputError, Pareto, Quantile, Selection, grid, select
from tests.driving import answer, cli, reported, write
from tests.rates import assert_promise_kept
from tests.simselect.pipeline.loops import one_round, reopened

SIZES = grid(n=range(1, 9))
OBJECTIVES = {"n": {"goal": "min"}, "wait": {"goal": "min", "delta": 0.1}}
BUSY = {"use": {"at_least": 4.5, "tolerance": 0.3}}


def shop(n, rng):
    """Each size shortens the wait by over delta, so the front is all that the limits allow."""
    return {
        "use": rng.normal(10 - n),
        "wait": rng.normal(24 / n, 0.5),
        "late": float(rng.random() < 0.8 / n**2),
    }


def run(limits, objectives=OBJECTIVES, ranges=None, **options):
    question = Pareto(objectives=objectives, subject_to=limits, ranges=ranges)
    return select(shop, SIZES, question, **{"seed": 1, "workers": 0} | options)


def sizes(names):
    return [int(name.removeprefix("n=")) for name in names]


@pytest.mark.parametrize(
    ("limits", "front"),
    [
        (BUSY, [1, 2, 3, 4, 5]),
        (BUSY | {"wait": {"at_most": 10, "tolerance": 1}}, [3, 4, 5]),
        ({"use": {"at_least": 4.5, "at_most": 7.5, "tolerance": 0.3}}, [3, 4, 5]),
        ({"n": {"at_least": 2, "at_most": 4}}, [2, 3, 4]),
        ({"n": {"at_most": 3.5, "tolerance": 0.1}}, [1, 2, 3]),
    ],
)
def test_the_front_is_of_the_systems_within_the_limits(limits, front):
    result = run(limits)
    assert result.status == "done" and sizes(result.chosen) == front
    assert "every chosen one meets the limits" in result.guarantee
    left_out = [system for system in result.systems if system.name not in result.chosen]
    assert all("miss" in system.outcome or "room" in system.outcome for system in left_out)


def test_a_system_that_a_parameter_rules_out_is_never_simulated():
    assert [system.n > 0 for system in run({"n": {"at_most": 3}}).systems] == [True] * 3 + [False] * 5


def test_a_limit_may_be_on_a_percentile():
    """The 80th percentile of the use is 10.84 - n."""
    result = run({"peak": {"at_most": 7.4, "tolerance": 0.4}}, statistics={"peak": Quantile("use", 0.8)})
    assert sizes(result.chosen)[:2] == [4, 5] and "holds for any distribution" in result.guarantee


def test_a_range_serves_a_limit():
    result = run({"late": {"at_most": 0.5, "tolerance": 0.2}}, ranges={"late": (0, 1)})
    assert sizes(result.chosen)[0] == 2 and "on the metrics that have no range" in result.guarantee


def test_an_objective_of_zeros_and_ones_is_not_called_exact_for_having_a_limit():
    objectives = {"n": {"goal": "min"}, "late": {"goal": "min", "delta": 0.2}}
    assert "0 or 1" not in run({"late": {"at_most": 0.5, "tolerance": 0.2}}, objectives).guarantee


def test_a_matched_system_is_not_settled_against_a_limit_that_it_lies_on():
    def model(gain, load, rng):
        return {"a": rng.normal(gain), "b": rng.normal(gain), "load": rng.normal(load)}

    systems = {"good": {"gain": 5, "load": -5}, "on the edge": {"gain": 0, "load": 0}}
    objectives = {name: {"goal": "max", "delta": 1} for name in "ab"}
    question = Pareto(objectives=objectives, subject_to={"load": {"at_most": 0, "tolerance": 0.001}})
    result = select(model, systems, question, seed=1, workers=0)
    assert result.chosen == ["good"] and result.replications < 200


@pytest.mark.parametrize("limits", [{"use": {"at_least": 12, "tolerance": 1}}, {"n": {"at_least": 9}}])
def test_it_is_infeasible_if_no_system_meets_the_limits(limits):
    result = run(limits)
    assert result.status == "infeasible" and not result.chosen
    assert str(result).startswith("Infeasible") and "no system meets the limits" in result.html()


def test_a_limit_on_a_metric_needs_a_tolerance():
    with pytest.raises(InputError, match="tolerance is missing"):
        run({"use": {"at_least": 4}})


@pytest.mark.slow
def test_the_front_so_far_meets_the_limits_at_every_stop():
    """The systems that would be best are a hair over the limit."""
    means = [(3, 3, 1e-6)] * 4 + [(0, 1, -0.6), (1, 0, -0.6), (0, 0, -2)]
    objectives = {name: {"goal": "max", "delta": 0.5} for name in "xy"}
    question = Pareto(objectives=objectives, subject_to={"z": {"at_most": 0, "tolerance": 0.5}})

    def holds(seed):
        draws = Draws(World(means), seed)
        for contest in draws.rounds(draws.contest(question)):
            verdict = contest.verdict()
            if any(row[0] in ("on_the_front", "chosen") for row in (verdict.standings or [])[:4]):
                return False
        return {4, 5} <= set(verdict.chosen)

    assert_promise_kept(holds)


def test_a_folder_and_a_pickled_selection_give_the_same_answer(tmp_path):
    result = run(BUSY, run_dir=tmp_path)
    assert answer(reported(tmp_path)) == answer(result)
    selection = Selection(result.procedure, SIZES, seed=1)
    while not selection.done:
        one_round(selection, shop)
        selection = reopened(selection)
    assert answer(selection.result()) == answer(result)


def test_the_page_draws_the_trade_off_and_the_limit():
    page = run(BUSY).html()
    assert "The trade-off between n and wait" in page and "The mean use against the n" in page
    assert "between n and use" not in page


@pytest.mark.parametrize(("limits", "version"), [(None, 1), (BUSY, 3)])
def test_only_limits_change_what_is_stored(tmp_path, limits, version):
    result = run(limits, run_dir=tmp_path)
    assert ("subject_to" in result.model_dump_json()) == ("subject_to" in str(result)) == bool(limits)
    database = sqlite3.connect(tmp_path / "run.sqlite")
    assert database.execute("PRAGMA user_version").fetchone() == (version,)
    database.close()


STUDY = """
seed = 1
[model]
function = "tests.procedures.questions.test_pareto_limits:shop"
[procedure]
name = "{name}"
subject_to = {{ use = {{ at_least = 4.5, tolerance = 0.3 }} }}
[workers]
count = 0
[grid]
n = {{ from = 1, to = 8 }}
"""


@pytest.mark.slow
@pytest.mark.parametrize(("name", "keeps_limits"), [("pareto", True), ("best", False)])
def test_a_study_gives_its_limits_to_pareto_only_if_they_were_its_own(tmp_path, name, keeps_limits):
    objectives = "procedure.objectives={n = {goal = 'min'}, wait = {goal = 'min', delta = 0.1}}"
    folder = write(tmp_path, study_toml=STUDY.format(name=name))
    done = cli(
        "run", "study.toml", "--json", "--set", "procedure.name=pareto", "--set", objectives, cwd=folder
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["chosen"] == run(BUSY if keeps_limits else None).chosen
