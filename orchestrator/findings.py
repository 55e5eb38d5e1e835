"""A call's findings, each under the key that its run folder knows it by.

A key names one fault, so a fault that is found again is said once. The workers and the table reader know nothing of
`Finding`, and give a message under a key. The key's first word says which kind it is.
"""

from collections.abc import Mapping, Sequence

from procedures.core.finding import Finding, Kind, lone
from workers.reducing import open_keys
from workers.unsteady import unsteady_in

Findings = dict[str, Finding]

LEAK = "leak"
REPEATS = "repeats"
SET_ORDER = "order"
ROW_ORDER = "sorted rows"

# Any other key is a doubt about how a table, or a program's output, was read.
_KINDS: dict[str, Kind] = {
    LEAK: "leak",
    REPEATS: "does_not_repeat",
    "unsteady": "does_not_repeat",
    "uncopied": "does_not_repeat",
    "seed": "ignores_seed",
    "template": "generator",
    "unseeded": "generator",
    "twins": "generator",
    "set-up": "set_up_draws",
    "files": "shared_files",
    SET_ORDER: "set_order",
    "unsent": "not_sent",
    "placeholder": "placeholder",
    "dollar": "placeholder",
    "spelling": "placeholder",
    "output": "left_out",
    "sorted": "row_order",
}
_BEFORE_A_METRIC = ("gaps", "words", "mixed", "matches")


def found(key: str, message: str, systems: Sequence[str] = (), metric: str | None = None) -> Findings:
    word, _, rest = key.partition(" ")
    in_key = lone([rest] if word in _BEFORE_A_METRIC else unsteady_in([key]))
    return {key: Finding(_KINDS.get(word, "reading"), message, list(systems), metric or in_key)}


def from_messages(messages: Mapping[str, str]) -> Findings:
    return {key: found(key, message)[key] for key, message in messages.items()}


def notes_and_warnings(findings: Findings) -> tuple[list[str], list[Finding]]:
    """A note only says how the output was read, and goes to a result's `reading`."""
    notes, warnings = open_keys(findings)
    return sorted(findings[key].message for key in notes), [findings[key] for key in warnings]
