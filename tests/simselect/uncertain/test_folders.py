"""Run folders, JSON and pickles of runs with uncertain inputs."""

import contextlib
import csv
import io
import pickle
import re
import sqlite3
import sys

import pandas as pd
import pytest
import scipy.stats
from scipy.stats import gamma

import simselect
from orchestrator.storage.archive import FolderReader
from simselect import InputError, Result
from simselect.views.exports.csv_export import write_csv
from tests.driving import ROOT, answer, process, reported, write
from tests.simselect.uncertain.literal import compared, ramp, table_of

FRAME = pd.DataFrame({"p": [1, 2, 3], "q": [0.5, 0.25, 0.125]})
EVERY_KIND = {
    "x": gamma(100, scale=0.1),
    "own": ramp(2),
    "mode": ["=fast", "slow"],
    "fit": FRAME,
    "bars": scipy.stats.rv_histogram(([1, 2], [0, 1, 2])),
    "die": scipy.stats.rv_discrete(values=([1, 6], [0.9, 0.1])),
}


def model(rng, x=0, own=0, mode="", p=0, q=0, bars=0, die=0):
    return {"x": rng.normal() + x + own + len(mode) + p * q + bars + die, "echo": own}


def format_of(folder):
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_a_folder_has_the_newer_format_only_with_uncertain_inputs(tmp_path):
    compared(model, {}, run_dir=tmp_path / "without")
    compared(model, {"x": [1]}, run_dir=tmp_path / "with")
    assert (format_of(tmp_path / "without"), format_of(tmp_path / "with")) == (1, 3)
    assert b"uncertain" not in (tmp_path / "without/run.sqlite").read_bytes()


def test_the_draws_come_back_from_a_folder_from_json_and_from_a_pickle(tmp_path, any_workers):
    compared(model, EVERY_KIND, 10, {"b": {}, "c": {}}, run_dir=tmp_path, workers=any_workers)
    result = compared(model, EVERY_KIND, 50, run_dir=tmp_path, workers=any_workers)
    table = table_of(result)
    assert table["own"] == table["echo"]
    assert result.cost.reused >= 10 and table == table_of(compared(model, EVERY_KIND, 50))
    pickled = pickle.dumps(result)
    assert b"scipy" not in pickled.replace(b"\x05scipy", b"") and b"literal" not in pickled
    from_json = Result.model_validate_json(result.model_dump_json())
    for copy in (
        reported(tmp_path),
        from_json,
        pickle.loads(pickled),
        pickle.loads(pickle.dumps(reported(tmp_path))),
    ):
        assert table_of(copy) == table
        assert answer(copy) == answer(result)


def test_the_csv_has_a_column_for_each_input_whose_text_stays_text(tmp_path):
    result = compared(model, EVERY_KIND, run_dir=tmp_path)
    file = io.StringIO()
    with FolderReader.opened(tmp_path) as archive:
        write_csv(archive, reported(tmp_path), file)
    rows = list(csv.DictReader(io.StringIO(file.getvalue())))
    assert ",".join(rows[0]) == "system,replication,echo,x,x (input),own,mode,p,q,bars,die"
    assert [float(row["x (input)"]) for row in rows] == table_of(result)["x (input)"]
    assert {row["mode"] for row in rows} == {"'=fast", "slow"}


def test_the_same_inputs_written_another_way_continue_the_run(tmp_path):
    first = compared(model, EVERY_KIND, run_dir=tmp_path / "run")
    FRAME[["q", "p"]].to_csv(tmp_path / "draws.csv")
    others = {
        "x": {"scale": 0.1, "distribution": "gamma", "a": 100.0, "loc": 0},
        "own": ramp(2.0),
        "mode": ("=fast", "slow"),
        "fit": tmp_path / "draws.csv",
    }
    again = compared(model, dict(reversed((EVERY_KIND | others).items())), run_dir=tmp_path / "run")
    assert (again.cost.simulated, again.cost.reused) == (0, 40)
    assert table_of(again) == table_of(first)
    assert reported(tmp_path / "run").uncertain == again.uncertain


@pytest.mark.parametrize(
    ("before", "now", "here", "there"),
    [
        ({"x": gamma(2)}, {"x": gamma(3)}, "'x' is drawn from gamma(3)", "drawn from gamma(2)"),
        ({"x": gamma(2)}, None, "'x' is not uncertain", "drawn from gamma(2)"),
        (None, {"x": [1, 2]}, "'x' is drawn from the list [1, 2]", "not uncertain"),
        ({"x": [1]}, {"x": [1], "p": [2]}, "'p' is drawn from the list [2]", "not uncertain"),
        ({"x": [1, 2]}, {"x": [2, 1]}, "'x' is drawn from the list [2, 1]", "drawn from the list [1, 2]"),
        ({"x": ramp(2)}, {"x": ramp(2.001)}, "'x' is drawn from Ramp(2.001)", "drawn from Ramp(2)"),
        (
            FRAME,
            FRAME.replace(0.25, 0.3),
            "'q' is drawn from a table of 3 rows whose value 2 is 0.3",
            "drawn from a table of 3 rows whose value 2 is 0.25",
        ),
        (
            FRAME,
            {"fit": FRAME},
            "'p' is drawn from a table of 3 rows under the name 'fit'",
            "drawn from a table of 3 rows under the name 'table'",
        ),
    ],
)
def test_a_folder_refuses_other_inputs_and_says_which(tmp_path, before, now, here, there):
    result = compared(model, before, run_dir=tmp_path)
    with pytest.raises(
        InputError, match=re.escape(f"Here {here}, but in the run in {tmp_path} it is {there}.")
    ):
        compared(model, now, run_dir=tmp_path, verify=False)
    assert table_of(reported(tmp_path)) == table_of(result)


def test_damaged_draws_are_refused(tmp_path):
    compared(model, {"own": ramp(2)}, run_dir=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "run.sqlite")) as connection, connection:
        connection.execute("UPDATE draws SET drawn = zeroblob(length(drawn))")
    with pytest.raises(simselect.Error, match="is damaged"):
        reported(tmp_path)


def test_a_search_is_continued_and_reported_with_its_draws(tmp_path):
    def searched(uncertain):
        space = simselect.space(p=range(1000))
        options = {"goal": "min", "metric": "x", "seed": 1, "explore": 200, "workers": 0, "run_dir": tmp_path}
        return simselect.select(model, space, simselect.Best(delta=1), uncertain=uncertain, **options)

    result = searched({"own": ramp(2), "q": [1, 2]})
    assert table_of(reported(tmp_path)) == table_of(result)
    assert searched({"own": ramp(2), "q": [1, 2]}).cost.simulated == 0
    with pytest.raises(InputError, match="Here 'q' is drawn from"):
        searched({"own": ramp(2), "q": [1, 3]})


DIES = """
    import os, pathlib
    from tests.driving import eventually, reported
    from tests.simselect.uncertain import test_folders as tests

    def is_saved():
        return reported(pathlib.Path("run")).replications > 0

    def dies(rng, replication, **drawn):
        if replication == 30:
            eventually(is_saved)
            os._exit(9)
        return tests.model(rng, **drawn)

    tests.compared(dies, tests.EVERY_KIND, 50, run_dir="run")
"""


@pytest.mark.slow
def test_a_killed_run_goes_on_with_the_same_draws(tmp_path):
    write(tmp_path, dies_py=DIES)
    assert process([sys.executable, "dies.py"], tmp_path, {"PYTHONPATH": str(ROOT)}).returncode == 9
    so_far = table_of(reported(tmp_path / "run"))
    assert so_far["own"] == so_far["echo"] != []
    result = compared(model, EVERY_KIND, 50, run_dir=tmp_path / "run")
    assert result.cost.reused > 0
    assert table_of(result) == table_of(compared(model, EVERY_KIND, 50))
