"""In a study file, [vary] stands where [grid] would, and the constants are the base."""

import json

import pytest

from tests.driving import ROOT, cli, write
from tests.test_docs import examples

(STUDY,) = (text for language, _, text in examples(ROOT / "docs/guide/sensitivity.md") if language == "toml")
MODEL = "def ward(arrivals, stay, beds): return arrivals * stay / beds"


def run(folder, study, *flags):
    write(folder, study_toml=study, model_py=MODEL)
    return cli("run", "study.toml", "--workers", 0, "--json", *flags, cwd=folder)


def test_the_manuals_study_varies_each_constant_in_turn(tmp_path):
    done = run(tmp_path, STUDY, "--set", "vary.stay=50%", "--run-dir", "kept")
    means = {system["name"]: system["mean"] for system in json.loads(done.stdout)["systems"]}
    expected = {"base": 0.8, "arrivals=7": 0.56, "arrivals=13": 1.04, "stay=2.0": 0.4, "stay=6.0": 1.2}
    assert means == pytest.approx(expected | {f"beds={beds}": 40 / beds for beds in (46, 48, 52, 54)})
    assert "The mean depends most on stay" in cli("resume", "kept", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("constants =", "# constants =", "[vary] needs a base"),
        ('stay = "10%"', 'stays = "10%"', "no value in model.constants"),
        ('stay = "10%"', "max_seconds = 5", "max_seconds is inside [vary]"),
        ("[procedure]", "[grid]\nwards = [1, 2]\n[procedure]", "give only one of"),
    ],
)
def test_a_bad_vary_table_is_refused(old, new, words, tmp_path):
    done = run(tmp_path, STUDY.replace(old, new))
    assert done.returncode and words in " ".join(done.stderr.split())
