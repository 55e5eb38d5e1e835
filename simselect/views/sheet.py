"""Paragraphs and tables, as text or as HTML. Whatever a user has named stays text in both."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from workers.printable import printable

MOST_ROWS = 20
MOST_ROWS_IF_ALL = 30  # A table that would leave out only a few has them all.
LINE_CHARACTERS = 100  # of a paragraph
WIDEST_TABLE_CHARACTERS = 135  # In a wider one, long names give way to numbers; failing that, it is folded.
TABLE_CHARACTERS = 120  # that such a table is fitted to
HEADLINE_CHARACTERS = 145  # beyond which a headline is wrapped. Five ordinary names are within it.
GAP = "  "
SEE_ALL = "`estimates` has them all, as does --json."


@dataclass(frozen=True)
class Column:
    """A column holds cells that are already text."""

    heading: str
    cells: Sequence[str]
    is_words: bool = False  # Words go to the left, and numbers to the right.
    is_key: bool = False  # whether it says which row this is, and so is in every piece of a folded table

    @property
    def width(self) -> int:
        return max(cell_len(printable(text)) for text in (self.heading, *self.cells))

    def lines(self) -> list[str]:
        """The heading, a rule and the cells, padded to one width."""
        heading, *cells = map(printable, (self.heading, *self.cells))
        width = self.width
        return [self._padded(text, width) for text in (heading, "-" * width, *cells)]

    def _padded(self, text: str, width: int) -> str:
        gap = " " * (width - cell_len(text))
        return text + gap if self.is_words else gap + text


@dataclass(frozen=True)
class TextTable:
    """A table prints its columns side by side, each as wide as its widest cell."""

    columns: Sequence[Column]

    @property
    def width(self) -> int:
        return sum(column.width + len(GAP) for column in self.columns) - len(GAP)

    def text(self) -> str:
        pieces = [self] if self.width <= WIDEST_TABLE_CHARACTERS else self._pieces()
        return "\n\n".join(piece._side_by_side() for piece in pieces)

    def _side_by_side(self) -> str:
        rows = zip(*(column.lines() for column in self.columns))
        return "\n".join(GAP.join(row).rstrip() for row in rows)

    def _pieces(self) -> list["TextTable"]:
        """Each has the keys, and as many of the other columns as fit."""
        keys = [column for column in self.columns if column.is_key]
        pieces: list[list[Column]] = []
        for column in self.columns:
            if column.is_key:
                continue
            if not pieces or TextTable([*pieces[-1], column]).width > TABLE_CHARACTERS:
                pieces.append(keys.copy())
            pieces[-1].append(column)
        return list(map(TextTable, pieces))


Part = str | TextTable


@dataclass(frozen=True)
class Sheet:
    """A sheet is all that is printed of an answer, in a terminal or a notebook. The page reuses its words."""

    headline: str
    promise: str
    parts: list[Part]
    warnings: list[str]
    aside: str = ""  # a line under the promise
    reading: Sequence[str] = ()  # what was reduced or left out as the output was read

    def text(self, warnings: bool = True) -> str:
        headline = printable(self.headline)
        blocks = [headline if cell_len(headline) <= HEADLINE_CHARACTERS else wrapped(self.headline)]
        for part in self._all_parts(warnings):
            blocks.append(part.text() if isinstance(part, TextTable) else wrapped(part))
        return "\n\n".join(blocks)

    def html(self, picture: str) -> str:
        """For a notebook. The picture, from `main_picture`, goes under the first table, or else under the promise."""
        from simselect.views.markup import render  # Only HTML needs Jinja.

        parts = self._all_parts(warnings=True)
        tables = [place for place, part in enumerate(parts) if isinstance(part, TextTable)]
        cut = tables[0] + 1 if tables else 1
        return str(
            render(
                "sheet.html", headline=self.headline, above=parts[:cut], picture=picture, below=parts[cut:]
            )
        )

    def _all_parts(self, warnings: bool) -> list[Part]:
        parts: list[Part] = [self.promise]
        if self.aside:
            parts.append(self.aside)
        parts += self.parts
        if self.reading:
            parts.append(" ".join(self.reading))
        if warnings:
            parts += [f"Warning: {warning}" for warning in self.warnings]
        return parts


def rows_to_print(count: int) -> int:
    return count if count <= MOST_ROWS_IF_ALL else MOST_ROWS


def wrapped(paragraph: str) -> str:
    return textwrap.fill(
        printable(paragraph), LINE_CHARACTERS, break_long_words=False, break_on_hyphens=False
    )
