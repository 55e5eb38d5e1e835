"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import os
import re
from pathlib import Path

from orchestrator.storage.database import FILE
from workers.errors import InputError

MOST_BYTES = 200 * 10**6
_MARKS = [  # UTF-32's marks start with UTF-16's, so they go first.
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
]


def read_bytes(path: Path) -> bytes:
    if os.path.exists(path / FILE):
        raise InputError(
            f"{path} is a run folder. `simselect report --csv FILE` writes its output as a table."
        )
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{path} is over the limit of {MOST_BYTES // 10**6} MB. From Python, pass a mapping instead."
        )
    return data


def decode(data: bytes, path: Path) -> tuple[str, str]:
    """The text, with newlines as \\n, and the name of the encoding."""
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    even = data[0:2000:2].count(0)
    odd = data[1:2000:2].count(0)
    if not marked and max(even, odd) > min(len(data), 2000) / 4:
        marked = ["UTF-16-LE" if odd > even else "UTF-16-BE"]
    for encoding in marked[:1] or ["UTF-8", "Windows-1252", "Latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text.rstrip("\0"):
            if not encoding.startswith("UTF"):
                _refuse_unless_western(data, path)
            return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n"), encoding
    raise InputError(f"{path} is not text, or is damaged. Save it as UTF-8 text, or a table as CSV or xlsx.")


def _refuse_unless_western(data: bytes, path: Path) -> None:
    """A code page is not marked. Western text has the odd accent; other scripts, and UTF-8, have runs of them."""
    if found := re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data):
        line = data.count(b"\n", 0, found.start()) + 1
        raise InputError(
            f"{path}, line {line}: the text is neither UTF-8 nor Western European, or mixes the two, so its "
            "letters cannot be told. Save it as UTF-8 (in Excel, 'CSV UTF-8'), or as xlsx."
        )
