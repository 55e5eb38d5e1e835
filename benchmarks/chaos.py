"""Kills workers, programs and the driver at random, and compares each final result with the undisturbed one."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.chaos_cases import CASES, Case
from benchmarks.markdown import table
from benchmarks.scheduling import free, slippage
from simselect import KN, select

SIDE_BY_SIDE = 4  # cases, which keeps two cores busy
WORKERS = 3
MOST_WORKER_KILLS = 24  # in one driver's life. Starting Ray costs as much as replacing several workers.
EARLY_SHARE = 0.25  # of the kills, which are aimed at a start-up
SIMULATING_SECONDS = 1.5  # the most that a driver is left to simulate before it is killed: several commits
BETWEEN_KILLS_SECONDS = 0.3  # on average
LOOK_SECONDS = 0.1
HUNG_SECONDS = 300
COLUMNS = {
    "workers": "Workers killed",
    "programs": "Programs killed",
    "drivers": "Drivers killed",
    "early": "Of these, in start-up",
    "reused": "Replications that outlived a driver",
    "runs": "Runs, all with the undisturbed result",
}


class _Life:
    """One driver, from its start to its end. Kills go by what it is seen to do, as a busy machine upsets any timing."""

    def __init__(self, driver: psutil.Popen, marks: Path) -> None:
        self.driver = driver
        self._marks = marks

    def simulating(self) -> set[int]:
        """The ids of the processes that have run the model."""
        return {int(mark.name) for mark in self._marks.iterdir()}

    def wait(self, seconds: float, until: Callable[[], object] = bool) -> bool:
        """Return whether the driver is still at work."""
        deadline = time.perf_counter() + seconds
        while self.driver.poll() is None and not until() and (left := deadline - time.perf_counter()) > 0:
            time.sleep(min(left, LOOK_SECONDS))
        return self.driver.poll() is None

    def wait_for(self, condition: Callable[[], object]) -> bool:
        if self.wait(HUNG_SECONDS, condition) and not condition():
            sys.exit(f"A disturbed run has hung: {self.driver.args}")
        return self.driver.poll() is None

    def workers(self, have_simulated: bool) -> list[psutil.Process]:
        owners = self.simulating()
        for program in self.programs():
            with contextlib.suppress(psutil.Error):
                owners.add(program.ppid())
        return self._running("ray::Actor", lambda process: (process.pid in owners) == have_simulated)

    def programs(self) -> list[psutil.Process]:
        simulating = self.simulating()
        return self._running("serve.py", lambda process: process.pid in simulating)

    def _running(self, word: str, condition: Callable[[psutil.Process], bool]) -> list[psutil.Process]:
        found = []
        with contextlib.suppress(psutil.Error):
            for process in self.driver.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    if condition(process) and word in " ".join(process.cmdline()):
                        found.append(process)
        return found


class _Killer:
    """Starts a case's run again and again, with a new seed whenever it ends, until the case has had its kills."""

    def __init__(self, title: str, case: Case, number: int) -> None:
        self.tally = Counter[str]()
        self._title = title
        self._case = case
        self._rng = np.random.default_rng(number)
        self._first_seed = 100 * number
        self._startup_seconds = {0: 1.0, WORKERS: 5.0}  # as last seen, by the number of workers

    def run(self) -> Counter[str]:
        while self._owes_kills():
            seed = self._first_seed + self.tally["runs"]
            with tempfile.TemporaryDirectory() as folder:
                for name, text in self._case.files().items():
                    Path(folder, name).write_text(text)
                calm = self._undisturbed(folder, self._case.command(seed, 0))
                disturbed = self._disturbed(folder, seed)
            if [one | {"cost": 0} for one in disturbed] != [one | {"cost": 0} for one in calm]:
                sys.exit(f"{self._title}, seed {seed}: the result differs from the undisturbed one.")
            self.tally["reused"] += sum(one["cost"]["reused"] for one in disturbed)
            self.tally["runs"] += 1
        return self.tally

    def _owes_kills(self) -> bool:
        return any(self._owed(kind) > 0 for kind in ("workers", "programs", "drivers"))

    def _owed(self, kind: str) -> int:
        return int(getattr(self._case, kind)) - self.tally[kind]

    def _undisturbed(self, folder: str, command: list[str]) -> list[Any]:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        return self._results(done.returncode, done.stdout, done.stderr)

    def _results(self, status: int, output: str, errors: str) -> list[Any]:
        if status:
            sys.exit(f"{self._title}: a run failed.\n{errors}")
        results = json.loads(output)
        return results if isinstance(results, list) else [results]

    def _disturbed(self, folder: str, seed: int) -> list[Any]:
        while self._owes_kills():
            if results := self._one_life(folder, seed):
                return results
        return self._undisturbed(folder, self._case.command(seed, 0, "run"))

    def _one_life(self, folder: str, seed: int) -> list[Any] | None:
        """The results, if the run has ended before its driver was killed."""
        case = self._case
        are_workers_behind = self._owed("workers") * case.drivers >= self._owed("drivers") * case.workers
        workers = WORKERS if are_workers_behind or case.study is None else 0
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as marks,
            tempfile.TemporaryFile("w+") as output,
            tempfile.TemporaryFile("w+") as errors,
        ):
            # At Ray's low priority, workers would get almost no time beside the other cases' drivers.
            environment = os.environ | {"CHAOS": marks, "RAY_worker_niceness": "0"}
            command = case.command(seed, workers, "run")
            driver = psutil.Popen(command, cwd=folder, env=environment, stdout=output, stderr=errors)
            life = _Life(driver, Path(marks))
            try:
                self._harass(life, workers)
            finally:
                if (status := driver.poll()) is None:
                    driver.kill()
                    driver.wait()
            if status is None:
                self.tally["drivers"] += 1
                self.tally["early"] += not life.simulating()
                return None
            output.seek(0)
            errors.seek(0)
            return self._results(status, output.read(), errors.read())

    def _harass(self, life: _Life, workers: int) -> None:
        """Return when it is the driver's turn."""
        rng = self._rng
        if rng.random() < EARLY_SHARE:
            life.wait(rng.uniform(0, self._startup_seconds[workers]), life.simulating)
            return
        began = time.perf_counter()
        life.wait_for(life.simulating)
        self._startup_seconds[workers] = time.perf_counter() - began
        self._kill_a_program(life)
        count = rng.integers(MOST_WORKER_KILLS // 3, MOST_WORKER_KILLS + 1) if workers else 0
        for _ in range(min(count, self._owed("workers"))):
            self._kill_a_worker(life)
            self._kill_a_program(life)
        life.wait(rng.uniform(0, SIMULATING_SECONDS))

    def _kill_a_worker(self, life: _Life) -> None:
        life.wait(self._rng.exponential(BETWEEN_KILLS_SECONDS))
        is_early = self._rng.random() < EARLY_SHARE
        if is_early and life.wait(
            BETWEEN_KILLS_SECONDS * WORKERS, lambda: life.workers(have_simulated=False)
        ):
            self.tally["early"] += self._kill_one("workers", life.workers(have_simulated=False))
        elif life.wait_for(lambda: life.workers(have_simulated=True)):
            self._kill_one("workers", life.workers(have_simulated=True))

    def _kill_a_program(self, life: _Life) -> None:
        if self._owed("programs") > 0 and life.wait(self._rng.exponential(BETWEEN_KILLS_SECONDS)):
            self._kill_one("programs", life.programs())

    def _kill_one(self, kind: str, processes: list[psutil.Process]) -> bool:
        if not processes:
            return False
        try:
            processes[self._rng.integers(len(processes))].kill()
        except psutil.Error:
            return False
        self.tally[kind] += 1
        return True


def kills(cases: Mapping[str, Case] = CASES) -> str:
    killers = [_Killer(title, case, number) for number, (title, case) in enumerate(cases.items())]
    with ThreadPoolExecutor(SIDE_BY_SIDE) as threads:
        tallies = dict(zip(cases, threads.map(_Killer.run, killers)))
    tallies["**All**"] = sum(tallies.values(), Counter())
    rows = [(title, *(f"{tally[key]:,}" for key in COLUMNS)) for title, tally in tallies.items()]
    return table(["Case", *COLUMNS.values()], rows)


def saving() -> str:
    rows = []
    for title, delta, repeats in (("δ = 0.06", 0.06, 7), ("δ = 0.2", 0.2, 21)):
        seconds = np.zeros((repeats, 2))
        for repeat, kept in np.ndindex(repeats, 2):
            with tempfile.TemporaryDirectory() as folder:
                began, run_dir = time.perf_counter(), folder if kept else None
                select(
                    free,
                    slippage(100, delta),
                    KN(delta=delta),
                    goal="max",
                    seed=1,
                    workers=0,
                    run_dir=run_dir,
                )
                seconds[repeat, kept] = time.perf_counter() - began
        without, with_folder = np.median(seconds, axis=0)
        rows.append((title, f"{without:.2f}", f"{with_folder:.2f}", f"**{with_folder / without:.2f}**"))
    return table(["Run", "Seconds without a folder", "With one", "Ratio"], rows)
