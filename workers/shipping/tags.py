"""Tells a number or a time that only sets a worker's files apart from one that is the model's input."""

import dis
import itertools
import re
from collections.abc import Iterator

from workers.inspection.outline import Place
from workers.inspection.reach import Reach

_FILE_ENDING = re.compile(r"\.[A-Za-z]\w*$")
_IN_AN_F_STRING = ("LOAD_", "FORMAT_", "CONVERT_")

Use = list[dis.Instruction]  # what the code does after it has read a variable


class Tags:
    """A tag is read only to go into f-strings. So is the seed in `Random(f"demand {SEED}")`, which is an input.

    The comparison tells the two apart. Where none can be made, only what goes into a file's name counts as a tag.
    """

    def __init__(self, reach: Reach) -> None:
        self.can_be_compared = True
        self._reach = reach

    def __contains__(self, place: Place) -> bool:
        uses = list(self._uses(place[-1]))
        is_like_a_tag = _is_formatted if self.can_be_compared else _is_in_a_file_name
        return all(map(is_like_a_tag, uses)) and any(map(_tells_workers_apart, uses))

    def _uses(self, name: object) -> Iterator[Use]:
        for code in self._reach.own_codes():
            steps = list(dis.get_instructions(code)) if name in code.co_names else []
            for at, step in enumerate(steps):
                if step.opcode in dis.hasname and step.argval == name:
                    yield steps[at + 1 :]


def _is_formatted(use: Use) -> bool:
    action = next((step.opname for step in use if step.opname != "LOAD_CONST"), "")
    return action.startswith("FORMAT_")


def _is_in_a_file_name(use: Use) -> bool:
    pieces = list(itertools.takewhile(lambda step: step.opname.startswith(_IN_AN_F_STRING), use))
    if not _is_formatted(use) or use[len(pieces)].opname != "BUILD_STRING":
        return False
    return _FILE_ENDING.search(_constant_text(pieces[-1])) is not None


def _tells_workers_apart(use: Use) -> bool:
    """A time does not, if its format leaves out the fraction of a second."""
    format_spec = _constant_text(use[0])
    return "%" not in format_spec or "%f" in format_spec


def _constant_text(step: dis.Instruction) -> str:
    return str(step.argval) if step.opname == "LOAD_CONST" else ""
