import json
import os
import pty
import subprocess
import sys

import pytest

import simselect
from benchmarks.flow_lines import designs
from procedures.registry import PROCEDURES
from tests.driving import SIMSELECT, cli, process, write
from tests.examples.record import NAMES

MODEL = """
import ctypes
from helper import SCALE

def model(mean, shift, rng):
    print("from Python"), ctypes.CDLL(None).printf(b"from C\\n")
    return SCALE * rng.normal(mean) + shift + float(open("data.txt").read())
"""
STUDY = """
goal = "max"
seed = 3
[model]
function = "queue.py:model"
constants = { shift = 10 }
[grid]
mean = [0, 2]
[procedure]
name = "kn"
delta = 1
"""


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "s", queue_py=MODEL, helper_py="SCALE = 2", data_txt="100", study_toml=STUDY)
    return tmp_path


@pytest.mark.parametrize("workers", [0, 2])
def test_a_study_runs_in_its_own_folder_and_keeps_stdout_for_the_result(folder, workers):
    options = ["--workers", workers, "--json", "--set", "procedure.n0=12"]
    done = cli("run", "s/study.toml", *options, cwd=folder, env={"PYTHONUNBUFFERED": ""})
    assert done.returncode == 0, done.stderr
    expected = simselect.select(
        lambda mean, rng: 2 * rng.normal(mean) + 10 + 100.0,
        simselect.grid(mean=[0, 2]),
        simselect.KN(delta=1, n0=12),
        goal="max",
        seed=3,
        workers=0,
    )
    result = json.loads(done.stdout)
    assert [(s["name"], s["n"], s["mean"]) for s in result["systems"]] == [
        (s.name, s.n, s.mean) for s in expected.systems
    ]
    assert result["procedure"] == {"name": "kn", "delta": 1, "alpha": 0.05, "n0": 12}
    assert result["cost"]["workers"] == workers
    assert "from Python" in done.stderr and "from C" in done.stderr
    assert ("Ray's start took longer" in done.stderr) == (workers > 0)


def test_the_examples_are_listed_and_one_is_copied_out_and_runs_and_is_never_overwritten(tmp_path):
    listing = cli("example", cwd=tmp_path).stdout
    assert [name for name in NAMES if name not in listing] == []
    assert cli("example", "inventory", "d", cwd=tmp_path).returncode == 0
    done = cli("run", "d/study.toml", "--workers", 0, cwd=tmp_path)
    assert done.stdout.startswith("Selected: s=20, S=80\n")
    assert "warning" not in (done.stdout + done.stderr).lower()
    (tmp_path / "d/model.py").write_text("mine")
    for name in NAMES:
        assert cli("example", name, "d", cwd=tmp_path).returncode == 2
    assert (tmp_path / "d/model.py").read_text() == "mine"


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("delta = 1", "delta = -1", 2, "delta = -1.0, but it must be above 0"),
        ("delta = 1", "detla = 1", 2, "Did you mean 'delta'?"),
        ("delta = 1", "delta = 1\ncrn = true", 2, "crn is inside [procedure]"),
        ('goal = "max"', "", 2, "goal is missing"),
        ('"kn"', '"knn"', 2, "Did you mean 'kn'?"),
        ('"kn"', "kn", 2, "not valid TOML"),
        ("queue.py:model", "queue.py:modle", 2, "Did you mean 'model'?"),
        ("queue.py", "absent.py", 2, "there is no"),
        ("shift = 10", "mean = 10", 2, "'mean' is a constant"),
        ("shift = 10", "shift = 'ten'", 1, "replication 0"),
        ("seed = 3", "max_replications = 5\nmax_seconds = 99", 3, "--set max_replications=N"),
    ],
)
def test_each_kind_of_trouble_has_its_exit_status_and_message(folder, old, new, status, words):
    write(folder / "s", study_toml=STUDY.replace(old, new))
    done = cli("run", "s/study.toml", "--workers", 0, cwd=folder)
    assert done.returncode == status and words in done.stderr
    assert ("Traceback" in done.stderr) == (status == 1)


@pytest.mark.parametrize("command", ["run", "resume", "report"])
def test_an_impossible_path_is_bad_input(command, tmp_path):
    assert cli(command, "x" * 300, cwd=tmp_path).returncode == 2


def test_set_changes_the_procedure_and_points_to_a_keys_table(folder):
    assert "--set procedure.delta=2" in cli("run", "s", "--set", "delta=2", cwd=folder).stderr
    done = cli(
        "run", "s", "--workers", 0, "--set", "procedure.name=ocba", "--set", "procedure.budget=30", cwd=folder
    )
    assert "OCBA(budget=30" in done.stdout


def test_the_flowline_example_has_every_design(tmp_path):
    cli("example", "flowline", cwd=tmp_path)
    done = cli("run", "flowline", "--json", "--set", "max_replications=1", cwd=tmp_path)
    assert [system["parameters"] for system in json.loads(done.stdout)["systems"]] == designs(20)


def test_procedures_lists_them_all_and_explains_one(tmp_path):
    listing = cli("procedures", cwd=tmp_path).stdout
    assert all(f"\n{name} " in f"\n{listing}" for name in PROCEDURES)
    assert listing.index("\npareto ") < listing.index("The papers'") < listing.index("\nkn ")
    assert "Refused: set crn = false" in cli("procedures", "paulson", cwd=tmp_path).stdout


def test_help_imports_neither_scipy_nor_ray_and_an_inline_run_no_ray(folder):
    def imported(*arguments):
        lines = process([sys.executable, "-X", "importtime", "-m", "simselect", *arguments], folder).stderr
        return {line.split("|")[-1].strip() for line in lines.splitlines()}

    assert {"typer", "scipy", "ray"} & imported("--help") == {"typer"}
    assert {"numpy", "ray"} & imported("run", "s", "--workers", 0) == {"numpy"}


def test_a_terminal_gets_a_live_line_in_which_names_stay_text(tmp_path):
    study = STUDY.replace(
        "[grid]\nmean = [0, 2]", '[systems]\n"[red]\\u001b[9m" = {mean = 9}\nb = {mean = 0}'
    )
    model = "import time\ndef model(mean, shift, rng):\n    time.sleep(0.03)\n    return rng.normal(mean)"
    write(tmp_path, queue_py=model, study_toml=study)
    ours, theirs = pty.openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
    done = subprocess.run(
        [*SIMSELECT, "run", ".", "--workers", "0"],
        cwd=tmp_path,
        stderr=theirs,
        stdout=subprocess.PIPE,
        env=env,
    )
    screen = os.read(ours, 2**16).decode()
    os.close(ours), os.close(theirs)
    assert "2 of 2 systems left" in screen and "% busy" in screen and "to go" in screen
    for text in (screen, done.stdout.decode()):
        assert r"[red]\x1b[9m" in text and "\x1b[9m" not in text


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-8"])
def test_json_keeps_every_name_whatever_the_encoding_of_stdout(encoding, tmp_path):
    names = ["Présent", "日本 🔧", "a\x9b9m"]
    write(tmp_path, out_csv=",".join(names) + "\n1.5,2.5,4.5\n2.1,2.2,4.1\n1.2,2.9,4.8\n")
    done = cli(
        "analyze", "out.csv", "--goal", "max", "--json", cwd=tmp_path, env={"PYTHONIOENCODING": encoding}
    )
    assert done.stdout.isascii()
    assert [system["name"] for system in json.loads(done.stdout)["systems"]] == names
