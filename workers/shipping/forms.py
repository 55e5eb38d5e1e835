"""The form of a value is its text, with a blank for each part that this process can show to be its own."""

import contextlib
import os
import re
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from pathlib import PurePath
from typing import Any

import psutil

from workers.inspection.marks import path_of_file
from workers.inspection.reach import attributes, is_own_instance
from workers.platforms import WINDOWS, is_address

# The blanks. HANDLE stands for a pointer, a descriptor or shared memory.
ID, CHILD, PORT, HANDLE, TEMPORARY, WORKING_FOLDER, MODULE_FOLDER = map(chr, range(0xE000, 0xE007))
LEAST_ID = 1024  # A smaller number is far likelier a count than a port or another process's id.
LEAST_ADDRESS = 2**32  # Some builds of Python keep their heap lower, but so large a number could be a budget.
MOST_CHARACTERS = 20_000  # of a text that may hold a name
_TEMPFILE_LETTERS = re.compile(r"[a-z0-9_]{8}")


def text_of(value: Any) -> str | None:
    """None if the value cannot belong to a process. An open file stands for its path, as a shelf does."""
    if type(value) is int and not 0 < value < sys.maxsize:
        return None
    if type(value) in (int, str, datetime) or issubclass(type(value), PurePath | uuid.UUID):
        return str(value) if len(str(value)) <= MOST_CHARACTERS else None
    if str(type(value).__module__).startswith("multiprocessing"):  # A copy would share the caller's memory.
        return HANDLE
    return path_of_file(value) or (None if is_own_instance(value) else _scratch_file_of(value))


def _scratch_file_of(holder: Any) -> str | None:
    """The first that it names, even if that one is not there: a shelf makes some of its files on first use."""
    paths = list(filter(_is_scratch, _texts_in(holder)))
    return paths[0] if any(map(os.path.isfile, paths)) else None


def _is_scratch(path: str) -> bool:
    return str(os.getpid()) in path or _is_temporary(path) or _is_temporary(os.path.dirname(path))


def _texts_in(holder: Any, depth: int = 1) -> Iterator[str]:
    for part in attributes(holder).values():
        if issubclass(type(part), bytes):
            yield part[:MOST_CHARACTERS].decode(errors="replace")
        elif issubclass(type(part), str | PurePath):
            yield os.fspath(part)[:MOST_CHARACTERS]
        elif depth:
            yield from _texts_in(part, depth - 1)


class ThisProcess:
    """It keeps what it has looked up, so make one for each use."""

    def form_of(self, value: Any, module: str) -> str | None:
        if type(value) is int and value >= LEAST_ADDRESS and is_address(value):
            return HANDLE
        if type(value) is int and (path := self._file_at(value)):
            return HANDLE + self._blanked(path, module)
        text = text_of(value)
        return text and self._blanked(text, module)

    def _blanked(self, text: str, module: str) -> str:
        module_folder = os.path.dirname(getattr(sys.modules.get(module), "__file__", None) or "")
        form, start = "", 0
        for blank, folder in ((MODULE_FOLDER, module_folder), (WORKING_FOLDER, os.getcwd())):
            if os.path.basename(folder) and (text + os.sep).startswith(folder + os.sep):
                form, start = blank, len(folder)
        for step in re.compile(r"[^/\\]+|[/\\]").finditer(text, start):
            is_temporary = _is_temporary(text[: step.end()])
            form += TEMPORARY * len(step[0]) if is_temporary else re.sub(r"\d+", self._blank, step[0])
        return form

    def _blank(self, digits: re.Match[str]) -> str:
        number = int(digits[0])
        if number == os.getpid():
            return ID
        return digits[0] if number < LEAST_ID else self._children_and_ports.get(number, digits[0])

    @cached_property
    def _children_and_ports(self) -> dict[int, str]:
        children = psutil.Process().children(recursive=True)
        blanks = {child.pid: CHILD for child in children}
        for process in [psutil.Process(), *children]:
            with contextlib.suppress(psutil.Error):
                blanks |= {one.laddr.port: PORT for one in process.net_connections() if not one.raddr}
        return blanks

    def _file_at(self, descriptor: int) -> str | None:
        is_file = descriptor > 2 and not WINDOWS and os.path.isfile(f"/dev/fd/{descriptor}")
        return self._open_files.get(descriptor) if is_file else None

    @cached_property
    def _open_files(self) -> dict[int, str]:
        return {file.fd: file.path for file in psutil.Process().open_files()}


def _is_temporary(path: str) -> bool:
    """Whether `tempfile` made the last part of the path. What it makes is for its owner alone."""
    parent, name = os.path.split(path)
    is_usual = name.startswith(tempfile.gettempprefix()) or parent == tempfile.gettempdir()
    if not is_usual or not _TEMPFILE_LETTERS.search(name) or not os.path.exists(path):
        return False
    return WINDOWS or not os.stat(path).st_mode & (stat.S_IRWXG | stat.S_IRWXO)
