"""Numbers as they are typed: with a decimal point or a decimal comma, and perhaps thousands separators."""

import re

_SPACES = "\u00a0\u202f\u2009'\u2019 "
_MONEY = r"[A-Z]{0,2}\$|[£€¥₹₩₽₺₪]|USD|EUR|GBP|CHF|SEK|NOK|DKK|PLN|kr\.?|zł"
_AMOUNT = re.compile(  # Accountants put a negative sum in brackets.
    rf"(?P<open>\()?(?P<sign>[-+\u2212]?)(?P<before>{_MONEY})?\s*(?P<number>.*?\d)\s*(?P<after>%|{_MONEY})?(?P<close>\))?"
)
# Excel writes these in its user's language.
TRUTHS = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"], True)
TRUTHS |= dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], False)


class Exact(str):
    """A cell that a spreadsheet holds as a number, so that no convention applies to it."""

    __slots__ = ()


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


def without_unit(cell: str) -> tuple[str, str]:
    """A percentage or a sum of money as its number and its unit. Anything else is left as it is."""
    found = _AMOUNT.fullmatch(cell)
    if (
        found is None
        or bool(found["before"]) == bool(found["after"])
        or bool(found["open"]) != bool(found["close"])
    ):
        return cell, ""
    number = "-" * bool(found["open"]) + found["sign"] + found["number"]
    return (number, found["before"] or found["after"]) if is_number(number) else (cell, "")


def is_amount(cell: str) -> bool:
    return is_number(without_unit(cell)[0])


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


def number_in(cell: str) -> float:
    """Of a cell that is a number, before the table's mark is known. A point is tried first."""
    return float(plain(cell, "." if fits(cell, ".") else ","))
