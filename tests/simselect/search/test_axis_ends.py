import numpy as np
import pytest

from simselect import Best, space
from simselect.search.axis_effect import effect_of
from tests.driving import answer
from tests.simselect.search.problems import HIGH_ENOUGH, chosen, reported, search

CORNER = {"x": 12, "y": 0}


def advice(result):
    return [finding.message for finding in result.findings if finding.kind == "end_of_axis"]


def sloping(slope):
    return lambda x, y, rng: (x - 12) ** 2 + slope * y + rng.normal(0, 0.1)


def test_a_tied_neighbour_shows_that_an_axis_has_no_effect(tmp_path):
    result = search(sloping(0), space(x=[12, 20], y=range(3)), initial=CORNER, run_dir=tmp_path)
    assert chosen(result) == CORNER and not advice(result)
    assert answer(reported(tmp_path)) == answer(result)


@pytest.mark.parametrize(("slope", "is_advised"), [(1e-9, False), (1, True)])
def test_the_trials_show_whether_an_axis_has_an_effect_that_matters(slope, is_advised):
    def model(x, y, rng):
        return (x - 12) ** 2 + slope * y + 1e-3 * (x != 12) * np.sin(7 * x * y)

    result = search(model, space(x=range(8, 17), y=range(9)), initial=CORNER)
    assert chosen(result) == CORNER
    assert bool(advice(result)) == is_advised


def test_the_advice_stays_without_evidence_against_it():
    (message,) = advice(search(sloping(1), space(x=[12, 20], y=range(3)), initial=CORNER))
    assert "If such values are possible" in message and "new run" not in message


def test_an_axis_that_only_moves_a_limited_metric_has_an_effect():
    def model(x, y, rng):
        return {"depth": x + rng.normal(), "height": 16 * y + rng.normal()}

    procedure = Best(delta=0.5, subject_to=HIGH_ENOUGH)
    result = search(model, space(x=[0, 9], y=range(3)), procedure, metric="depth", skip_failures=True)
    assert chosen(result) == {"x": 0, "y": 2} and advice(result)


def test_an_effect_is_the_slope_across_the_axis_among_the_answers_own_category():
    records = [
        {"x": x, "y": y, "rule": rule, "value": (x - 2) ** 2 + slope * y}
        for x in range(5)
        for y in range(5)
        for rule, slope in {"a": 0.5, "b": -3}.items()
    ]
    effect = effect_of("y", "value", {"x": 2, "y": 0, "rule": "a"}, records)
    assert effect.change == pytest.approx(2) and effect.is_shown
