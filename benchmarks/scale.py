"""Thousands to a million systems."""

import contextlib
import json
import multiprocessing
import os
import resource
import socket
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.flow_lines import BEST, designs, exact_throughput
from benchmarks.markdown import table
from benchmarks.scheduling import seconds_of
from procedures.core.procedure import Procedure
from simselect import KN, Best, Envelope, Pool, Vectorized, grid, select
from simselect.examples.flowline import model

Run = tuple[list[int], int, float]  # the selected design, replications, seconds


def _ours(total: int, runs: int, pool: Pool, kind: Any = Best, crn: bool = False) -> list[Run]:
    systems, found = designs(total), []
    for seed in range(runs):
        result = select(
            model.throughput, systems, kind(delta=0.1), goal="max", crn=crn, seed=seed, workers=pool
        )
        design = next(system.parameters for system in result.systems if system.name == result.selected)
        found.append((list(design.values()), result.replications, seconds_of(result)))
    return found


def _pyprs(runs: int) -> dict[str, list[Run]]:
    python = os.environ.get("PYPRS_PYTHON")
    if python is None or [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("Set PYPRS_PYTHON, and leave only the loopback network: see docs/methods/performance.md.")
    with tempfile.NamedTemporaryFile("w") as file:
        json.dump([list(design.values()) for design in designs(20)], file)
        file.flush()
        command = [python, str(Path(__file__).with_name("pyprs_peer.py")), file.name, str(runs)]
        env = os.environ | {"PYTHONPATH": str(Path(model.__file__).parent)}
        output = subprocess.run(command, env=env, stdout=subprocess.PIPE, text=True, check=True).stdout
    return {
        name: [
            (run["Best Alternative"][1:], run["Total Sample Size"], run["Wall-Clock Time (s)"])
            for run in results
        ]
        for name, results in json.loads(output.splitlines()[-1]).items()
    }


def flowlines() -> str:
    found = {(20, f"PyPRS {name}"): runs for name, runs in _pyprs(3).items()}
    with Pool(2) as pool:
        _ours(6, 1, pool)  # to compile the model on both workers
        for total, count in (20, 10), (50, 1):
            for name, kind, crn in (
                ("Best", Best, False),
                ("Best, CRN", Best, True),
                ("Envelope", Envelope, False),
            ):
                found[total, name] = _ours(total, count, pool, kind, crn)
    theirs = np.mean([run[2] for run in found[20, "PyPRS KT"]])
    rows = []
    for (total, name), runs in found.items():
        selected, replications, seconds = zip(*runs)
        good = sum(exact_throughput(*design) > BEST[total] - 0.1 for design in selected)
        spread = f" ({min(replications):,} to {max(replications):,})" if len(runs) > 1 else ""
        figures = f"{np.mean(replications):,.0f}{spread}", f"{np.mean(seconds):.1f}"
        ratio = f"**{theirs / np.mean(seconds):.1f}**" if total == 20 else ""
        rows.append((f"{len(designs(total)):,}", name, f"{good} of {len(runs)}", *figures, ratio))
    return table(
        ["Systems", "Procedure", "Good selections", "Replications", "Seconds", "Times as fast as KT"], rows
    )


def _all_lines() -> tuple[Run, float, float]:
    began, peak = time.perf_counter(), 0

    def watch() -> None:
        nonlocal peak
        while True:
            with contextlib.suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                peak = max(peak, sum(process.memory_full_info().pss for process in family))
            time.sleep(1)

    threading.Thread(target=watch, daemon=True).start()
    with Pool(2) as pool:
        (run,) = _ours(128, 1, pool, crn=True)
    return run, time.perf_counter() - began, peak / 2**30


def million() -> str:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
        (design, replications, _), seconds, memory = fresh.submit(_all_lines).result()
    behind = BEST[128] - exact_throughput(*design)
    row = tuple(design), f"{behind:.2f}", f"{replications:,}", f"{seconds / 60:.1f}", f"{memory:.1f}"
    return table(["Selected", "Behind the best", "Replications", "Minutes", "Peak GiB"], [row])


def normal(mean: float, rng: np.random.Generator, size: int) -> np.ndarray:
    return rng.normal(mean, 1, size)


def _measured(procedure: Procedure, k: int) -> tuple[int, float, float]:
    began = time.perf_counter()
    systems = grid(mean=np.random.default_rng(k).normal(size=k))
    result = select(Vectorized(normal, block=100), systems, procedure, goal="max", seed=1, workers=0)
    seconds = time.perf_counter() - began
    return result.replications, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def systems() -> str:
    rows, last = [], None
    cases = [(kind(delta=0.1), 10**power) for kind in (Best, Envelope) for power in (4, 5, 6)]
    for procedure, k in [*cases, (KN(delta=0.1), 10**4)]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
            replications, seconds, memory = fresh.submit(_measured, procedure, k).result()
        growth = f"{seconds / last:.1f}" if last and k > 10**4 else ""
        rows.append(
            (
                type(procedure).__name__,
                f"{k:,}",
                f"{replications:,}",
                f"{seconds:.1f}",
                growth,
                f"{memory:.2f}",
            )
        )
        last = seconds
    return table(["Procedure", "Systems", "Replications", "Seconds", "Times the row above", "Peak GiB"], rows)
