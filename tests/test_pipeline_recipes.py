"""Runs the scripts in docs/guide/pipelines.md. Each must give the answer that `select` gives."""

import pickle
import re
import runpy
import sys

import pytest

from simselect import Best, select, space
from tests.driving import ROOT, answer, process

PAGE = (ROOT / "docs/guide/pipelines.md").read_text("utf-8")
FILES = dict(re.findall(r"(?ms)^```python ?(\S*)\n(.*?)^```$", PAGE))
KEEP_RESULT = """
if __name__ == "__main__":
    import pathlib, pickle, sys

    assert "ray" not in sys.modules
    pathlib.Path("result.pickle").write_bytes(pickle.dumps(selection.result()))
"""


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """The page's files, in the working folder. It gives the variables of the model's module."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, "utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield runpy.run_path("shop.py")
    sys.modules.pop("shop", None)


def selects_answer(shop, designs=None, **options):
    options |= {"goal": "max", "crn": True, "seed": 1, "workers": 0}
    return answer(select(shop["profit"], designs or shop["DESIGNS"], Best(delta=10), **options))


def test_every_script_is_tested():
    scripts = {"loop.py", "pool.py", "on_dask.py", "step.py", "share.py", "search.py", "by_hand.py"}
    assert set(FILES) == {"shop.py", *scripts}


def test_the_plain_loop_gives_selects_answer(shop):
    assert answer(runpy.run_path("loop.py")["selection"].result()) == selects_answer(shop)


def test_the_search_gives_selects_answer(shop):
    result = runpy.run_path("search.py")["selection"].result()
    assert answer(result) == selects_answer(shop, space(stock=range(200)), explore=300)


def test_streams_made_by_hand_select_the_larger_mean(shop):
    assert runpy.run_path("by_hand.py")["selection"].result().selected == "new"


@pytest.mark.parametrize("name", ["pool.py", "on_dask.py"])
def test_an_executor_gives_selects_answer_without_ray(name, shop, tmp_path):
    (tmp_path / name).write_text(FILES[name] + KEEP_RESULT, "utf-8")
    done = process([sys.executable, name], tmp_path)
    assert done.returncode == 0, done.stderr
    assert answer(pickle.loads((tmp_path / "result.pickle").read_bytes())) == selects_answer(shop)


def test_a_job_array_gives_selects_answer_although_a_task_is_lost(shop, tmp_path, monkeypatch):
    """The scripts share only files. To save their imports, only the first task gets a process of its own."""
    monkeypatch.setenv("SLURM_ARRAY_TASK_COUNT", "2")
    runpy.run_path("step.py")
    done = process([sys.executable, "share.py"], tmp_path, {"SLURM_ARRAY_TASK_ID": "1"})  # Task 0 is lost.
    assert done.returncode == 0, done.stderr
    runpy.run_path("step.py")
    while (tmp_path / "requests.pickle").exists():
        for task in ("0", "1"):
            monkeypatch.setenv("SLURM_ARRAY_TASK_ID", task)
            runpy.run_path("share.py")
        runpy.run_path("step.py")
    selection = pickle.loads((tmp_path / "selection.pickle").read_bytes())
    assert answer(selection.result()) == selects_answer(shop)
