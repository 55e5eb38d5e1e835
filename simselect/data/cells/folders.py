"""Finds the files of output among some paths, and in folders."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from orchestrator.storage.database import FILE
from procedures.core.wording import listing
from workers.errors import InputError

# Some of these cannot be read. They are refused, since skipping one could lose a system.
TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".out", ".json", ".jsonl", ".ndjson", ".parquet"}
TABLE_SUFFIXES |= {".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".gz", ".feather"}
HIDDEN = (".", "~$", "__")  # how the names start of what systems and editors leave behind
MOST_FILES = 100_000


@dataclass(frozen=True)
class Files:
    source: str  # what to call them together
    paths: list[Path]
    skipped: list[str]  # the names of the others in the folders

    def names(self) -> list[str]:
        """Each one's path without its suffix, from the folder that they share."""
        whole = [Path(os.path.abspath(path)) for path in self.paths]
        levels = zip(*(path.parent.parts for path in whole))
        shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
        named: dict[str, Path] = {}
        for path, given in zip(whole, self.paths):
            name = "/".join(path.with_suffix("").parts[shared:])
            if name in named:
                raise InputError(
                    f"{named[name]} and {given} have the same name, so they may hold the same runs. Give only one."
                )
            named[name] = given
        return list(named)


def find_files(given: Sequence[Path]) -> Files:
    paths: list[Path] = []
    skipped: list[str] = []
    for path in given:
        if not os.path.isdir(path) or _is_run_folder(path):
            paths.append(path)
            continue
        inside = sorted(_files_in(path), key=_in_natural_order)
        tables = [file for file in inside if file.suffix.lower() in TABLE_SUFFIXES]
        others = [file.name for file in inside if file.suffix.lower() not in TABLE_SUFFIXES]
        if not tables:
            held = f"only {listing(others)}" if others else "no files"
            raise InputError(
                f"{path} holds {held}. A folder is searched for CSV, TSV, xlsx, JSON Lines and Parquet files, by "
                "their endings. Name any others one by one."
            )
        paths += tables
        skipped += others
    source = str(given[0]) if len(given) == 1 else f"{given[0]} and {len(given) - 1:,} more"
    return Files(source, paths, skipped)


def _is_run_folder(path: Path) -> bool:
    return os.path.exists(path / FILE)


def _files_in(folder: Path) -> Iterator[Path]:
    count = 0
    for parent, folders, names in os.walk(folder, onerror=_refuse_unreadable):
        shown = [name for name in folders if not name.startswith(HIDDEN)]
        folders[:] = [name for name in shown if not _is_run_folder(Path(parent, name))]
        count += len(names)
        if count > MOST_FILES:
            raise InputError(f"{folder} holds over {MOST_FILES:,} files, which is the limit. Join them.")
        yield from (Path(parent, name) for name in names if not name.startswith(HIDDEN))


def _refuse_unreadable(error: OSError) -> None:
    raise InputError(f"Cannot read {error.filename}: {error.strerror}.")


def _in_natural_order(path: Path) -> list[str | int]:
    """So that run2 comes before run10."""
    pieces = re.split(r"([0-9]+)", path.as_posix())
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]
