"""Whole calls on an open pool, beside release 0.2.0. Each release has a process and a pool, and they take turns."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.earlier_release import ROOT, unpacked
from benchmarks.markdown import table

MODELS = """
def free(mean, rng):
    return rng.normal(mean)
"""
PROGRAM = """
import sys, time
import models
from benchmarks.flow_lines import designs
from simselect import KN, Best, Pool, select
from simselect.examples.flowline.model import throughput

FIVE = {str(place): {"mean": 0.5 * (place == 0)} for place in range(5)}
LINES = designs(20)
CASES = {
    "small": (models.free, FIVE, KN(delta=0.5), False),
    "lines": (throughput, LINES, Best(delta=0.1), False),
    "lines-crn": (throughput, LINES, Best(delta=0.1), True),
    "many-lines": (throughput, designs(50), Best(delta=0.1), False),
}
with Pool(2) as pool:
    for request in sys.stdin:
        case, seed = request.split()
        model, systems, procedure, crn = CASES[case]
        began = time.perf_counter()
        result = select(model, systems, procedure, goal="max", crn=crn, seed=int(seed), workers=pool)
        print(time.perf_counter() - began, result.replications, flush=True)
"""
CASES = {  # the row's heading, and the number of seeds
    "small": ("KN on 5 systems of the free model", 400),
    "lines": ("`Best` on 3,249 flow lines", 40),
    "lines-crn": ("The same, with CRN", 40),
    "many-lines": ("`Best` on 57,624 flow lines", 4),
}

Call = Callable[[str, int], list[float]]  # for a case and a seed, the seconds and the replications


@contextlib.contextmanager
def _caller(release: Path) -> Iterator[Call]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "models.py").write_text(MODELS)
        with subprocess.Popen(
            [sys.executable, "-c", PROGRAM],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(release)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:

            def call(case: str, seed: int) -> list[float]:
                assert process.stdout is not None
                print(case, seed, file=process.stdin, flush=True)
                return [float(figure) for figure in process.stdout.readline().split()]

            call("lines", 0)  # to compile the model on both workers
            yield call


def _turn(ours: Call, earlier: Call, case: str, seed: int) -> list[list[float]]:
    """Each goes first for half the seeds."""
    order = [earlier, ours] if seed % 2 else [ours, earlier]
    figures = {call: call(case, seed) for call in order}
    return [figures[ours], figures[earlier]]


def beside_earlier() -> str:
    rows = []
    with unpacked("0.2.0") as release, _caller(ROOT) as ours, _caller(release) as earlier:
        for case, (heading, seeds) in CASES.items():
            turns = np.array([_turn(ours, earlier, case, seed) for seed in range(seeds)])
            log_ratios = np.log(turns[:, 0, 0] / turns[:, 1, 0])
            ratio = np.exp(log_ratios.mean())
            error = ratio * log_ratios.std(ddof=1) / np.sqrt(seeds)
            (seconds, replications), (earlier_seconds, earlier_replications) = np.median(turns, axis=0)
            rows.append(
                (
                    heading,
                    f"{replications:,.0f}",
                    f"{earlier_replications:,.0f}",
                    f"{seconds:.3g}",
                    f"{earlier_seconds:.3g}",
                    f"**{ratio:.2f}** ± {error:.2f}",
                )
            )
    return table(["Call", "Replications", "0.2.0", "Seconds", "0.2.0", "Ratio"], rows)
