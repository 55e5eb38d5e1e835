"""What a user installs, rather than the checkout."""

import json
import sys
import zipfile

from tests.driving import ROOT, process


def test_the_wheel_runs_the_inventory_example_on_two_actors(tmp_path):
    built = process([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], ROOT)
    assert built.returncode == 0, built.stderr
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as files:
        files.extractall(site := tmp_path / "site")
    examples = [path for path in (ROOT / "simselect/examples").glob("*/*") if path.is_file()]
    assert all((site / path.relative_to(ROOT)).exists() for path in [*examples, ROOT / "simselect/py.typed"])

    def python(*arguments):
        return process([sys.executable, *arguments], tmp_path, {"PYTHONPATH": str(site)}).stdout

    packages = "simselect, orchestrator, procedures, workers"
    paths = python("-c", f"import {packages}; print(*(p.__file__ for p in ({packages})), sep='\\n')")
    assert [path.startswith(str(site)) for path in paths.splitlines()] == [True] * 4
    python("-m", "simselect", "example", "inventory", "d")
    result = json.loads(python("-m", "simselect", "run", "d/study.toml", "--workers", 2, "--json"))
    assert (result["selected"], result["cost"]["workers"]) == ("s=20, S=80", 2)
