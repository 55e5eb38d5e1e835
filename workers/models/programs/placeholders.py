"""`{name}` and `{name:format}` in a program's arguments, its request and its templates. Other braces stay."""

import difflib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

SUPPLIED = ("seed", "replication")
KEEP = "!"  # `{name!}` is written as `{name}`.
JSON = "json"  # the one format that is not Python's
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_NEARLY_PLACEHOLDER = re.compile(r"(?<!\$)\{(\s*\w+\s*)(?::[^{}\s]*)?\}")  # ${word} is a shell's


class BadValue(ValueError):
    """A parameter's value cannot be written where its placeholder stands."""


@dataclass(frozen=True)
class AsTyped:
    """A number from a table of designs, such as 1.10 or 0110. A program gets it so, unless it has a format."""

    text: str
    number: float

    def __str__(self) -> str:
        return self.text

    def __format__(self, form: str) -> str:
        return format(self.number, form) if form else self.text


@dataclass(frozen=True)
class Filling:
    """A value on its way into a text."""

    value: Any
    form: str
    text: str  # as its format spells it
    place: re.Match[str]


Writer = Callable[[Filling], str]


def names_in(text: str) -> list[str]:
    """All that could be a parameter's name, with and without what could be a format."""
    found = _PLACEHOLDER.findall(text)
    return list(dict.fromkeys([*found, *(inside.partition(":")[0] for inside in found)]))


def words_in(text: str) -> list[str]:
    """The words in braces that look like placeholders."""
    return list(dict.fromkeys(_NEARLY_PLACEHOLDER.findall(text)))


def filled(text: str, values: Mapping[str, Any], write: Writer | None = None) -> str:
    """In one pass, so that braces in a value stay as they are."""

    def replacement(found: re.Match[str]) -> str:
        name, _, form = (found[1], "", "") if found[1] in values else found[1].partition(":")
        if name not in values and name.endswith(KEEP) and name[:-1] in values and not form:
            return f"{{{name[:-1]}}}"
        if name not in values or _is_code(found, form):
            return found[0]
        value = _plain(values[name])
        try:
            written = spelt(value, form)
            return written if write is None else write(Filling(value, form, written, found))
        except BadValue as error:
            raise BadValue(f"{name} = {value!r:.100} {error}") from None
        except (ValueError, TypeError) as error:
            raise BadValue(f"{name} = {value!r:.100} cannot be written as {found[0]}: {error}") from None

    return _PLACEHOLDER.sub(replacement, text)


def spelt(value: Any, form: str) -> str:
    if form == JSON:
        return json.dumps(value, default=_for_json)
    return format(value, form) if form else str(value)


def _for_json(value: Any) -> Any:
    if isinstance(value, AsTyped):
        return value.number
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _is_code(found: re.Match[str], form: str) -> bool:
    """Such as the shell's ${x:-1}, or {x: 1} in JavaScript, which have no format of ours."""
    is_shells = found.string.endswith("$", 0, found.start())
    return bool(form) and (is_shells or form[0].isspace())


def after_dollars(text: str, keys: Iterable[str]) -> list[str]:
    """The placeholders that could as well be another language's variables."""
    return [key for key in (*keys, *SUPPLIED) if f"${{{key}}}" in text]


def _plain(value: Any) -> Any:
    """NumPy's own text names its types, and leaves out the middle of a long array."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def slips(text: str, keys: Iterable[str]) -> dict[str, str]:
    """The words in braces that are nearly placeholders, and what each may mean."""
    known = {key.lower(): key for key in (*dict.fromkeys(keys), *SUPPLIED)}
    found = {}
    for word in words_in(text):
        if word in known.values():
            continue
        typed = word.strip().lower()
        near = difflib.get_close_matches(typed, known, n=1, cutoff=0.7)
        if len(typed) > 2:
            near += [key for key in known if key.startswith(typed) or typed.endswith(f"_{key}")]
        if near:
            found[word] = known[near[0]]
    return found


def on_one_line(filling: Filling) -> str:
    text = filling.text
    if "".join(text.splitlines()) != text or "\0" in text:
        raise BadValue("holds a line break, which would start a line of its own there")
    return text
