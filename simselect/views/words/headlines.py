"""A headline that lists systems."""

from procedures.core.wording import listing
from simselect.views.sheet import HEADLINE_CHARACTERS, TABLE_CHARACTERS

MOST_NAMED = 5


def with_names(opening: str, names: list[str]) -> str:
    """If the usual number of names would make it too long, it has as many as fit a table's width, and at least one."""
    headlines = [f"{opening}: {listing(names, most)}" for most in range(MOST_NAMED, 0, -1)]
    if len(headlines[0]) <= HEADLINE_CHARACTERS:
        return headlines[0]
    return next((one for one in headlines if len(one) <= TABLE_CHARACTERS), headlines[-1])
