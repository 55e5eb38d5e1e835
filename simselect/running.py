"""Runs a study for the command line, and prints what came of it."""

import contextlib
import json
import re
import secrets
import shlex
import time
from collections.abc import Container, Iterator
from pathlib import Path
from typing import IO

from orchestrator.archive import Archive
from orchestrator.database import FILE
from simselect import terminal
from simselect.analysis import Analysis
from simselect.analysis_summary import analysis_summary
from simselect.display import notices
from simselect.keeping import Keeping
from simselect.recorded import Recording
from simselect.report.used import write_csv
from simselect.result import Result
from simselect.run import Run
from simselect.sheet import wrapped
from simselect.stored import read_stored
from simselect.study import Study
from simselect.summary import summary
from workers.errors import Error, InputError


def new_run_dir(study: Study) -> Path:
    return Path(
        "simselect-runs", f"{study.folder.name}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
    )


def run_study(study: Study, run_dir: Path, address: str | None, verify: bool, as_json: bool) -> int:
    """Return the exit status."""
    resume, opened = f"simselect resume {shlex.quote(str(run_dir))}", []

    def on_open() -> None:
        opened.append(True)
        terminal.say(f"Run folder: {run_dir}")

    try:
        terminal.stop_on_signals()
        with terminal.prints_to_stderr(), notices() as logged:
            question, staffing = study.load(run_dir, address)
            run = Run(question, staffing, Keeping(run_dir, verify, on_open))
            result = run.answer(None, progress=True)
    except KeyboardInterrupt:
        with contextlib.suppress(Error), Archive.opened(run_dir) as archive:
            show(read_stored(archive).result, as_json)
            terminal.say(f"Interrupted, and saved. Continue with: {resume}")
        terminal.leave_interrupted()
    except Error as error:
        if opened and not isinstance(error, InputError):
            error.add_note(f"\nThe finished replications are saved. Once that is mended: {resume}")
        raise
    show(result, as_json, logged.said)
    if result.status != "selected":
        terminal.say(_how_to_go_on(run, resume))
    cost = result.cost
    simulating = cost.wall_seconds - cost.startup_seconds
    if cost.workers and cost.startup_seconds > simulating:
        advice = (
            "; --workers 0 gives the same answer sooner" if cost.model_seconds < cost.wall_seconds else ""
        )
        terminal.say(
            f"Ray's start took longer ({cost.startup_seconds:.1f} s) than the simulation ({simulating:.1f} s){advice}."
        )
    return 0 if result.status == "selected" else terminal.STOPPED


def _how_to_go_on(run: Run, resume: str) -> str:
    if run.contest.done:
        return f"Continue with: {resume} --set max_replications=N"
    if isinstance(run.question.model, Recording):
        return f"Add the replications that are needed to the data, then run the study again, or: {resume}"
    return f"Continue with: {resume}"


def show(found: Result | Analysis, as_json: bool, said: Container[str] = ()) -> None:
    if as_json:
        print(_ascii_json(found), flush=True)
    else:
        sheet = summary(found) if isinstance(found, Result) else analysis_summary(found)
        print(sheet.text(warnings=False), flush=True)
    for warning in found.warnings:
        if warning not in said:
            terminal.say("\n" + wrapped(f"Warning: {warning}"))


def _ascii_json(found: Result | Analysis) -> str:
    """With JSON's own escapes, since stdout may have any encoding."""
    return re.sub(r"[^\x00-\x7e]+", lambda run: json.dumps(run[0])[1:-1], found.model_dump_json(indent=2))


def report(run_dir: Path, as_json: bool, html: Path | None, csv: Path | None) -> None:
    if html is not None and html == csv:
        raise InputError(f"--html and --csv are both {html}. Name two files.")
    with Archive.opened(run_dir) as archive:
        stored = read_stored(archive)
        if html is not None:
            from simselect.report.page import page  # Matplotlib is slow to import.

            text = page(stored)
            with _writing(html, "utf-8") as file:
                file.write(text)
        if csv is not None:
            with _writing(csv, "utf-8-sig") as file:  # Without the mark, Excel garbles accents.
                write_csv(stored, file)
    show(stored.result, as_json)


@contextlib.contextmanager
def _writing(path: Path, encoding: str) -> Iterator[IO[str]]:
    if path.resolve().name.startswith(FILE):
        raise InputError(f"{path} would overwrite a run. Name another file.")
    try:
        with path.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name another file.") from None
    terminal.say(f"Wrote {path}")
