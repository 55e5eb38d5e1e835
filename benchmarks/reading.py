"""Reading a million rows, beside pandas. Each reader has a process of its own."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.markdown import table

ROWS, SYSTEMS, REPEATS = 10**6, 10, 3
PROGRAM = """
import json, sys, time, pandas, simselect
from simselect.data.observations import Needed, read_observations
def peak():
    return int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]) / 1000
before, began = peak(), time.process_time()
{call}
print(json.dumps([time.process_time() - began, peak() - before]))
"""


def _measure(call: str, path: Path) -> list[float]:
    command = [sys.executable, "-c", PROGRAM.format(call=call), str(path)]
    return min(json.loads(subprocess.check_output(command)) for _ in range(REPEATS))


def million_rows() -> str:
    rng, system = np.random.default_rng(0), np.arange(ROWS) // (ROWS // SYSTEMS)
    rep, wait = np.arange(ROWS) % (ROWS // SYSTEMS), rng.gamma(4, 2, ROWS)
    sweep = {"beds": system // 2, "rule": np.array(["fifo", "lifo"])[system % 2], "rep": rep, "wait": wait}
    cases = {
        "A row for each observation": (
            {"system": np.char.add("plan ", system.astype(str)), "rep": rep, "wait": wait},
            None,
        ),
        "A sweep of two parameters, with three metrics": (
            sweep | {"cost": wait * 9, "late": rep % 7},
            ["beds", "rule"],
        ),
        "A column for each of three systems": (
            {name: rng.gamma(4, 2, ROWS).round(4) for name in "abc"},
            None,
        ),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for title, (columns, by) in cases.items():
            pd.DataFrame(columns).to_csv(path := Path(folder, "output.csv"), index=False)
            theirs = _measure("pandas.read_csv(sys.argv[1])", path)
            ours = _measure(f"read_observations(sys.argv[1], Needed(None, False), {by})", path)
            rows.append(
                (
                    title,
                    f"{ours[0]:.2f}",
                    f"{theirs[0]:.2f}",
                    f"{ours[0] / theirs[0]:.1f}",
                    f"{ours[1]:.0f}",
                    f"{theirs[1]:.0f}",
                )
            )
    return table(["File", "Seconds", "pandas", "Ratio", "MB", "pandas"], rows)
