"""A record as it is shown when its names are too long to read, as those of sampled designs are: with #17 for a name."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from procedures.core.float_noise import tidied
from simselect.records import AnalyzedSystem, ResultRecord, SystemResult
from simselect.views.facts.renaming import Record, renamed_fields

UNREADABLE_CHARACTERS = 100  # With one name longer than a line of text, the systems are numbered.
LONG_NAME_CHARACTERS = 30  # A name up to so long is always shown whole.
MOST_SPELT_OUT_CHARACTERS = 1000
BY_PLACE = (
    "The names are long, so systems are numbered from 1 in their given order. `systems` has the whole names."
)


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
    changes = renamed_fields(
        record, lambda name: labels.get(name, name), partial(_in_sentence, labels=labels)
    )
    spelt_out = dict(record).get("baseline")
    if isinstance(record, ResultRecord):
        settings = {key: labels[tidied(value)] for key, value in record.procedure if _is_in(value, labels)}
        changes["procedure"] = record.procedure.model_copy(update=settings)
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


def _in_sentence(sentence: str, labels: Mapping[str, str]) -> str:
    """A sentence has each name in quotes."""
    for name, label in labels.items():
        sentence = sentence.replace(repr(name), repr(label))
    return sentence
