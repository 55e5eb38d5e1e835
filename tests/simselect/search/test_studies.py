import json

import pytest

from simselect import InputError
from simselect.study.study import Study
from tests.driving import cli, write

MODEL = """
import itertools, os, signal

print("imported")
calls = itertools.count()

def bowl(x, y, lift, rng):
    if next(calls) == int(os.environ.get("INTERRUPT_AT", -1)):
        os.kill(os.getpid(), signal.SIGINT)
    return lift + ((x - 12) ** 2 + (y - 25) ** 2) / 20 + rng.normal(0, 0.1) * (1 + x % 2)

def allowed(x, y):
    return x < y

def broken(x):
    return 1 / 0
"""
STUDY = """
goal = "min"
crn = true
seed = 1
explore = 150
[model]
function = "bowl_model.py:bowl"
constants = { lift = 100 }
[procedure]
name = "best"
delta = 0.5
[workers]
count = 0
[space]
x = { from = 0, to = 40 }
y = { from = 0, to = 40, step = 0.1 }
where = "bowl_model.py:allowed"
"""
GRID = STUDY.replace("[space]", "[grid]").replace("explore = 150", "")

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path, bowl_model_py=MODEL, study_toml=STUDY)


def systems(folder, text, *changes):
    inputs, _ = Study(text, changes, folder, "study.toml").load(folder / "run", None)
    return inputs.systems


def without_cost(done):
    return json.loads(done.stdout) | {"cost": None}


def test_an_axis_has_both_its_ends_and_tidy_values(folder, capsys):
    listed = systems(folder, GRID, "grid.x={from=0, to=4, step=2}", "grid.y={from=1.9, to=2.2, step=0.1}")
    assert listed.names == [
        "x=0, y=1.9",
        "x=0, y=2.0",
        "x=0, y=2.1",
        "x=0, y=2.2",
        "x=2, y=2.1",
        "x=2, y=2.2",
    ]
    assert capsys.readouterr().out == "imported\n"


def test_an_axis_of_whole_numbers_is_not_listed(folder):
    assert systems(folder, STUDY, "space.x.to=1000000000000").space.axes[0].values == range(10**12 + 1)


def test_a_list_named_where_is_an_axis(folder):
    listed = systems(folder, GRID, "grid.x=[1]", "grid.y=[2]", "grid.where=['north', 'south']")
    assert listed.names == ["x=1, y=2, where=north", "x=1, y=2, where=south"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("space.x.to=-1", "space.x is empty"),
        ("space.x.step=0", "space.x.step = 0"),
        ("space.x.step=7", "write to = 35"),
        ("space.x.to=", "an axis is a list, or"),
        ("space.x.by=2", "an axis is a list, or"),
        ("space.x.to=many", "finite number"),
        ("space.x.to=inf", "finite number"),
        ("space.x.to=4.5", "needs a step"),
        ("space.y.step=1e-9", "larger step"),
        ("space.where=bowl_model.py:alowed", "space.where = .* has no 'alowed'"),
        ("space.where=x < y", "space.where = .* must be 'file.py:name'"),
        ("space.where=bowl_model.py:calls", "not a function"),
        ("space.explore=100", "Move it above the first table"),
        ("grid.x=[1]", "give only one of"),
        ("model.constants.x=1", "is a constant"),
    ],
)
def test_a_bad_space_is_refused(folder, change, words):
    with pytest.raises(InputError, match=words):
        systems(folder, STUDY, change)


def test_explore_needs_a_space(folder):
    with pytest.raises(InputError, match=r"that is for a \[space\]"):
        systems(folder, GRID, "explore=100")


def test_a_where_that_fails_is_bad_input_with_its_line(folder):
    done = cli("run", ".", "--set", "space.where=bowl_model.py:broken", cwd=folder)
    assert (
        done.returncode == 2 and "ZeroDivisionError" in done.stderr and "bowl_model.py, line" in done.stderr
    )


@pytest.mark.parametrize(("phase", "after_exploring"), [("exploring", -30), ("confirming", 20)])
def test_ctrl_c_names_the_favourite_and_the_run_is_reported_and_resumed(
    folder, monkeypatch, phase, after_exploring
):
    whole = cli("run", ".", "--json", cwd=folder)
    assert all(system["mean"] > 99 for system in json.loads(whole.stdout)["systems"])
    call = json.loads(whole.stdout)["search"]["replications"] + after_exploring
    with monkeypatch.context() as patch:
        patch.setenv("INTERRUPT_AT", str(call))
        stopped = cli("run", ".", "--run-dir", "kept", cwd=folder)
    assert stopped.returncode == 130 and "simselect resume kept" in stopped.stderr
    assert stopped.stdout.startswith(f"Stopped while {phase}: the favourite is x=")
    assert cli("report", "kept", "--html", "page.html", "--csv", "used.csv", cwd=folder).returncode == 0
    assert "is not confirmed" in (folder / "page.html").read_text("utf-8")
    refused = cli("resume", "kept", "--set", "model.constants.lift=0", "--no-verify", cwd=folder)
    assert refused.returncode == 2 and "constants" in refused.stderr
    assert without_cost(cli("resume", "kept", "--json", cwd=folder)) == without_cost(whole)


def test_the_example_searches_and_a_stopped_search_says_how_to_go_on(tmp_path):
    cli("example", "inventory-search", "d", cwd=tmp_path)
    stopped = cli(
        "run", "d", "--workers", 0, "--run-dir", "kept", "--set", "max_replications=200", cwd=tmp_path
    )
    assert stopped.returncode == 3 and "resume kept --set max_replications=N" in stopped.stderr
    done = cli("resume", "kept", "--set", "max_replications=9000", "--delta", 1, cwd=tmp_path)
    assert done.returncode == 0 and done.stdout.startswith("Selected: s=")
    report = cli("report", "kept", "--json", "--html", "page.html", "--csv", "used.csv", cwd=tmp_path)
    result = json.loads(report.stdout)
    confirming = result["replications"] - result["search"]["replications"]
    assert len((tmp_path / "used.csv").read_text("utf-8").splitlines()) == 1 + confirming
    page = (tmp_path / "page.html").read_text("utf-8")
    assert all(words in page for words in ("Where the search looked", "as the search went on", ">9000<"))


def test_a_study_takes_initial_designs_and_skips_failures(folder):
    study = STUDY.replace(
        "explore = 150", "explore = 60\ninitial = [{ y = 30.3, x = 2 }]\nskip_failures = true"
    )
    model = MODEL.replace("    return lift", "    assert x < 18, 'too wide'\n    return lift")
    write(folder, study_toml=study, bowl_model_py=model)
    ran = cli("run", "study.toml", "--run-dir", "run", cwd=folder)
    assert ran.stdout.startswith("Not settled") and "over the starting design" in ran.stdout
    assert "To explore further: simselect resume run --set explore=120" in ran.stderr
    found = json.loads(cli("resume", "run", "--set", "space.x.to=45", "--json", cwd=folder).stdout)["search"]
    assert found["initial"] == [{"x": 2, "y": 30.3}] and found["recalled"] and found["gain"] > 0
    assert {one["error"] for one in found["failed"]} == {"AssertionError: too wide"}


@pytest.mark.parametrize("line", ["initial = [{ x = 1, y = 2 }]", "skip_failures = true"])
def test_a_setting_at_the_end_of_a_study_is_not_taken_for_an_axis(folder, line):
    write(folder, study_toml=f"{STUDY}{line}\n")
    with pytest.raises(InputError, match="Move it above the first table"):
        Study.read(folder).load(folder / "run", None)
