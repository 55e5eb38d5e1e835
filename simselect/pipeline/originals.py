"""The systems that a `Selection` is given, with their parameters as the objects that they were."""

import contextlib
import os
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simselect.data.design_table import read_for_program
from simselect.data.names import distinct
from simselect.designs.systems import read_systems
from simselect.pipeline.packing import Lost, loaded, opened_parameters, packed_parameters
from simselect.pipeline.request import WHEN_LOST
from workers.errors import InputError

ONLY_NAMES = "Its Selection has only names. Give that systems with parameters, such as grid(...) makes."
EARLIER_RELEASE = (
    "Its Selection was pickled by an earlier release, which did not keep them. Make a new Selection."
)

ForProgram = dict[str, tuple[str | None, float]]  # as in a request's instructions


@dataclass(frozen=True)
class Originals:
    """Each system's parameters, for its requests; or else why there are none."""

    parameters: list[dict[str, Any]] | None
    for_program: list[ForProgram] = field(default_factory=list)  # for each system, if they are from a file
    refusal: str = ""
    unopened: bytes | None = None  # parameters that this process could not load, and another may

    @staticmethod
    def of(parameters: Sequence[Mapping[str, Any]]) -> "Originals":
        return Originals(list(map(dict, parameters)))

    def stored(self) -> dict[str, Any]:
        """The parameters are a pickle of their own, so that the selection opens where their classes are missing."""
        data = self.unopened
        if self.parameters is not None:
            known: dict[int, Any] = {}
            data = pickle.dumps([packed_parameters(given, known) for given in self.parameters])
        return {"parameters": data, "for_program": self.for_program, "refusal": self.refusal}

    @staticmethod
    def from_stored(stored: dict[str, Any] | None) -> "Originals":
        if stored is None:
            return Originals(None, refusal=EARLIER_RELEASE)
        data = stored["parameters"]
        if data is None:
            return Originals(None, refusal=stored["refusal"])
        try:
            return Originals(_opened(data), stored["for_program"])
        except Lost as lost:
            return Originals(None, stored["for_program"], f"{lost}. {WHEN_LOST}", unopened=data)


def _opened(data: bytes) -> list[dict[str, Any]]:
    try:
        packed = loaded(data)
    except Lost as lost:
        raise Lost(f"A parameter was lost in its Selection's pickle, as {lost}") from None
    known: dict[int, Any] = {}
    return [opened_parameters(given, known) for given in packed]


def read_listed(given: Any) -> tuple[list[str], Originals]:
    """The systems' names, and their parameters if those are given."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.isfile(given)):
        return _from_file(Path(given))
    listed: list[Any] = [None]
    if isinstance(given, Iterable) and not isinstance(given, str):
        listed = list(given)
    if isinstance(given, Mapping):
        if all(isinstance(item, Mapping) for item in given.values()):
            return _with_parameters(given)
    elif all(isinstance(item, Mapping) for item in listed):
        return _with_parameters(listed)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(
            f"names = {given!r:.100}, but it must be a list of texts, such as ['a', 'b'], or systems with their "
            "parameters."
        )
    return distinct([str(name) for name in listed]), Originals(None, refusal=ONLY_NAMES)


def _with_parameters(given: Any) -> tuple[list[str], Originals]:
    systems = read_systems(given)
    return systems.names, Originals.of(systems.parameters)


def _from_file(path: Path) -> tuple[list[str], Originals]:
    """The model is not known yet, and a program would get some cells in another form than Python does."""
    systems = read_systems(path)
    parameters = list(map(dict, systems.parameters))
    with contextlib.suppress(InputError):  # A column that no program could take does not trouble Python.
        return systems.names, Originals(parameters, _for_program(path, parameters))
    return systems.names, Originals(parameters)


def _for_program(path: Path, parameters: list[dict[str, Any]]) -> list[ForProgram]:
    designs = read_for_program(path)
    found: list[ForProgram] = [
        {key: (None, value) for key, value in for_program.items() if value != given[key]}
        for given, for_program in zip(parameters, designs.parameters)
    ]
    for own, typed in zip(found, designs.as_typed):
        own.update({key: (cell.text, cell.number) for key, cell in typed.items()})
    return found
