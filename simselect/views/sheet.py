"""Paragraphs and tables, as text or as HTML. Whatever a user has named stays text in both."""

import html
import math
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from rich.cells import cell_len

from simselect.printable import printable

MOST_ROWS = 20


def escaped(text: str) -> str:
    # A notebook's MathJax would read what stands between two dollar signs, unless they are set apart.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def note_html(text: str) -> str:
    return f'<p class="note">{escaped(text)}</p>'


def formatter(values: Iterable[float | None]) -> Callable[[float | None], str]:
    """Shows a column with equal decimals: four digits or more, and enough to tell its values apart."""
    known = sorted({value for value in values if value is not None})
    size = max(map(abs, known), default=0) or 1
    gap = min((high - low for low, high in zip(known, known[1:])), default=size)
    spread = known[-1] - known[0] if len(known) > 1 else size
    finest = min(size / 1000, max(gap, spread / 10_000), spread / 100)
    decimals = max(0, -math.floor(math.log10(max(finest, size * 1e-12, 1e-300))))
    style = f".{decimals}f" if 1e-4 < size < 1e12 else ".6g"
    return lambda value: "" if value is None else format(value + 0.0, style)


def interval_formatter(
    intervals: Iterable[tuple[float | None, float | None]], digits: int = 3
) -> Callable[[float | None], str]:
    """Shows a column with equal decimals: so many digits of the narrowest interval, and no more than seven in all."""
    known = [(low, high) for low, high in intervals if low is not None and high is not None]
    size = max((max(-low, high) for low, high in known), default=0) or 1
    finest = min((high - low for low, high in known if high - low > 1e-9 * size), default=size / 10)
    decimals = max(0, digits - 1 - math.floor(math.log10(max(finest, size * 1e-4, 1e-300))))
    style = f"z.{decimals}f" if 1e-4 < size < 1e12 else "z.4g"
    return lambda value: "" if value is None else format(value, style)


def signed(number: str) -> str:
    return f"+{number}" if number and float(number) > 0 else number


@dataclass(frozen=True)
class TextTable:
    header: list[str]
    rows: list[list[str]]
    words: tuple[int, ...] = (0,)  # the columns that are not numbers

    @staticmethod
    def of(columns: dict[str, list[str]], words: tuple[str, ...]) -> "TextTable":
        places = tuple(place for place, name in enumerate(columns) if name in words)
        return TextTable(list(columns), [list(row) for row in zip(*columns.values())], places)

    def text(self) -> str:
        rows = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*rows)]
        lines = []
        for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
            gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths)]
            cells = (cell + gaps[j] if j in self.words else gaps[j] + cell for j, cell in enumerate(row))
            lines.append("  ".join(cells).rstrip())
        return "\n".join(lines)

    def html(self) -> str:
        def line(row: list[str], tag: str) -> str:
            sides = ("left" if j in self.words else "right" for j in range(len(row)))
            cells = (f'<{tag} style="text-align:{side}">{escaped(c)}</{tag}>' for c, side in zip(row, sides))
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        return f"<table><thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Sheet:
    headline: str
    parts: list[str | TextTable]
    warnings: list[str] = field(default_factory=list)

    def text(self, warnings: bool = True) -> str:
        parts = self.parts + [f"Warning: {warning}" for warning in self.warnings if warnings]
        blocks = (part.text() if isinstance(part, TextTable) else wrapped(part) for part in parts)
        return "\n\n".join([printable(self.headline), *blocks])

    def html(self, picture: str) -> str:
        """The picture goes under the first table."""
        parts = self.parts + [f"Warning: {warning}" for warning in self.warnings]
        blocks = [part.html() if isinstance(part, TextTable) else f"<p>{escaped(part)}</p>" for part in parts]
        blocks.insert(
            next((j + 1 for j, part in enumerate(parts) if isinstance(part, TextTable)), 1), picture
        )
        return f"<div><p><strong>{escaped(self.headline)}</strong></p>{''.join(blocks)}</div>"


def wrapped(paragraph: str) -> str:
    return textwrap.fill(printable(paragraph), 100, break_long_words=False, break_on_hyphens=False)
