"""`[uncertain]` in a study file."""

import csv
import json

import pandas as pd
import pytest
from scipy.stats import gamma

import simselect
from simselect import InputError
from simselect.study.study import Study
from tests.driving import cli, write
from tests.simselect.uncertain.literal import compared, table_of

MODEL = "def cost(beds, rate=0, mode='', p=0, q=0):\n    return beds * rate + len(mode) + p * q\n"
BODY = """
[model]
function = "model.py:cost"
constants = { q = 1 }
[grid]
beds = [1, 2]
[procedure]
name = "compare"
replications = 12
"""
INPUTS = """
[uncertain]
rate = { distribution = "gamma", a = 100, scale = 0.1 }
mode = ["fast", "slower"]
posterior = "draws.csv"
"""


def study_in(folder, text):
    return write(folder, study_toml=f"seed = 1\n{text}", model_py=MODEL, draws_csv="p\n1\n2\n2\n")


def loaded(folder, text, *changes):
    study = Study.read(study_in(folder, text)).changed(changes, None)
    inputs, _ = study.load(folder / "run", None)
    inputs.check_model()
    return [(source.label, source.words) for source in inputs.model.uncertain.sources]


@pytest.mark.slow
def test_a_study_draws_as_python_does_and_is_reported_without_its_files(tmp_path):
    def cost(beds, rate, mode, p):
        return beds * rate + len(mode) + p

    folder = study_in(tmp_path / "study", BODY + INPUTS)
    ran = cli("run", folder, "--run-dir", "run", "--workers", 0, "--json", cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    changed = cli("resume", "run", "--set", "uncertain.rate.a=50", cwd=tmp_path)
    assert "Here 'rate' is drawn from gamma(50, scale=0.1), but" in " ".join(changed.stderr.split())
    (folder / "model.py").unlink()
    (folder / "draws.csv").unlink()
    report = cli("report", "run", "--csv", "used.csv", "--json", cwd=tmp_path)
    assert json.loads(report.stdout)["uncertain"] == json.loads(ran.stdout)["uncertain"] != []
    uncertain = {
        "rate": gamma(100, scale=0.1),
        "mode": ["fast", "slower"],
        "posterior": pd.DataFrame({"p": [1, 2, 2]}),
    }
    expected = table_of(compared(cost, uncertain, 12, simselect.grid(beds=[1, 2])))
    with (tmp_path / "used.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == list(expected)
    assert rows == [list(map(str, row)) for row in zip(*expected.values())]


def test_a_table_can_stand_alone_and_set_changes_the_inputs(tmp_path):
    assert loaded(tmp_path, f'uncertain = "draws.csv"{BODY}') == [("table", "a table of 3 rows")]
    changes = "uncertain.posterior=", "uncertain.mode=['a']", "uncertain.rate.loc=2"
    assert loaded(tmp_path, BODY + INPUTS, *changes) == [
        ("rate", "gamma(100, loc=2, scale=0.1)"),
        ("mode", "the list ['a']"),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('uncertain = "draws.csv"', r"uncertain is inside \[procedure\]. Move it above"),
        ("[uncertain]\nrate = [1]\ncrn = true", r"crn is inside \[uncertain\]. Move it above"),
        ("[uncertain]\nq = [1, 2]", "'q' is uncertain, and a parameter"),
        ("[uncertain]\nrate = \"__import__('os').mkdir('made')\"", "there is no file"),
        (
            "[uncertain]\nrate = { distribution = 'norm.rvs' }",
            "has no distribution of one variable by that name",
        ),
    ],
)
def test_a_mistake_in_a_study_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, BODY + text)
