"""Starting a program, and what to say of how it ended."""

import codecs
import locale
import os
import subprocess
from typing import Any

from workers.models.output.columns import BadOutput
from workers.platforms import command_line

MOST_STDERR_LINES = 20  # in a message
MOST_STDERR_CHARACTERS = 4000


def start(arguments: list[str], folder: str | None, **streams: Any) -> "subprocess.Popen[bytes]":
    """In a session of its own, so that all that it starts can be ended with it."""
    name = arguments[0]
    if folder is not None and os.path.dirname(name):  # A program that is not in the copy is where it was.
        in_copy = os.path.join(folder, name)
        arguments = [in_copy if os.path.exists(in_copy) else os.path.abspath(name), *arguments[1:]]
    try:
        return subprocess.Popen(arguments, cwd=folder, start_new_session=True, **streams)
    except OSError as error:
        is_beside = not os.path.dirname(name) and os.path.isfile(name)
        fix = f" Write ./{name} for the file there." if is_beside else ""
        raise BadOutput(f"{name!r} could not start in {os.getcwd()}: {error.strerror}.{fix}") from None


def decoded(data: bytes) -> str:
    """UTF-8, or else what a program that follows this machine's locale writes."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode(locale.getencoding(), errors="replace")


def ending(status: int) -> str:
    return f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"


def failure(arguments: list[str], problem: str, errors: str) -> BadOutput:
    last_errors = "\n".join(errors.splitlines()[-MOST_STDERR_LINES:])[-MOST_STDERR_CHARACTERS:]
    separator = "\n" if "\n" in problem else " "
    stderr = f"{separator}Its stderr ends:\n{last_errors}" if last_errors else ""
    return BadOutput(f"`{command_line(arguments)}` {problem}{stderr}")
