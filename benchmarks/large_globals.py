"""What a large table or graph among a model's globals adds to a call, beside release 0.2.0."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.earlier_release import ROOT, unpacked
from benchmarks.markdown import table

MODELS = """
import networkx as nx, numpy as np, pandas as pd

N = 300_000
STAYS = np.random.default_rng(0).random(N)
VISITS = pd.DataFrame({"stay": STAYS, "ward": "a", "at": pd.date_range("2020", periods=N, freq="min")})
ROADS = nx.grid_2d_graph(200, 200)

def plain(x, rng):
    return x + rng.normal()

def table(x, rng):
    return x + VISITS["stay"].iloc[rng.integers(N)]

def graph(x, rng):
    return x + ROADS.degree[3, 3] + rng.normal()
"""
PROGRAM = """
import json, statistics, tempfile, time
import models, simselect

def seconds(model, workers, has_folder):
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        simselect.select(
            model, simselect.grid(x=[1, 20]), simselect.Best(delta=1), goal="max", seed=1, workers=workers,
            run_dir=folder if has_folder else None,
        )
        return time.process_time() - began

def median(*arguments):
    return statistics.median(seconds(*arguments) for _ in range(5))

def ways(pool):
    return {"Without workers": (0, False), "With a run folder": (0, True), "On a pool": (pool, False)}

added = {}
with simselect.Pool(2) as pool:
    for way, (workers, has_folder) in ways(pool).items():
        base = median(models.plain, workers, has_folder)
        for name, model in [("A DataFrame of 300,000 rows", models.table), ("A graph of 40,000 nodes", models.graph)]:
            added[f"{name}|{way}"] = median(model, workers, has_folder) - base
print(json.dumps(added))
"""


def _measure(release: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "models.py").write_text(MODELS)
        environment = os.environ | {"PYTHONPATH": str(release)}
        return json.loads(
            subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=folder, env=environment)
        )


def added_seconds() -> str:
    now = _measure(ROOT)
    with unpacked("0.2.0") as release:
        before = _measure(release)
    rows = []
    for case in sorted(now):
        ratio = f"{now[case] / before[case]:.2f}" if before[case] > 0.01 else "both under 0.01 s"
        rows.append((*case.split("|"), f"{now[case]:.3f}", f"{before[case]:.3f}", ratio))
    return table(["Global", "Call", "Seconds", "0.2.0", "Ratio"], rows)
