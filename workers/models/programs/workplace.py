"""Where a program runs, and the files that it is given and gives back."""

import contextlib
import os
import secrets
import stat
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from workers.models.output.columns import BadOutput
from workers.models.programs.answers import Unreadable
from workers.models.programs.placeholders import filled
from workers.models.programs.templates import Template, is_inside
from workers.platforms import remove_file, remove_folder
from workers.processes import Watchdog
from workers.study_files import MOST_BYTES, MOST_FILES, StudyFiles, study_files

MOST_NAMED = 12  # files, in a message
SET_ASIDE = ".simselect-last-output"


class Workplace:
    """With templates or an output file, it is a private copy of the working directory."""

    def __init__(self, templates: Sequence[Template], output: str | None) -> None:
        self._templates = templates
        self._output = output
        self._copy: str | None = None
        self._watchdog: Watchdog | None = None
        self._ending = contextlib.ExitStack()
        self._left_out: list[str] = []  # the folders that the copy lacks
        self._set_aside: bytes | None = None  # what the last output file held when it was read

    @property
    def watchdog(self) -> Watchdog:
        """A timeout kills this worker, and must end its programs and remove its copy."""
        self._watchdog = self._watchdog or Watchdog()
        return self._watchdog

    @property
    def folder(self) -> str | None:
        """None for the working directory itself."""
        if self._copy is None and (self._templates or self._output):
            self._copy = self._make_copy()
        return self._copy

    def _make_copy(self) -> str:
        files = StudyFiles.of(os.getcwd())
        if files.contents is None:
            raise BadOutput(
                f"with templates or output, the program runs in a copy of {os.getcwd()}, but that has over "
                f"{MOST_FILES:,} files or {MOST_BYTES // 2**20} MiB. Run in a folder that holds only what it needs."
            )
        path = os.path.join(tempfile.gettempdir(), f"simselect-{secrets.token_hex(8)}")
        self._ending.enter_context(self.watchdog.watching_folder(path))
        os.mkdir(path, stat.S_IRWXU)
        self._ending.callback(remove_folder, path)
        self._left_out = files.unpack(path)
        return path

    def prepare(self, values: Mapping[str, Any]) -> None:
        """Fill the templates in, and remove the output file, so that a stale one is never read."""
        for template in self._templates:
            path = Path(self.folder or "", template.path)
            path.parent.mkdir(parents=True, exist_ok=True)
            remove_file(path)
            path.write_bytes(template.filled(values))
        if self._output is not None:
            path = self._output_path(values)
            path.parent.mkdir(parents=True, exist_ok=True)
            remove_file(path)

    def _output_path(self, values: Mapping[str, Any]) -> Path:
        name = filled(self._output or "", values)
        if not is_inside(name):
            raise BadOutput(f"output is {name!r} here, which is outside the program's folder.")
        return Path(self.folder or "", name)

    def read_output(self, values: Mapping[str, Any], watches: bool = False) -> bytes:
        """With `watches` the file is set aside, as the program is still running, and may not have finished it."""
        path = self._output_path(values)
        try:
            data = path.read_bytes()
        except OSError:
            raise Unreadable(
                f"did not write its output file {filled(self._output or '', values)!r}. {self._listing()}"
                f"{self.what_it_lacks()}"
            ) from None
        if watches and not path.is_symlink():
            os.replace(path, Path(self.folder or "", SET_ASIDE))
            self._set_aside = data
        else:
            remove_file(path)
        return data

    def last_output_if_grown(self) -> tuple[bytes, bytes] | None:
        """As it was read, and as it is now."""
        as_read, self._set_aside = self._set_aside, None
        path = Path(self.folder or "", SET_ASIDE)
        with contextlib.suppress(OSError):
            if as_read is not None and path.stat().st_size > len(as_read):
                return as_read, path.read_bytes()
        return None

    def written(self, values: Mapping[str, Any]) -> bytes:
        """What a program that failed has left in its output file."""
        with contextlib.suppress(OSError):
            return self._output_path(values).read_bytes() if self._output else b""
        return b""

    def what_it_lacks(self) -> str:
        """A sentence to add to a failure."""
        if not self._left_out:
            return ""
        return (
            f" It ran in a copy of the folder, without {', '.join(map(repr, self._left_out[:MOST_NAMED]))}."
        )

    def _listing(self) -> str:
        paths = sorted(study_files(self.folder or ""), key=os.path.getmtime, reverse=True)
        names = ", ".join(os.path.relpath(path, self.folder) for path in paths[:MOST_NAMED])
        more = f" and {len(paths) - MOST_NAMED:,} more" if len(paths) > MOST_NAMED else ""
        return f"Its folder holds, newest first: {names}{more}." if paths else "Its folder is empty."

    def close(self) -> None:
        self._ending.close()
        self._copy = None
        self._watchdog = None
