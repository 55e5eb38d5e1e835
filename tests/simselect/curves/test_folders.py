"""A run folder keeps the curves."""

import contextlib
import csv
import os
import sqlite3
import subprocess
import sys

import pytest

from simselect import Best, Compare, Curve, InputError, ModelError, grid, select, space
from tests.driving import cli, counts, eventually, reported, write
from tests.simselect.curves.literal import assert_figures, points_of, walking, walks

LEVELS = grid(level=[0, 1])


def compare(model, folder, replications, systems=LEVELS, **options):
    options = {"crn": True, "seed": 1, "workers": 0, "run_dir": folder} | options
    return select(model, systems, Compare(replications=replications), **options)


def sql(folder, query):
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite", isolation_level=None)) as database:
        return database.execute(query).fetchall()


def plain(level, replication, rng):
    return {"cost": walking(level, replication, rng)["cost"]}


def only_curves(level, replication, rng):
    return {"walk": walking(level, replication, rng)["walk"]}


@pytest.mark.parametrize("model", [walking, only_curves])
def test_a_continued_folder_and_its_report_give_the_bits_of_one_run(model, tmp_path, any_workers):
    compare(model, tmp_path, 15, workers=any_workers)
    continued = compare(model, tmp_path, 40, grid(level=[2, 1]), workers=any_workers)
    assert continued.cost.reused == 15
    assert (
        continued.curves == reported(tmp_path).curves == compare(model, None, 40, grid(level=[2, 1])).curves
    )
    assert_figures(points_of(compare(model, tmp_path, 10), "level=0"), walks(0, 10))


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_bits(tmp_path):
    source = """
        import os, sys, time, simselect

        def model(x, replication, rng):
            while replication == 150 and "HANG" in os.environ:
                time.sleep(1)
            time.sleep(0.001)
            return simselect.Curve(rng.lognormal(x, 1, 2000))

        question = simselect.Compare(baseline="x=1", replications=200)
        simselect.select(model, simselect.grid(x=[1, 2]), question, seed=1, workers=0, run_dir=sys.argv[1])
    """
    command = [sys.executable, write(tmp_path, run_py=source) / "run.py"]

    def has_saved_some():
        with contextlib.suppress(InputError):
            return reported(tmp_path / "killed").curves

    with subprocess.Popen([*command, tmp_path / "killed"], env=os.environ | {"HANG": "1"}) as driver:
        try:
            eventually(has_saved_some)
        finally:
            driver.kill()
    for folder in ("killed", "whole"):
        subprocess.run([*command, tmp_path / folder], check=True)
    resumed = reported(tmp_path / "killed")
    assert 0 < resumed.cost.reused < 400
    assert resumed.curves == reported(tmp_path / "whole").curves


def test_a_folder_gets_its_new_format_with_its_first_curve_and_counts_only_the_new_replications(tmp_path):
    compare(plain, tmp_path, 10)
    assert sql(tmp_path, "PRAGMA user_version") == [(1,)]
    assert sql(tmp_path, "SELECT name FROM sqlite_master WHERE name LIKE '%curve%'") == []
    for replications in (25, 30):
        result = compare(walking, tmp_path, replications)
        assert_figures(points_of(result, "level=1"), walks(1, replications)[10:])
        assert result.estimates[0].n == replications
    assert sql(tmp_path, "PRAGMA user_version") == [(3,)]
    assert compare(plain, tmp_path, 35).curves == result.curves


def test_a_search_keeps_the_format_of_a_folder_with_curves(tmp_path):
    def model(x, rng):
        return {"cost": (x - 3) ** 2 + rng.normal(), "queue": Curve(rng.random(2))}

    options = {"goal": "min", "seed": 1, "explore": 100, "workers": 0, "run_dir": tmp_path}
    for _ in range(2):
        result = select(model, space(x=(0.0, 10.0)), Best(delta=1), **options)
        assert sql(tmp_path, "PRAGMA user_version") == [(3,)]
    assert result.curves and result.curves == reported(tmp_path).curves


@pytest.mark.parametrize(("verify", "replication"), [(True, 0), (False, 10)])
def test_another_at_is_refused_in_a_continued_folder_and_does_not_spoil_it(verify, replication, tmp_path):
    def shorter(level, replication, rng):
        return plain(level, replication, rng) | {"walk": Curve([1, 2])}

    compare(walking, tmp_path, 10)
    for _ in range(2):
        with pytest.raises(ModelError, match=f"replication {replication}, .*'walk' has 2 points"):
            compare(shorter, tmp_path, 20, verify=verify)
    assert counts(reported(tmp_path)) == [10, 10]
    assert_figures(points_of(compare(walking, tmp_path, 20), "level=0"), walks(0, 20))
    assert_figures(points_of(reported(tmp_path), "level=1"), walks(1, 20))


def test_a_model_whose_curves_have_changed_is_refused(tmp_path):
    compare(only_curves, tmp_path, 10)
    with pytest.raises(InputError, match="The model has changed.*'walk "):
        compare(lambda level, replication, rng: only_curves(level + 1, replication, rng), tmp_path, 20)


@pytest.mark.parametrize(
    "damage", ["UPDATE curves SET points = zeroblob(length(points))", "DELETE FROM curve_axes"]
)
def test_a_damaged_curve_is_noticed(damage, tmp_path):
    compare(walking, tmp_path, 10)
    sql(tmp_path, damage)
    with pytest.raises(InputError, match="is damaged .*fails its checksum"):
        reported(tmp_path)


@pytest.mark.slow
def test_report_writes_the_records_and_users_text_stays_text(tmp_path):
    def model(replication):
        return {"=queue": Curve([-replication, None], at=["=A1", "b"])}

    compare(model, tmp_path / "run", 3, {"@a": {}})
    done = cli(
        "report", "run", "--curves", "curves.csv", "--csv", "used.csv", "--html", "page.html", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    first, second = csv.DictReader((tmp_path / "curves.csv").read_text("utf-8-sig").splitlines())
    assert [first[key] for key in ("system", "metric", "at", "n", "mean")] == [
        "'@a",
        "'=queue",
        "'=A1",
        "3",
        "-1.0",
    ]
    assert (second["n"], second["mean"]) == ("0", "")
    assert "Curve: =queue" in (tmp_path / "page.html").read_text("utf-8")
    assert "checksum" not in (tmp_path / "used.csv").read_text("utf-8-sig")
