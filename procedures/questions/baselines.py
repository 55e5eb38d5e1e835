"""Which system each difference is from: one that is named, or the partner in the same condition."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from procedures.core.fields import suggest
from procedures.core.float_noise import place_of, without_noise
from procedures.core.machine import Problem, Refusal
from procedures.core.wording import listing

Bases = list[int | None]  # for each system, the one that its difference is from; None for a baseline


def _plain(key: str, value: Any) -> Any:
    """As a run folder will hold it."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, list | tuple):
        return [_plain(key, item) for item in value]
    is_finite = type(value) is float and math.isfinite(value)
    if is_finite or value is None or type(value) in (int, str, bool):
        return value
    raise ValueError(
        f"baseline gives {key} the value {value!r:.100}, but that must be a text, a finite number, true or false, "
        "or a list of those. Give the systems such a parameter, and let the model look up what it stands for."
    )


def _checked(baseline: Any) -> str | dict[str, Any]:
    if isinstance(baseline, str):
        return str(baseline)
    if not isinstance(baseline, Mapping) or not baseline:
        raise ValueError(
            f"baseline = {baseline!r:.100}, but it must be a system's name, or a mapping of parameters to their "
            "values, such as {'policy': 'cyclic'}."
        )
    return {str(key): _plain(key, value) for key, value in baseline.items()}


Baseline = Annotated[
    str | dict[str, Any], PlainValidator(_checked), PlainSerializer(lambda baseline: baseline, Any)
]


def values_in_words(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in values.items())


def baseline_in_words(baseline: str | Mapping[str, Any]) -> str:
    """To follow 'differences from'."""
    if isinstance(baseline, str):
        return repr(baseline)
    return f"{values_in_words(baseline)} in each condition"


def bases(baseline: str | Mapping[str, Any] | None, problem: Problem) -> Bases:
    if baseline is None:
        return [None] * problem.k
    if isinstance(baseline, str):
        return _from_one(baseline, problem)
    return _from_partners(baseline, problem)


def _from_one(name: str, problem: Problem) -> Bases:
    base = place_of(name, problem.names)
    if base is None:
        raise Refusal(f"baseline = {name!r}, but no system has that name. {_advice_on_name(name, problem)}")
    if problem.k == 1:
        raise Refusal("The baseline is the only system. Add one to compare with it, or leave baseline out.")
    return [None if system == base else base for system in range(problem.k)]


def _advice_on_name(name: str, problem: Problem) -> str:
    key, _, text = name.partition("=")
    for given in problem.parameters or ():
        if key in given and len(given) > 1 and str(given[key]) == text:
            return f"To compare within each condition, give a mapping: baseline = { {key: given[key]}!r}."
    return suggest(name, problem.names)


def _from_partners(values: Mapping[str, Any], problem: Problem) -> Bases:
    parameters = _parameters_with(values, problem)
    wanted = _comparable(values)
    is_baseline = [
        _comparable({key: given[key] for key in values if key in given}) == wanted for given in parameters
    ]
    _check_both_kinds(values, parameters, is_baseline)

    conditions = [
        _comparable({key: given[key] for key in given if key not in values}) for given in parameters
    ]
    baselines_in: dict[Hashable, list[int]] = {}
    for system, condition in enumerate(conditions):
        if is_baseline[system]:
            baselines_in.setdefault(condition, []).append(system)

    found: Bases = []
    for system, condition in enumerate(conditions):
        if is_baseline[system]:
            found.append(None)
        else:
            found.append(_only_partner(system, baselines_in.get(condition, []), values, problem))
    return found


def _parameters_with(values: Mapping[str, Any], problem: Problem) -> Sequence[Mapping[str, Any]]:
    if problem.parameters is None or not any(problem.parameters):
        raise Refusal(
            f"baseline = {values!r}, but the systems have no parameters. Give the systems with their parameters; "
            "for existing output, name the parameters' columns in by."
        )
    known = dict.fromkeys(key for given in problem.parameters for key in given)
    for key in values:
        if key not in known:
            raise Refusal(f"baseline names the parameter {key!r}, which no system has. {suggest(key, known)}")
    return problem.parameters


def _check_both_kinds(
    values: Mapping[str, Any], parameters: Sequence[Mapping[str, Any]], is_baseline: list[bool]
) -> None:
    if all(is_baseline):
        raise Refusal(
            f"Every system has {values_in_words(values)}, so each is a baseline. Add some to compare with them, or "
            "leave baseline out."
        )
    if not any(is_baseline):
        present = dict.fromkeys(repr({key: given.get(key) for key in values}) for given in parameters)
        raise Refusal(
            f"baseline = {values!r}, but no system has those values. {suggest(repr(values), present)}"
        )


def _only_partner(system: int, partners: list[int], values: Mapping[str, Any], problem: Problem) -> int:
    if len(partners) == 1:
        return partners[0]
    name = problem.names[system]
    words = values_in_words(values)
    if not partners:
        raise Refusal(
            f"System {name!r} has no baseline: no system has {words} and is otherwise the same. Add that system, "
            "or leave this one out."
        )
    raise Refusal(
        f"System {name!r} has more than one baseline: {listing([problem.names[one] for one in partners])} have "
        f"{words} and are otherwise the same. Remove all but one, or add a parameter that tells them apart."
    )


def _comparable(value: Any) -> Hashable:
    """Equal for equal values. An object that has no such form is equal only to itself."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return "nan" if math.isnan(value) else without_noise(value)
    if isinstance(value, Mapping):
        return frozenset((key, _comparable(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_comparable, value))
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    if isinstance(value, set):
        return frozenset(value)
    try:
        hash(value)
    except TypeError:
        return "object", id(value)
    hashable: Hashable = value
    return hashable
