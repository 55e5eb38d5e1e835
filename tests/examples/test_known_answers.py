"""What the examples are known to answer, so that a new recording cannot bless a wrong answer.

`test_examples.py` shows that each example gives its recording.
"""

import json

import pytest

from tests.examples.record import RECORDED


def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("name", "headline"),
    [
        ("inventory", "Selected: s=20, S=80\n"),
        ("clinic", "Selected: more-doctors\n"),
        ("clinic-kim", "Selected: more-doctors\n"),
        ("queue", "Selected: steadier\n"),
        ("clinic-cheapest", "Selected: clerks=1, nurses=3, doctors=3\n"),
        ("clinic-compare", "Changes from present: 6 of 9 are clear"),
        ("clinic-uncertain", "Changes from extra-nurse: "),
        ("clinic-pareto", "Chosen ("),
    ],
)
def test_an_example_has_its_known_answer_and_no_warning(name, headline):
    assert (RECORDED / f"{name}.txt").read_text("utf-8").startswith(headline)
    assert recorded(name)["warnings"] == []


def test_the_clinics_front_leaves_out_a_doctor_who_would_be_idle():
    """Two nurses have 1,200 minutes for 1,210 of work, so a fourth doctor behind them has nothing to do."""
    result = recorded("clinic-pareto")
    assert result["status"] == "done"
    assert {"nurses=2, doctors=2", "nurses=3, doctors=3"} <= set(result["chosen"])
    assert "nurses=2, doctors=4" not in result["chosen"]
