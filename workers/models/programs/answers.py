"""Reads a number, or several by name, from what a program has printed or written."""

import contextlib
import json
import re
from typing import Any

MOST_SHOWN = 600  # characters of a program's output, in a message
_R_PRINT = re.compile(
    r"\[1\]\s+(\S+)|\[\s*([^\s,\]]+)\s*\]"
)  # and a list of one, as R's jsonlite writes a number
_DECIMAL_COMMA = re.compile(r"(\[1\]\s+)?[-+]?\d+,\d+([eE][-+]?\d+)?|\{.*:\s*-?\d+,\d+.*\}")
LOCALE_ADVICE = (
    "That looks like a decimal comma, which comes from the program's locale. Make it print a point: run it with "
    "LC_ALL=C, or in Java with -Duser.language=en."
)
WHAT_TO_PRINT = (
    'Make it print a number, or a JSON object of numbers such as {"wait": 1.5}; or set metrics. '
    "For a table, set reduce."
)


class Unreadable(Exception):
    """Its words follow the program's name, or that of its output file."""


class NoSuchColumn(Unreadable):
    """`reduce` names no column of the table, which is a fault of the input."""


class _RepeatedKeys:
    """A JSON object with all its entries, where a dict would hide one behind another."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        self._pairs = pairs

    def keys(self) -> list[str]:
        return [key for key, _ in self._pairs]

    def items(self) -> list[tuple[str, Any]]:
        return self._pairs

    def __repr__(self) -> str:
        return repr(dict(self._pairs))


def _json_object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | _RepeatedKeys:
    pairs = [(key, value[0] if type(value) is list and len(value) == 1 else value) for key, value in pairs]
    entries = dict(pairs)
    return entries if len(entries) == len(pairs) else _RepeatedKeys(pairs)


def number_in(line: str) -> float | None:
    text = line.strip()
    if printed := _R_PRINT.fullmatch(text):
        text = printed[1] or printed[2]
    with contextlib.suppress(ValueError):
        return float("nan" if text == "NA" else text)
    return None


def final_answer(lines: list[str]) -> tuple[Any, int] | None:
    """The answer that these lines end with, and the line that it starts on."""
    if not lines:
        return None
    last = len(lines) - 1
    if (number := number_in(lines[last])) is not None:
        return number, last
    if not lines[last].rstrip().endswith("}"):
        return None
    for start in range(last, -1, -1):
        if lines[start].lstrip().startswith("{"):
            with contextlib.suppress(ValueError):
                return json.loads("\n".join(lines[start:]), object_pairs_hook=_json_object), start
    return None


def is_inside_json(lines: list[str]) -> bool:
    """Whether the last line is part of an object that is not yet closed."""
    starts = [at for at, line in enumerate(lines) if line.startswith("{")]
    if not starts:
        return False
    text = "\n".join(lines[starts[-1] :])
    try:
        json.JSONDecoder().raw_decode(text)
    except json.JSONDecodeError as error:
        return error.pos >= len(text.rstrip())
    return False


def no_answer(lines: list[str], verb: str) -> Unreadable:
    if not lines:
        return Unreadable(f"{verb} nothing. {WHAT_TO_PRINT}")
    last = lines[-1].strip()
    advice = LOCALE_ADVICE if has_decimal_comma(last) else WHAT_TO_PRINT
    return Unreadable(f"{verb} {last[-200:]!r} last, which is neither a number nor a JSON object. {advice}")


def has_decimal_comma(text: str) -> bool:
    return _DECIMAL_COMMA.fullmatch(text.strip()) is not None


def matches(metric: str, pattern: str, text: str, verb: str) -> list[str]:
    found = re.findall(pattern, text, re.MULTILINE)
    if not found:
        shown = f"It ends:\n{text.rstrip()[-MOST_SHOWN:]}" if text.strip() else "It is empty."
        raise Unreadable(f"{verb} nothing that matches {pattern}, the pattern for {metric!r}. {shown}")
    return found


def number_matched(metric: str, pattern: str, match: str, verb: str) -> float:
    if (number := number_in(match)) is None:
        advice = LOCALE_ADVICE if has_decimal_comma(match) else "Put the group around the number alone."
        raise Unreadable(
            f"{verb} {match!r:.200} where {pattern}, the pattern for {metric!r}, has its group, and that is "
            f"not a number. {advice}"
        )
    return number
