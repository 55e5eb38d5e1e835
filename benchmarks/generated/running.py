"""Runs the trials on every core, in a process that imports this checkout's simselect or an earlier release's."""

import hashlib
import inspect
import json
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy

from benchmarks.earlier_release import PACKAGES, ROOT, unpacked
from benchmarks.generated import parts, questions, rules, world
from benchmarks.generated.questions import QUESTIONS, Trial, trials

WORLDS = 360
RUNS = 8  # of each question in each world
SAVED = ROOT / "build/generated"  # so that code which has not changed is not measured again


def measured(
    worlds: Sequence[int],
    runs: int,
    asked: Sequence[str] = QUESTIONS,
    release: str | None = None,
    without: str | None = None,
) -> list[Trial]:
    """`without` names a rule of this checkout that is switched off."""
    order = json.dumps([list(worlds), runs, list(asked), without])
    if release is None:
        return _measured_in(ROOT, order)
    with unpacked(release) as folder:
        return _measured_in(folder, order)


def _measured_in(folder: Path, order: str) -> list[Trial]:
    """The working folder comes first on Python's path, so its packages are the ones that are imported."""
    saved = SAVED / f"{_digest(folder, order)}.json"
    if not saved.exists():
        output = subprocess.check_output(
            [sys.executable, "-m", __name__],
            input=order.encode(),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1"},
        )
        SAVED.mkdir(parents=True, exist_ok=True)
        saved.write_bytes(output)
    return [Trial(*row) for row in json.loads(saved.read_bytes())]


def _digest(folder: Path, order: str) -> str:
    """Of all that the trials depend on."""
    sources = [path for package in PACKAGES for path in sorted((folder / package).rglob("*.py"))]
    sources += [Path(inspect.getfile(module)) for module in (parts, world, questions)]
    if folder == ROOT:
        sources.append(Path(inspect.getfile(rules)))
    digest = hashlib.sha256(f"{order} {np.__version__} {scipy.__version__}".encode())
    for path in sources:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _listed(question: str, number: int, runs: int) -> list[Trial]:
    return list(trials(question, number, runs))


def _main() -> None:
    worlds, runs, asked, without = json.load(sys.stdin)
    tasks = [(question, number, runs) for question in asked for number in worlds]
    with multiprocessing.Pool(initializer=rules.switch_off, initargs=[without]) as pool:
        found = pool.starmap(_listed, tasks, chunksize=1)
    json.dump([trial for part in found for trial in part], sys.stdout)


if __name__ == "__main__":
    _main()
