"""Workers run the model as it was when the call began."""

import importlib
import json
import sys

from simselect import KN, grid, select
from tests.driving import cli, write


def test_a_warm_pool_takes_up_a_module_that_was_edited_and_reloaded(pool, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write(tmp_path, edited_model_py="from edited_sign import SIGN\ndef f(x): return SIGN * x")
    for sign, best in (("+1", "x=1"), ("-1", "x=0")):
        write(tmp_path, edited_sign_py=f"SIGN = {sign}")
        *_, module = [
            importlib.reload(importlib.import_module(f"edited_{name}")) for name in ("sign", "model")
        ]
        assert select(module.f, grid(x=[0, 1]), KN(delta=1), goal="max", workers=pool).selected == best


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
