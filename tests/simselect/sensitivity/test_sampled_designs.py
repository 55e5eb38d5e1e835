"""A repeated row is one system, and the manual's recipes for SALib give the known indices."""

import logging
import math
import sys

import numpy as np
import pandas as pd
import pytest

import simselect
from simselect import Command, Compare, InputError, Selection, replicate, select
from tests.test_docs import ROOT, examples

ROWS = [{"a": 1, "b": 0.5}, {"a": 2, "b": 0.5}, {"a": 1, "b": 0.5}, {"a": 3, "b": 0.25}]
ECHO = Command([sys.executable, "-S", "-c", "import sys; print(len(sys.argv[1]))", "{a}"])


def run(systems, model=lambda a, b, rng: rng.normal(a + b)):
    return select(model, systems, Compare(replications=2), seed=1, workers=0)


def saved(folder, text):
    (folder / "designs.csv").write_text(text)
    return folder / "designs.csv"


@pytest.mark.parametrize("form", ["list", "frame", "file"])
def test_repeated_rows_give_the_result_of_the_table_without_them(form, tmp_path, caplog):
    frame = pd.DataFrame(ROWS)
    given = {"list": ROWS, "frame": frame, "file": saved(tmp_path, frame.to_csv())}[form]
    with caplog.at_level(logging.INFO, "simselect"):
        result = run(given)
    assert result.systems == run([*ROWS[:2], ROWS[3]]).systems and result.replications == 6
    assert caplog.text.count("The 4 rows of designs are 3 systems") == 1


def test_rows_that_differ_in_the_last_bit_or_in_name_stay_apart():
    assert len(run([{"a": a, "b": 0} for a in (0.3, 0.1 + 0.2, np.float64(0.3))]).systems) == 2
    named = pd.DataFrame({"name": ["x", "y", "x"], "a": 1, "b": 2})
    assert [system.name for system in run(named).systems] == ["x", "y"]


@pytest.mark.parametrize(
    "systems",
    [
        [{"a": [1, 2]}, {"a": (1, 2)}],
        [{"a": "1, b=2"}, {"a": 1, "b": 2}],
        pd.DataFrame({"name": ["x", "x"], "a": [0.3, 0.1 + 0.2]}),
        pd.DataFrame({"name": ["x", "x"], "a": [object(), object()]}),
        "a,b\n1.1,0\n1.10,0\n",
        "seed,a,b\n11,1,0\n12,1,0\n",
    ],
)
def test_rows_that_differ_under_one_name_are_refused(systems, tmp_path):
    with pytest.raises(InputError, match="Two systems are named"):
        run(saved(tmp_path, systems) if isinstance(systems, str) else systems)


def test_a_program_gets_each_shared_row_as_it_was_typed(tmp_path):
    path = saved(tmp_path, "a\n1.50\n1.50\n2.5000\n")
    assert {system.name: system.mean for system in run(path, ECHO).systems} == {"a=1.5": 4, "a=2.5": 6}
    selection = Selection(Compare(replications=2), path)
    while not selection.done:
        for request in selection.ask():
            selection.tell(request.system, request.start, replicate(ECHO, request))
    assert [system.mean for system in selection.result().systems] == [4, 6]


def recipe(*words):
    """The variables that the manual's blocks with these words leave behind."""
    names = {"simselect": simselect}
    for language, _, text in examples(ROOT / "docs/guide/sensitivity.md"):
        if language == "python" and any(word in text for word in words):
            exec(text, names)
    return names


@pytest.mark.slow
def test_the_sobol_recipe_gives_ishigamis_indices_and_needs_common_random_numbers():
    of_a, of_b = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 7**2 / 8
    of_a_with_c = 0.1**2 * math.pi**8 * (1 / 18 - 1 / 50)
    variance = of_a + of_b + of_a_with_c
    names = recipe("def means_at", "sobol")
    for key, parts in {"S1": [of_a, of_b, 0, 0], "ST": [of_a + of_a_with_c, of_b, of_a_with_c, 0]}.items():
        errors = abs(names["indices"][key] - np.array(parts) / variance)
        assert (errors <= names["indices"][f"{key}_conf"]).all()

    apart = names["means_at"](names["rows"], crn=False)
    indices = names["analyze"](names["problem"], apart, calc_second_order=False, seed=1)
    noise = 3**2 / 2
    assert abs(indices["ST"][3] - noise / (variance + noise)) <= 2 * indices["ST_conf"][3]


def test_the_morris_recipe_gives_every_row_its_own_value_though_rows_repeat():
    names = recipe("def means_at", "morris")
    rows = names["rows"]
    a, b, c, _ = rows.T
    assert len(np.unique(rows, axis=0)) < len(rows)
    shared_noise = names["means_at"](rows) - (np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a))
    assert np.ptp(shared_noise) < 1e-12
    # Every step in b spans 2/3 of its range, between an end and ±π/3.
    assert names["effects"]["mu_star"][1] == pytest.approx(7 * math.sin(math.pi / 3) ** 2 * 3 / 2)
