"""Release 0.2.0 stored a system's outcome in words alone. This reads those words, which can no longer change."""

import re

from procedures.core.verdict import Standing

_FORMS = {
    Standing.BEHIND: r"behind (.*)",
    Standing.WITHIN_DELTA: r"at most \S+ better than (.*)",
    Standing.SEEMS_BEHIND: r"seems behind (.*)",
    Standing.MATCHED: r"matched by (.*)",
    Standing.MEETS: r"meets the limits",
    Standing.MEETS_NARROWLY: r"meets the limits, with too little room",
    Standing.MISSES: r"misses .*",
    Standing.SEEMS_TO_MISS: r"seems to miss .*",
    Standing.TOO_LITTLE_ROOM: r"too little room on .*",
    Standing.ON_THE_FRONT: r"on the front so far",
    Standing.NEEDS_ABOUT: r"needs about .*",
    Standing.NEEDS_MORE: r"needs .*",
}


def standing_in(outcome: str) -> tuple[str, str | None]:
    """The standing, and the system that the words name."""
    for standing, form in _FORMS.items():
        if found := re.fullmatch(form, outcome, re.DOTALL):
            return standing.value, found[1] if found.groups() else None
    return outcome.replace(",", "").replace(" ", "_"), None  # The others are their own words.
