"""Prints a result, and writes the files that were asked for."""

import contextlib
import itertools
import json
import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import IO

from orchestrator.storage.archive import FolderReader
from orchestrator.storage.database import FILE
from procedures.core.float_noise import tidied
from simselect.analysis import Analysis
from simselect.cli import terminal
from simselect.records import CurvePoint, Estimate
from simselect.result import Result
from simselect.run.folder_result import stored_result
from simselect.views.answers.lookup import summary
from simselect.views.exports.csv_export import write_csv, write_records
from simselect.views.sheet import wrapped
from workers.errors import InputError


def show(found: Result | Analysis, as_json: bool, said: Container[str] = ()) -> None:
    if as_json:
        print(_ascii_json(found), flush=True)
    else:
        print(summary(found).text(warnings=False), flush=True)
    for warning in found.warnings:
        if warning not in said:
            terminal.say("\n" + wrapped(f"Warning: {tidied(warning)}"))


def _ascii_json(found: Result | Analysis) -> str:
    """With JSON's own escapes, since stdout may have any encoding."""
    return re.sub(r"[^\x00-\x7e]+", lambda run: json.dumps(run[0])[1:-1], found.model_dump_json(indent=2))


def refuse_same(files: dict[str, Path | None]) -> None:
    for (one, path), (other, same) in itertools.combinations(files.items(), 2):
        if path and same and path.resolve() == same.resolve():
            raise InputError(f"{one} and {other} are both {path}. Name two files.")


def report(
    run_dir: Path,
    as_json: bool,
    html: Path | None,
    csv: Path | None,
    estimates: Path | None,
    curves: Path | None,
) -> None:
    refuse_same({"--html": html, "--csv": csv, "--estimates": estimates, "--curves": curves})
    with FolderReader.opened(run_dir) as archive:
        result = stored_result(archive)
        if html is not None:
            from simselect.views.page.document import page

            write_page(page(result, result._kept, archive), html)
        if csv is not None:
            with _writing(csv, "utf-8-sig") as file:  # Without the mark, Excel garbles accents.
                write_csv(archive, result, file)
    if estimates is not None:
        with _writing(estimates, "utf-8-sig") as file:
            write_records(Estimate, result.estimates, file)
    if curves is not None:
        with _writing(curves, "utf-8-sig") as file:
            write_records(CurvePoint, result.curves, file)
    show(result, as_json)


def write_page(text: str, path: Path) -> None:
    with _writing(path, "utf-8") as file:
        file.write(text)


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
