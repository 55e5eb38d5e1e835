"""What a user installs, rather than the checkout."""

import json
import sys
import tomllib
import zipfile

import pytest

from tests.driving import ROOT, process
from tests.test_docs import assert_shows, examples

PACKAGES = "simselect, orchestrator, procedures, workers"


def python(folder, *arguments):
    done = process([sys.executable, *arguments], folder, {"PYTHONPATH": str(folder / "site")})
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(folder, source):
    options = "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", "site"
    python(folder, "-m", "pip", "install", *options, source)
    paths = python(folder, "-c", f"import {PACKAGES}; print(*(p.__file__ for p in ({PACKAGES})), sep='\\n')")
    assert [path.startswith(str(folder / "site")) for path in paths.splitlines()] == [True] * 4


def run_tutorial(folder, page):
    blocks = examples(page)
    (folder / "tutorial.py").write_text(
        "\n".join(text for kind, _, text in blocks if kind == "python"), "utf-8"
    )
    assert_shows("".join(text for kind, _, text in blocks if kind == "text"), python(folder, "tutorial.py"))
    assert "<h1>Selected: " in (folder / "staffing.html").read_text("utf-8")


def test_the_wheel_runs_the_tutorial_and_an_example_on_two_actors(tmp_path):
    built = process([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], ROOT)
    assert built.returncode == 0, built.stderr
    (wheel,) = tmp_path.glob("*.whl")
    shipped = [path for path in (ROOT / "simselect/examples").glob("*/*") if path.is_file()]
    with zipfile.ZipFile(wheel) as files:
        assert {path.relative_to(ROOT).as_posix() for path in [*shipped, ROOT / "simselect/py.typed"]} <= set(
            files.namelist()
        )
    install(tmp_path, wheel)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert python(tmp_path, "-m", "simselect", "--version") == f"simselect {version}\n"
    run_tutorial(tmp_path, ROOT / "docs/tutorial.md")
    python(tmp_path, "-m", "simselect", "example", "inventory", "d")
    result = json.loads(python(tmp_path, "-m", "simselect", "run", "d/study.toml", "--workers", 2, "--json"))
    assert (result["selected"], result["cost"]["workers"]) == ("s=20, S=80", 2)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a clone")
def test_a_git_url_installs_and_runs_the_last_commits_tutorial(tmp_path):
    assert process(["git", "clone", "--quiet", ROOT, "clone"], tmp_path).returncode == 0
    install(tmp_path, f"git+{(tmp_path / 'clone').as_uri()}")
    run_tutorial(tmp_path, tmp_path / "clone/docs/tutorial.md")
