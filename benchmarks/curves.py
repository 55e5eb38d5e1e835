"""What two curves of 500 points add to a run's time and memory, beside the same model without them."""

import json
import os
import subprocess
import sys
from typing import NamedTuple

from benchmarks.earlier_release import ROOT
from benchmarks.markdown import table

PROGRAM = """
import json, sys, tempfile, time
import simselect

replications, model_seconds, has_folder, has_curves = json.loads(sys.argv[1])

def day(drift, rng):
    end = time.thread_time() + model_seconds
    queue, stock = rng.normal(drift, 1, (2, 500)).cumsum(axis=1)
    while time.thread_time() < end:
        pass
    output = {"last": queue[-1]}
    if has_curves:
        output |= {"queue": simselect.Curve(queue), "stock": simselect.Curve(stock, at=range(0, 5000, 10))}
    return output

systems = simselect.grid(drift=[0, 1])
question = simselect.Compare(baseline="drift=0", replications=replications // 2)
with tempfile.TemporaryDirectory() as folder:
    began = time.perf_counter()
    run_dir = folder if has_folder else None
    result = simselect.select(day, systems, question, crn=True, seed=1, workers=0, run_dir=run_dir)
    seconds = time.perf_counter() - began
assert len(result.curves) == 2000 * has_curves
kilobytes = int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
print(json.dumps([seconds, kilobytes * 1024 / 10**6]))
"""


class Case(NamedTuple):
    replications: int
    model_seconds: float
    has_folder: bool


CASES = (
    Case(10_000, 0.01, False),
    Case(10_000, 0.01, True),
    Case(30_000, 0, False),
    Case(100_000, 0, False),
    Case(300_000, 0, False),
)


def _seconds_and_megabytes(case: Case, has_curves: bool) -> tuple[float, float]:
    command = [sys.executable, "-c", PROGRAM, json.dumps([*case, has_curves])]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(ROOT)}))


def _row(case: Case) -> tuple[str, ...]:
    plain_seconds, plain_megabytes = _seconds_and_megabytes(case, has_curves=False)
    seconds, megabytes = _seconds_and_megabytes(case, has_curves=True)
    return (
        f"{case.replications:,}",
        f"{1000 * case.model_seconds:g} ms",
        "yes" if case.has_folder else "no",
        f"{plain_seconds:.1f}",
        f"{seconds:.1f}",
        f"**{seconds / plain_seconds:.2f}**" if case.model_seconds else "",
        f"{plain_megabytes:.0f}",
        f"**{megabytes - plain_megabytes:.0f}**",
        f"{megabytes / plain_megabytes:.2f}",
    )


def added_cost(cases: tuple[Case, ...] = CASES) -> str:
    header = ["Replications", "Model", "Run folder", "Seconds without curves", "With them", "Ratio"]
    return table([*header, "MB without curves", "MB added", "Ratio"], map(_row, cases))
