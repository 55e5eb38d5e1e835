"""Gives a record's systems other names, in every field that holds one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from simselect.records import AnalysisRecord, ResultRecord, Worth

Record = TypeVar("Record", bound=ResultRecord | AnalysisRecord)
Rename = Callable[[str], str]

_OF_RECORD = ("selected", "leader", "baseline", "survivors", "chosen", "subset")
_OF_ROWS = {
    "systems": ("name", "eliminated_by", "against"),
    "estimates": ("system", "baseline"),
    "curves": ("system", "baseline"),
    "influence": ("system", "baseline"),
    "pairs": ("a", "b"),
}


def renamed_fields(record: Record, rename: Rename, in_sentence: Rename) -> dict[str, Any]:
    """The fields that change. `in_sentence` rewrites the guarantee and each warning."""
    fields = dict(record)
    changes = {key: _renamed(fields[key], rename) for key in _OF_RECORD if key in fields}
    changes |= {key: _renamed(fields[key], in_sentence) for key in ("guarantee", "warnings") if key in fields}
    for key in _OF_ROWS.keys() & fields.keys():
        changes[key] = [_renamed_row(row, _OF_ROWS[key], rename) for row in fields[key]]
    if isinstance(record, ResultRecord):
        changes["worth"] = [_renamed_worth(row, rename) for row in record.worth]
    return changes


def _renamed(value: Any, rename: Rename) -> Any:
    if isinstance(value, list):
        return list(map(rename, value))
    return rename(value) if isinstance(value, str) else value


def _renamed_row(row: Any, keys: tuple[str, ...], rename: Rename) -> Any:
    names = {key: getattr(row, key, None) for key in keys}
    changes = {key: new for key, name in names.items() if name and (new := rename(name)) != name}
    if "against" in changes and row.outcome.endswith(row.against):
        changes["outcome"] = row.outcome.removesuffix(row.against) + changes["against"]
    return replace(row, **changes) if changes else row


def _renamed_worth(row: Worth, rename: Rename) -> Worth:
    switches = tuple(replace(switch, system=rename(switch.system)) for switch in row.switches)
    picks = {rename(name): share for name, share in row.picks.items()}
    return replace(row, leader=rename(row.leader), switches=switches, picks=picks)
