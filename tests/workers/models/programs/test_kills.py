"""Whatever is killed, the answer stands, and no program or private folder is left."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from tests.driving import SIMSELECT, cli, eventually, write

pytestmark = pytest.mark.slow

SERVER = """
import sys, time
for line in sys.stdin:
    seed, x = map(int, open("in.txt").read().split())
    time.sleep(0.01)
    print(seed % 100 / 100 + x, flush=True)
time.sleep(3600)  # It does not end by itself.
"""
STUDY = """
seed = 1
grid.x = [0, 9]
procedure = {{ name = "compare", replications = 500 }}
workers.retries = 20

[model]
command = [{python}, "-S", "serve.py", {mark}]
request = "go"
templates = ["in.txt"]
"""


def programs(mark):
    return [
        process for process in psutil.process_iter(["cmdline"]) if mark in (process.info["cmdline"] or ())
    ]


def test_a_thousand_replications_with_random_kills(tmp_path):
    mark = f"kept-{tmp_path}"
    study = STUDY.format(python=json.dumps(sys.executable), mark=json.dumps(mark))
    write(tmp_path / "study", serve_py=SERVER, in_txt="{seed} {x}", study_toml=study)
    chance = random.Random(1)
    folders = set()

    def kill_one(choose_victim):
        time.sleep(chance.uniform(0.1, 0.5))
        program = chance.choice(eventually(lambda: programs(mark)))
        folders.add(Path(program.cwd()))
        choose_victim(program).kill()

    def start(workers):
        command = [*SIMSELECT, "run", "study", "--workers", str(workers), "--run-dir", "run", "--json"]
        return subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE)

    for workers in (0, 2):
        with start(workers) as run:
            kill_one(lambda program: program)
            if workers:
                kill_one(psutil.Process.parent)
            kill_one(lambda program: program)
            kill_one(lambda program, run=run: run)
        eventually(lambda: not programs(mark))
    with start(0) as run:
        result = json.load(run.stdout)

    function = 'model.function = "model.py:f"\n' + study.partition("[model]")[0]
    write(tmp_path / "plain", model_py="def f(x, seed): return seed % 100 / 100 + x", study_toml=function)
    plain = json.loads(cli("run", "plain", "--workers", 0, "--json", cwd=tmp_path).stdout)
    assert result["replications"] == 1000
    assert result["estimates"] == plain["estimates"]
    assert not programs(mark)
    assert all(os.path.samefile(folder.parent, tempfile.gettempdir()) for folder in folders)
    eventually(lambda: not any(folder.exists() for folder in folders))
