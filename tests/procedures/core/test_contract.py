"""What every procedure that selects one system must do. A new one inherits these tests through the table."""

import pickle

import numpy as np
import pytest

import simselect
from procedures.registry import PROCEDURES
from tests.driving import answer, counts, finish, names_of, normal_data, told_as_asked, told_shuffled

REQUIRED = {"delta": 0.6, "theta": 2.0, "sigma": 1.0, "budget": 300, "standard_mean": 0.25}


def variants():
    for name, kind in PROCEDURES.items():
        if not kind.needs_goal:  # test_questions.py has the same for these.
            continue
        fields = kind.model_fields.items()
        settings = {key: REQUIRED[key] for key, field in fields if field.is_required() or key == "delta"}
        if "standard" in kind.model_fields:
            yield pytest.param(kind(**settings, standard="1"), id=f"{name}-simulated")
            settings["standard_mean"] = REQUIRED["standard_mean"]
        yield pytest.param(kind(**settings), id=name)
    yield pytest.param(simselect.Paulson(delta=0.6, sigma=1), id="paulson-known")


pytestmark = pytest.mark.parametrize("procedure", list(variants()))


def moved(procedure, move):
    mean = getattr(procedure, "standard_mean", None)
    return procedure if mean is None else procedure.model_copy(update={"standard_mean": move(mean)})


def decisions(result):
    return result.selected, counts(result), [system.eliminated_by for system in result.systems]


@pytest.mark.parametrize("seed", range(3))
def test_order_and_size_of_blocks_change_no_bit(procedure, seed):
    data = normal_data(seed, 4)
    assert answer(told_shuffled(procedure, data, seed)) == answer(told_as_asked(procedure, data))


def test_minimising_mirrors_maximising(procedure):
    data = normal_data(4, 4)
    high, low = (
        told_shuffled(procedure, data, 0),
        told_shuffled(moved(procedure, lambda x: -x), -data, 0, "min"),
    )
    assert decisions(low) == decisions(high)
    for one, other in zip(low.systems, high.systems):
        assert (one.mean, one.sd) == (-other.mean, other.sd)
        assert one.interval == (other.interval and (-other.interval[1], -other.interval[0]))


def test_an_offset_of_ten_million_changes_no_decision(procedure):
    data = normal_data(5, 4)
    near, far = (
        told_shuffled(procedure, data, 0),
        told_shuffled(moved(procedure, lambda x: x + 1e7), data + 1e7, 0),
    )
    assert decisions(far) == decisions(near)
    assert [system.sd for system in far.systems] == pytest.approx([system.sd for system in near.systems])


@pytest.mark.parametrize("row", [normal_data(6, 1)[0] + 9, np.full(4000, 9.1)], ids=["random", "constant"])
def test_identical_systems_end_and_report_the_tie(procedure, row):
    if getattr(procedure, "standard", None):
        procedure, data = procedure.model_copy(update={"standard": "3"}), [row, row, row, row - 5]
    else:
        data = [row] * 4
    crn = procedure.allows_crn and not procedure.knows_standard
    result = told_shuffled(procedure, data, 0, crn=crn)
    assert result.status == "selected" and result.survivors == [result.selected]
    assert any("is tied with" in warning for warning in result.warnings)


def test_a_pickled_selection_carries_on(procedure):
    data = normal_data(7, 4)
    selection = simselect.Selection(procedure, names_of(data), goal="max")
    for _ in range(12):
        for request in selection.ask()[:1]:
            selection.tell(
                request.system, request.start, data[int(request.system), request.start : request.stop]
            )
        selection = pickle.loads(pickle.dumps(selection))
    assert answer(finish(selection, data)) == answer(told_as_asked(procedure, data))


def test_figures_are_those_of_the_replications_used(procedure):
    data = normal_data(8, 4)
    result = told_shuffled(procedure, data, 0)
    assert result.replications == sum(counts(result))
    for system, row in zip(result.systems, data):
        assert system.mean == pytest.approx(row[: system.n].mean())
        assert system.sd == pytest.approx(row[: system.n].std(ddof=1))
    assert simselect.Result.model_validate_json(result.model_dump_json()) == result


def test_a_clear_winner_is_selected_even_beside_a_huge_penalty(procedure):
    data = normal_data(9, 4, spread=0) + np.array([[0], [0], [3], [0]])
    data[0] = -1e30
    assert told_shuffled(procedure, data, 0).selected == "2"


def test_a_limit_stops_before_the_stage_that_would_pass_it(procedure):
    def run(limit):
        systems = {str(i): {"mean": i / 10} for i in range(4)}
        return simselect.select(
            lambda mean, rng: rng.normal(mean),
            systems,
            procedure,
            goal="max",
            seed=1,
            workers=0,
            max_replications=limit,
        )

    whole = run(None)
    assert answer(run(whole.replications)) == answer(whole)
    short = run(whole.replications - 1)
    assert (short.status, short.selected, short.chosen) == ("stopped", None, [])
    assert (short.guarantee is None) == (short.margin is None)
    assert short.replications < whole.replications <= short.replications + sum(s.needs for s in short.systems)
