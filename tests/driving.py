"""Ways to run simselect that many tests share."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import numpy as np

import simselect
from orchestrator.storage.archive import FolderReader
from simselect.api import _checked
from simselect.run.driver import Driver
from simselect.run.folder_result import stored_result

ROOT = Path(__file__).parent.parent
SIMSELECT = [sys.executable, "-m", "simselect"]


def names_of(data):
    return [str(i) for i in range(len(data))]


def normal_data(seed, k=5, n=4000, spread=0.6, correlation=0.0):
    rng = np.random.default_rng(seed)
    noise = np.sqrt(correlation) * rng.normal(size=n) + np.sqrt(1 - correlation) * rng.normal(size=(k, n))
    return rng.normal(0, spread, (k, 1)) + rng.uniform(0.6, 1.4, (k, 1)) * noise


def told_as_asked(procedure, data, goal="max", **options):
    return finish(simselect.Selection(procedure, names_of(data), goal=goal, **options), data)


def finish(selection, data):
    while not selection.done:
        for request in selection.ask():
            assert request.stop <= len(data[0]), "the test's data ran out"
            selection.tell(
                request.system, request.start, data[int(request.system)][request.start : request.stop]
            )
    return selection.result()


def told_shuffled(procedure, data, order, goal="max", **options):
    """All the data, in blocks of any size, in any order, some of them overlapping."""
    rng = np.random.default_rng(order)
    blocks = []
    for i, row in enumerate(data):
        cuts = np.unique(
            [0, len(row), *rng.integers(0, len(row), 6), *rng.integers(0, 80, rng.integers(0, 20))]
        )
        blocks += [(i, start, stop + rng.integers(0, 3)) for start, stop in zip(cuts, cuts[1:])]
    selection = simselect.Selection(procedure, names_of(data), goal=goal, **options)
    for place in rng.permutation(len(blocks)):
        i, start, stop = blocks[place]
        selection.tell(str(i), start, data[i][start:stop])
    assert selection.done
    return selection.result()


def by_the_clock(clock, model, systems, procedure, workers=0, on_event=None, **options):
    """What `select` gives when `max_seconds` is measured by this clock."""
    inputs, choice, _ = _checked(model, systems, procedure, workers, None, True, on_event, **options)
    with Driver(inputs, choice, None, clock=clock) as driver:
        return driver.run(on_event, progress=False)


def answer(result):
    """All of a result that must not depend on the workers."""
    return result.model_dump(exclude={"cost"})


def counts(result):
    return [system.n for system in result.systems]


def write(folder, **files):
    """Write `name_ext=text` as name.ext, and return the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / ".".join(name.rsplit("_", 1))).write_text(textwrap.dedent(text), "utf-8")
    return folder


def process(command, cwd, env=None, timeout=120):
    return subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=timeout,
    )


@functools.cache
def _fork_server():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-m", "tests.fork_server"], cwd=ROOT, text=True, **pipes)


def cli(*arguments, cwd, env=None, timeout=120):
    """The command line in a process of its own. With `env`, which Python may read as it starts, a fresh one."""
    if env is not None or not hasattr(os, "fork"):
        return process([*SIMSELECT, *arguments], cwd, env, timeout)
    with tempfile.NamedTemporaryFile("r") as out, tempfile.NamedTemporaryFile("r") as err:
        request = {"arguments": list(map(str, arguments)), "cwd": str(cwd), "env": dict(os.environ)}
        request |= {"stdout": out.name, "stderr": err.name, "timeout": timeout}
        print(json.dumps(request), file=_fork_server().stdin, flush=True)
        status = int(_fork_server().stdout.readline())
        return subprocess.CompletedProcess(arguments, status, out.read(), err.read())


def script(folder, source, **options):
    done = process([sys.executable, write(folder, script_py=source) / "script.py"], folder, **options)
    assert done.returncode == 0, done.stderr
    return done


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return outcome


def marked_processes(mark):
    """The live processes that were started, directly or not, with TEST_MARK=mark or in the folder `mark`."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            # Ray's workers overwrite their environment when they set their title.
            if (
                f"TEST_MARK={mark}".encode() in (entry / "environ").read_bytes()
                or (entry / "cwd").resolve() == mark
            ):
                found.append(int(entry.name))
        except OSError:
            pass
    return found


def reported(folder):
    with FolderReader.opened(folder) as archive:
        return stored_result(archive)
