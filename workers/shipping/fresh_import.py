"""What a new process on this machine finds when it imports the model's modules.

A value on which it agrees with a worker, and the caller does not, was changed after the import. A value on which the
two differ belongs to each process, as a handle or a scratch folder does.
"""

import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from workers.inspection.marks import Mark
from workers.inspection.outline import Place, marks_of
from workers.processes import loading
from workers.shipping.changes import outline_at
from workers.shipping.pinned_modules import PinnedModules

LONGEST_SECONDS = 120
MOST_REMEMBERED = 8
# It takes the caller's import path before it imports anything of ours.
_PROGRAM = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from workers.shipping.fresh_import import serve
serve(sys.argv[1])
"""

_remembered: dict[bytes, dict[Place, Mark]] = {}


def fresh_marks(roots: list[Place], modules: PinnedModules, folder: str) -> dict[Place, Mark] | None:
    """None if the modules cannot be imported here. The answer is kept while they and the environment stay the same."""
    path = [os.path.abspath(entry) for entry in sys.path]
    request = pickle.dumps(path) + pickle.dumps((roots, modules))
    key = hashlib.sha256(request + repr((folder, sorted(os.environ.items()))).encode()).digest()
    if key not in _remembered:
        if (marks := _ask(request, folder)) is None:
            return None
        if len(_remembered) >= MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = marks
    return _remembered.get(key)


def _ask(request: bytes, folder: str) -> dict[Place, Mark] | None:
    with tempfile.TemporaryDirectory(prefix="simselect-", ignore_cleanup_errors=True) as scratch:
        answer = Path(scratch, "marks")
        try:
            subprocess.run(
                [sys.executable, "-P", "-c", _PROGRAM, str(answer)],
                input=request,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=folder,
                timeout=LONGEST_SECONDS,
                check=True,
            )
            return pickle.loads(answer.read_bytes())
        except (subprocess.SubprocessError, OSError):
            return None


def serve(answer: str) -> None:
    roots, modules = pickle.load(sys.stdin.buffer)
    loading.set()
    modules.pin()
    Path(answer).write_bytes(pickle.dumps(marks_of(outline_at(roots))))
    os._exit(0)  # A thread that a module started could keep this process alive.
