"""Whatever a release stored opens whole, and goes on to the same end. `make.py` wrote the fixtures."""

import contextlib
import json
import pickle
import shutil
import sqlite3
import zlib
from pathlib import Path

import pytest

import simselect
from tests.driving import cli
from tests.releases import cases

HERE = Path(__file__).parent
# A later release may correct what it says of the same figures.
WORDS = ("warnings", "findings", "guarantee")
# The estimates of a result that was pickled by release 0.3.0 or before have None for these.
SPREAD = {
    "sd",
    "p5",
    "median",
    "p95",
    "difference_p5",
    "difference_p95",
    "share_below_baseline",
    "share_above_baseline",
}


def each(pattern):
    paths = sorted(HERE.glob(pattern))
    return pytest.mark.parametrize("path", paths, ids=[str(path.relative_to(HERE)) for path in paths])


def assert_holds(now, then, but=()):
    """Every field that the release gave is still there, with its value. New fields may have come."""
    if isinstance(then, dict):
        but = (
            (*but, "interval") if then.get("interval", ()) is None else but
        )  # Nelson-Goldsman has gained them.
        for key in then.keys() - set(but):
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        assert len(now) == len(then)
        for pair in zip(now, then):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then, rel=1e-12) if isinstance(then, float) else then)


def fields(result):
    return json.loads(result.model_dump_json())


def stored_result(path):
    return json.loads(path.with_name(path.name.split(".")[0] + ".result.json").read_text())


@each("*/folders/*")
def test_a_run_folder_is_reported_and_resumed_as_it_was(path, tmp_path):
    shutil.copytree(path, tmp_path, dirs_exist_ok=True)
    reported = json.loads((path / "report.json").read_text())
    assert_holds(json.loads(cli("report", "run", "--json", cwd=tmp_path).stdout), reported, but=WORDS)
    assert cli("report", "run", "--html", "page.html", "--csv", "rows.csv", cwd=tmp_path).returncode == 0
    assert len((tmp_path / "rows.csv").read_text("utf-8").splitlines()) == 1 + reported["replications"]

    resumed = json.loads(cli("resume", "run", "--json", "--set", "max_replications=", cwd=tmp_path).stdout)
    assert resumed["status"] == "selected" and resumed["cost"]["reused"] >= reported["replications"]
    assert_holds(resumed, json.loads((path / "resumed.json").read_text()), but=("cost", *WORDS))


@each("*/folders/*")
def test_a_study_file_gives_what_it_gave(path, tmp_path):
    done = cli("run", path / "study.toml", "--json", "--set", "max_replications=", cwd=tmp_path)
    assert_holds(
        json.loads(done.stdout), json.loads((path / "resumed.json").read_text()), but=("cost", *WORDS)
    )


@each("*/procedures/*.selections.pickle")
def test_a_pickled_selection_stands_where_it_stood_and_carries_on(path):
    kept = pickle.loads(path.read_bytes())
    for selection, standing in zip(kept["selections"], kept["standings"], strict=True):
        assert not selection.done
        again = pickle.loads(pickle.dumps(selection))
        for opened in (selection, again):
            now = opened.result()
            assert [(s.n, s.mean, s.metrics, s.needs) for s in now.systems] == [
                (s.n, s.mean, s.metrics, s.needs) for s in standing.systems
            ]
            result = cases.finish(opened, cases.output(0))
            assert_holds(fields(result), stored_result(path), but=("cost", *WORDS))


@each("*/question-folders/*")
def test_a_questions_folder_is_reported_as_it_was_and_can_be_continued(path, tmp_path):
    shutil.copytree(path, tmp_path, dirs_exist_ok=True)
    reported = json.loads((path / "report.json").read_text())
    done = cli("report", "run", "--json", "--html", "page.html", cwd=tmp_path)
    assert_holds(json.loads(done.stdout), reported, but=WORDS)
    resumed = json.loads(
        cli("resume", "run", "--json", "--set", "max_replications=20000", cwd=tmp_path).stdout
    )
    assert resumed["status"] in ("selected", "done")
    assert resumed["cost"]["reused"] >= still_of_use(reported, resumed)


def still_of_use(reported, resumed):
    """With a larger budget a search explores further, and may drop some finalists."""
    names = {system["name"] for system in resumed["systems"]}
    dropped = [system for system in reported["systems"] if system["name"] not in names]
    return reported["replications"] - sum(system["n"] for system in dropped)


def verdict_fields(run_dir):
    with contextlib.closing(sqlite3.connect(run_dir / "run.sqlite")) as database:
        (packed,) = database.execute("SELECT verdict FROM conclusions").fetchone()
    return json.loads(zlib.decompress(packed)).keys()


def test_a_new_folder_has_no_field_that_an_earlier_release_would_take_for_damage(tmp_path):
    shutil.copytree(HERE / "0.3.0/question-folders/skewed", tmp_path, dirs_exist_ok=True)
    cli("run", "study.toml", "--run-dir", "new", cwd=tmp_path)
    assert verdict_fields(tmp_path / "new") == verdict_fields(tmp_path / "run")


def test_intervals_that_were_not_widened_keep_their_warning_and_their_unchanged_rows(tmp_path):
    shutil.copytree(HERE / "0.3.0/question-folders/skewed", tmp_path, dirs_exist_ok=True)
    done = cli("report", "run", cwd=tmp_path)
    assert "strongly skewed" in done.stderr
    assert done.stdout.count("no change seen") == 2


@each("*/questions/*.selections.pickle")
def test_a_questions_pickled_selection_stands_where_it_stood_and_can_be_finished(path):
    kept = pickle.loads(path.read_bytes())
    for selection, standing in zip(kept["selections"], kept["standings"], strict=True):
        then = standing.model_dump_json(exclude={"estimates": {"__all__": SPREAD}})
        assert_holds(fields(selection.result()), json.loads(then), but=WORDS)
        assert cases.finish(selection, cases.output(0)).status == stored_result(path)["status"]
    finished = pickle.loads(path.with_name(path.name.replace("selections", "finished")).read_bytes())
    assert finished.done and not finished.ask()
    assert_holds(fields(finished.result()), stored_result(path), but=WORDS)


@each("*/*/*.result.pickle")
def test_a_result_opens_from_its_pickle_and_from_its_json(path):
    then = stored_result(path)
    pickled, parsed = pickle.loads(path.read_bytes()), simselect.Result.model_validate_json(json.dumps(then))
    for result in (pickled, parsed):
        assert_holds(fields(result), then)
        assert str(result).startswith(f"Selected: {then['selected']}") == (then["status"] == "selected")
        assert "<table>" in result._repr_html_()
    assert 'id="metrics"' in parsed.html()
    assert pickled == parsed


@each("*/models/*.model.pickle")
def test_a_pickled_model_gives_what_it_gave(path):
    label = path.name.split(".")[0]
    model = pickle.loads(path.read_bytes())
    assert model == cases.models()[label]
    assert_holds(cases.means_from(label, model), json.loads(path.with_suffix(".json").read_text()))


@each("*/models/procedures.pickle")
def test_a_pickled_procedure_has_its_settings_and_runs(path):
    for label, procedure in pickle.loads(path.read_bytes()).items():
        assert procedure == (cases.PROCEDURES | cases.QUESTIONS)[label]
        selection = simselect.Selection(procedure, cases.NAMES, goal="min", metric="y")
        assert cases.finish(selection, cases.output(0)).status in ("selected", "done", "infeasible")


@each("*/analysis*.pickle")
def test_an_analysis_opens_from_its_pickle_and_from_its_json(path):
    text = path.with_suffix(".json").read_text()
    for analysis in (pickle.loads(path.read_bytes()), simselect.Analysis.model_validate_json(text)):
        assert_holds(fields(analysis), json.loads(text))
        assert str(analysis).startswith(("May be best", "Changes from")) and 'id="metrics"' in analysis.html()


@pytest.mark.parametrize("label", json.loads((HERE / "0.1.0/decisions.json").read_text()))
def test_a_released_procedure_decides_as_it_did(label):
    assert cases.decisions(label) == json.loads((HERE / "0.1.0/decisions.json").read_text())[label]
