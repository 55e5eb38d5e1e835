"""An earlier release, unpacked from git, as a baseline."""

import contextlib
import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
COMMITS = {"0.1.0": "bf3a41f", "0.2.0": "852a12f", "0.3.0": "5605a4b"}
PACKAGES = "simselect", "orchestrator", "procedures", "workers"


@contextlib.contextmanager
def unpacked(version: str) -> Iterator[Path]:
    """A folder to put on PYTHONPATH. In place of a version, any name that git has for a commit will do."""
    archive = subprocess.check_output(["git", "archive", COMMITS.get(version, version), *PACKAGES], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)
