"""What each shipped example gives. After a change that is meant to alter it: python -m tests.examples.record"""

import json
import re
import shutil
import tempfile
from pathlib import Path

from simselect.cli import catalogue
from simselect.records import Cost
from tests.driving import cli, reported

RECORDED = Path(__file__).parent / "recorded"
NAMES = sorted(catalogue._studies())


def can_run(name):
    return name != "bank" or shutil.which("Rscript") is not None


def run_example(name, folder):
    """Return the fields that the run printed, and the result that its run folder reports."""
    assert cli("example", name, "study", cwd=folder).returncode == 0
    done = cli("run", "study/study.toml", "--workers", 0, "--run-dir", folder / "run", "--json", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr.lower()
    return json.loads(done.stdout), reported(folder / "run")


def forms_of(result):
    """By file suffix. Times are left out, and so is what matplotlib draws, which changes with its version."""
    timeless = result.model_copy(update={"cost": Cost()})
    fields = json.loads(timeless.model_dump_json())
    for step in fields["search"]["steps"] if result.search else ():
        step["estimate"] = float(f"{step['estimate']:.6g}")  # A fit's later digits depend on the processor.
    return {
        "json": json.dumps(_abridged(fields), indent=1) + "\n",
        "txt": f"{timeless}\n",
        "html": re.sub(r"(?s)<svg.*?</svg>|<style>.*?</style>", "", timeless.html()),
    }


def _abridged(value):
    """Of a long list, about forty items and its length."""
    if isinstance(value, dict):
        return {key: _abridged(item) for key, item in value.items()}
    if isinstance(value, list) and len(value) > 80:
        return [len(value), *map(_abridged, value[:: len(value) // 40])]
    if isinstance(value, list):
        return list(map(_abridged, value))
    return value


if __name__ == "__main__":
    for name in filter(can_run, NAMES):
        with tempfile.TemporaryDirectory() as folder:
            _, result = run_example(name, Path(folder))
            for suffix, text in forms_of(result).items():
                (RECORDED / f"{name}.{suffix}").write_text(text, "utf-8", newline="\n")
