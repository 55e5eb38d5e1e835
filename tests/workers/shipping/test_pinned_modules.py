"""Workers run the model as it was when the call began."""

import importlib
import json
import sys

import pytest

from simselect import KN, Pool, grid, select
from tests.driving import cli, write


@pytest.fixture
def means(pool, tmp_path, monkeypatch):
    """Imports `edited.py` afresh from a folder, and selects with its `f` on a pool that stays open."""

    def means(folder, **options):
        monkeypatch.syspath_prepend(folder)
        for name in [name for name in sys.modules if name.startswith("edited")]:
            del sys.modules[name]
        model = importlib.import_module("edited").f
        result = select(model, grid(x=[0, 1]), KN(delta=1), goal="max", workers=one, **options)
        return [system.mean for system in result.systems]

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    with Pool(1) as one:
        yield means


def test_a_warm_pool_takes_up_edits_and_other_folders(means, tmp_path):
    model = (
        "from edited_parts import early\ndef f(x):\n    from edited_late import B\n    return x + early.A + B"
    )
    write(tmp_path, edited_py=model, edited_late_py="B = 10")
    write(tmp_path / "edited_parts", early_py="A = 100")
    assert means(tmp_path) == [110, 111]
    write(tmp_path, edited_late_py="B = 20")
    assert means(tmp_path) == [120, 121]
    write(tmp_path / "edited_parts", early_py="A = 200")
    assert means(tmp_path) == [220, 221]
    assert means(write(tmp_path / "other", edited_py="def f(x): return -x")) == [0, -1]


def test_an_edit_does_not_disturb_a_selection_that_shares_the_pool(means, tmp_path, caplog):
    def meanwhile(event):
        if not inner:
            inner.append(means(write(tmp_path, edited_py="def f(x): return 50 + x")))

    inner = []
    model = "import time\ndef f(x, replication):\n    time.sleep(0.5 * (replication == 9))\n    return x"
    assert means(write(tmp_path, edited_py=model), on_event=meanwhile) == [0, 1]
    assert inner == [[50, 51]] and "another selection is using the pool" in caplog.text
    assert means(tmp_path) == [50, 51]


def test_an_edit_during_a_run_does_not_reach_a_new_worker(tmp_path):
    model = """
    import os, pathlib
    OWN = 1
    def f(x, replication):
        from helper import LAZY
        if replication == 5 and not os.path.exists("died"):
            pathlib.Path("died").touch()
            for path in map(pathlib.Path, ("model.py", "helper.py")):
                path.write_text(path.read_text().replace("= 1", "= 50", 1))
            os._exit(1)
        return x + OWN + LAZY
    """
    study = (
        'goal = "max"\nmodel.function = "model.py:f"\ngrid.x = [0, 1]\nprocedure = {name = "kn", delta = 1}'
    )
    write(tmp_path, model_py=model, helper_py="LAZY = 1", study_toml=study)
    result = json.loads(cli("run", ".", "--workers", 1, "--json", cwd=tmp_path).stdout)
    assert [system["mean"] for system in result["systems"]] == [2, 3] and result["cost"]["retries"] == 1
