"""Starting a program, and what to say of how it ended."""

import codecs
import locale
import os
import shutil
import subprocess
from typing import Any

from workers.models.output.columns import BadOutput, MissingMetric
from workers.models.programs.answers import NoSuchColumn, Unreadable
from workers.platforms import WINDOWS, batch_line, command_line, is_batch_file, program_files

MOST_SHOWN_LINES = 20  # of each of a program's outputs, in a message
MOST_SHOWN_CHARACTERS = 4000
FIRST_WINDOWS_FAULT = 0xC0000000  # Such statuses, as for a crash or a missing DLL, are known in hexadecimal.


def start(arguments: list[str], folder: str | None, **streams: Any) -> "subprocess.Popen[bytes]":
    """In a session of its own, so that all that it starts can be ended with it."""
    name, *rest = arguments
    words = [_located(name, folder), *rest]
    command = _for_batch_file(words) if is_batch_file(words[0]) else words
    try:
        return subprocess.Popen(command, cwd=folder, start_new_session=True, **streams)
    except OSError as error:
        is_beside = not WINDOWS and not os.path.dirname(name) and os.path.isfile(name)
        fix = f" Write ./{name} for the file there." if is_beside else ""
        raise BadOutput(f"{name!r} could not start in {os.getcwd()}: {error.strerror}.{fix}") from None


def _located(name: str, folder: str | None) -> str:
    """A program that is not in the private copy, `folder`, is where it was."""
    is_path = bool(os.path.dirname(name))
    if not WINDOWS and (folder is None or not is_path):
        return name
    for place in filter(None, [folder, os.getcwd()]):
        for file in program_files(name):
            path = os.path.join(place, file)
            if os.path.isfile(path):
                return os.path.normpath(path) if WINDOWS else path
    if is_path:
        return os.path.abspath(name)
    on_path = shutil.which(name) or name
    return on_path if is_batch_file(on_path) else name  # Windows itself looks only for an .exe.


def _for_batch_file(words: list[str]) -> str:
    try:
        return batch_line(words)
    except ValueError as error:
        raise BadOutput(
            f"{error.args[0]!r:.200} cannot be passed to the batch file {os.path.basename(words[0])}, as cmd would "
            'act on a ", a % or a line break in it. Put the value in a template, or start the program itself.'
        ) from None


def decoded(data: bytes) -> str:
    """UTF-8, or else what a program that follows this machine's locale writes. Lines end as Python's do."""
    return _characters(data).replace("\r\n", "\n")


def _characters(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode(locale.getencoding(), errors="replace")


def ending(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status}"
    if status >= FIRST_WINDOWS_FAULT:
        return f"exited with status 0x{status:X}"
    return f"exited with status {status}"


def failure(
    arguments: list[str], problem: str | Unreadable, errors: str, printed: str = "", written: str = ""
) -> BadOutput:
    """A program may give its reason on stderr, on stdout or in its output file."""
    message = f"`{command_line(arguments)}` {problem}"
    for place, text in (("output file", written), ("stdout", printed), ("stderr", errors)):
        if end := "\n".join(text.rstrip().splitlines()[-MOST_SHOWN_LINES:])[-MOST_SHOWN_CHARACTERS:]:
            separator = "\n" if "\n" in message.removeprefix(f"`{command_line(arguments)}`") else " "
            message += f"{separator}Its {place} ends:\n{end}"
    return MissingMetric(message) if isinstance(problem, NoSuchColumn) else BadOutput(message)
