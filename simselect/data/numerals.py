"""Numbers as they are typed: with a decimal point or a decimal comma, and perhaps thousands separators."""

import re

_SPACES = "\u00a0\u202f\u2009'\u2019 "


class Exact(str):
    """A cell that a spreadsheet holds as a number, so that no convention applies to it."""


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{2,3}})*[{thousands}{_SPACES}]\d{{3}}"
    return re.compile(
        rf"[-+\u2212]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+\u2212]?\d+)?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(_SPACES + other), mark: ".", "\u2212": "-"})
    for mark, other in (".,", ",.")
}


def fits(cell: str, mark: str) -> bool:
    """Whether the cell is a number if `mark` is the decimal mark."""
    return type(cell) is Exact or _PATTERNS[mark].fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return fits(cell, ".") or fits(cell, ",")


def whole(cell: str) -> int | None:
    """The count that the cell holds, also if it is written as a float, as NumPy and pandas may."""
    if found := re.fullmatch(r"(-?\d{1,15})(?:[.,]0+)?", cell, re.ASCII):
        return int(found[1])
    if re.fullmatch(r"\d\.\d{15,}e\+0\d", cell, re.ASCII) and float(cell).is_integer():
        return int(float(cell))
    return None


def is_whole(cell: str) -> bool:
    return whole(cell) is not None


def plain(cell: str, mark: str) -> str:
    """A cell that fits the mark, as Python writes numbers."""
    return cell if type(cell) is Exact else cell.translate(_PLAIN[mark])
