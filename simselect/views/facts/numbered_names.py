"""A record as it is shown when its names are too long to read, as those of sampled designs are: with #17 for a name."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from procedures.core.float_noise import tidied
from simselect.records import AnalysisRecord, AnalyzedSystem, ResultRecord, SystemResult

Record = TypeVar("Record", bound=ResultRecord | AnalysisRecord)

UNREADABLE_CHARACTERS = 100  # With one name longer than a line of text, the systems are numbered.
LONG_NAME_CHARACTERS = 30  # A name up to so long is always shown whole.
MOST_SPELT_OUT_CHARACTERS = 1000
BY_PLACE = (
    "The names are long, so systems are numbered from 1 in their given order. `systems` has the whole names."
)

# The fields that hold names.
_OF_RECORD = ("selected", "leader", "baseline", "survivors", "chosen", "subset")
_OF_ROWS = {
    "systems": ("name", "eliminated_by", "against"),
    "estimates": ("system", "baseline"),
    "curves": ("system", "baseline"),
    "pairs": ("a", "b"),
}


class Numbered(str):
    """It stands for a long name, as '#17'. Unless the parameters say all that the name did, its two ends follow."""

    whole: str


def whole_name(name: str) -> str:
    return name.whole if isinstance(name, Numbered) else name


def only_lists_parameters(system: SystemResult | AnalyzedSystem) -> bool:
    name = whole_name(system.name)
    key, sign, _ = name.partition("=")
    return bool(sign) and key in system.parameters


def shortened(text: str, characters: int) -> str:
    """Long names may differ at either end, so the middle goes."""
    if len(text) <= characters:
        return text
    end = (characters - 3) // 2
    return f"{text[: characters - 3 - end]}...{text[-end:]}"


def with_numbered_names(record: Record) -> Record:
    """The record itself, unless some name is too long to read."""
    if all(len(system.name) <= UNREADABLE_CHARACTERS for system in record.systems):
        return record
    labels = _labels(record.systems)
    fields = dict(record)
    changes = {key: _renamed(fields[key], labels) for key in _OF_RECORD if key in fields}
    for key in _OF_ROWS.keys() & fields.keys():
        changes[key] = [_renamed_row(row, _OF_ROWS[key], labels) for row in fields[key]]
    changes["warnings"] = [_in_sentence(warning, labels) for warning in record.warnings]
    spelt_out = fields.get("baseline")
    if isinstance(record, ResultRecord):
        settings = {key: labels[tidied(value)] for key, value in record.procedure if _is_in(value, labels)}
        changes["procedure"] = record.procedure.model_copy(update=settings)
        changes["guarantee"] = record.guarantee and _in_sentence(record.guarantee, labels)
        spelt_out = record.leader or record.procedure.requirements.reference
    changes["reading"] = [*record.reading, BY_PLACE + _spelt_out(spelt_out, labels)]
    return record.model_copy(update=changes)  # type: ignore[return-value]


def _labels(systems: Sequence[SystemResult | AnalyzedSystem]) -> dict[str, Numbered]:
    """A short name stays, unless it could be taken for a number."""
    labels = {}
    for number, system in enumerate(systems, 1):
        if len(system.name) <= LONG_NAME_CHARACTERS and not system.name.startswith("#"):
            continue
        ends = "" if only_lists_parameters(system) else f" {shortened(system.name, LONG_NAME_CHARACTERS)}"
        labels[system.name] = Numbered(f"#{number}{ends}")
        labels[system.name].whole = system.name
    return labels


def _is_in(setting: Any, labels: Mapping[str, str]) -> bool:
    return isinstance(setting, str) and tidied(setting) in labels


def _spelt_out(name: Any, labels: Mapping[str, str]) -> str:
    """The whole name of the leader or the baseline, if it can be broken into lines."""
    if not _is_in(name, labels) or len(name) > MOST_SPELT_OUT_CHARACTERS:
        return ""
    if any(len(word) > UNREADABLE_CHARACTERS for word in name.split(" ")):
        return ""
    number = labels[tidied(name)].partition(" ")[0]
    return f" {number} is {tidied(name)!r}."


def _renamed(value: Any, labels: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [labels.get(name, name) for name in value]
    return labels.get(value, value) if isinstance(value, str) else value


def _renamed_row(row: Any, keys: tuple[str, ...], labels: Mapping[str, str]) -> Any:
    changes = {key: labels[name] for key in keys if (name := getattr(row, key, "")) in labels}
    if "against" in changes and row.outcome.endswith(row.against):
        changes["outcome"] = row.outcome.removesuffix(row.against) + changes["against"]
    return replace(row, **changes) if changes else row


def _in_sentence(sentence: str, labels: Mapping[str, str]) -> str:
    """A sentence has each name in quotes."""
    for name, label in labels.items():
        sentence = sentence.replace(repr(name), repr(label))
    return sentence
