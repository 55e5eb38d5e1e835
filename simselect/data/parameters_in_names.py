"""Parameters that are written as text, such as 'policy=cyclic, load=2', in a name or on the command line."""

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from procedures.core.float_noise import place_of

Parameters = Mapping[str, Any]


def baseline_and_parameters(
    baseline: str | dict[str, Any] | None, names: Sequence[str], known: Mapping[str, Parameters]
) -> tuple[str | dict[str, Any] | None, list[Parameters]]:
    """A text that names no system may give parameters. Then systems that have none get those in their names."""
    parameters = [known.get(name, {}) for name in names]
    if baseline is None:
        return None, parameters
    if isinstance(baseline, str) and (place := place_of(baseline, names)) is not None:
        return names[place], parameters
    if not any(parameters):
        parameters = _in_names(names)
    if isinstance(baseline, str):
        return _as_values(baseline, parameters) or baseline, parameters
    return baseline, parameters


def _texts(words: str) -> dict[str, str]:
    """Empty unless the words are all of the form key=value."""
    found = {}
    for part in re.split(r",(?=[^,=]+=)", words):
        key, equals, text = part.partition("=")
        if not equals:
            return {}
        found[key.strip()] = text.strip()
    return found


def _value(text: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            if math.isfinite(kind(text)):
                return kind(text)
    return {"True": True, "False": False, "None": None}.get(text, text)


def _in_names(names: Sequence[str]) -> list[Parameters]:
    return [{key: _value(text) for key, text in _texts(name).items()} for name in names]


def _as_values(words: str, parameters: Sequence[Parameters]) -> dict[str, Any]:
    """Empty if they would match whole systems, as they are then a mistyped name."""
    texts = _texts(words)
    if not any(given.keys() > texts.keys() for given in parameters):
        return {}
    values = {}
    for key, text in texts.items():
        is_text = any(given.get(key) == text for given in parameters)
        values[key] = text if is_text else _value(text)
    return values
