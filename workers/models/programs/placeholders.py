"""`{name}` and `{name:format}` in a program's arguments, its request and its templates. Other braces stay."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

SUPPLIED = ("seed", "replication")
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_NEARLY_PLACEHOLDER = re.compile(r"(?<!\$)\{(\s*\w+\s*)(?::[^{}\s]*)?\}")  # ${word} is a shell's


class BadValue(ValueError):
    """A parameter's value cannot be written where its placeholder stands."""


def names_in(text: str) -> list[str]:
    """All that could be a parameter's name, with and without what could be a format."""
    found = _PLACEHOLDER.findall(text)
    return list(dict.fromkeys([*found, *(inside.partition(":")[0] for inside in found)]))


def words_in(text: str) -> list[str]:
    """The words in braces that look like placeholders."""
    return list(dict.fromkeys(_NEARLY_PLACEHOLDER.findall(text)))


def filled(text: str, values: Mapping[str, Any], escape: Callable[[str], str] = str) -> str:
    """In one pass, so that braces in a value stay as they are."""

    def replacement(found: re.Match[str]) -> str:
        name, _, form = (found[1], "", "") if found[1] in values else found[1].partition(":")
        if name not in values or _is_code(found, form):
            return found[0]
        value = _plain(values[name])
        try:
            return escape(format(value, form) if form else str(value))
        except BadValue as error:
            raise BadValue(f"{name} = {value!r:.100} {error}") from None
        except (ValueError, TypeError) as error:
            raise BadValue(f"{name} = {value!r:.100} cannot be written as {found[0]}: {error}") from None

    return _PLACEHOLDER.sub(replacement, text)


def _is_code(found: re.Match[str], form: str) -> bool:
    """Such as the shell's ${x:-1}, or {x: 1} in JavaScript, which have no format of ours."""
    is_shells = found.string[: found.start()].endswith("$")
    return bool(form) and (is_shells or form[0].isspace())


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


def on_one_line(text: str) -> str:
    if "".join(text.splitlines()) != text or "\0" in text:
        raise BadValue("holds a line break, which would start a line of its own there")
    return text
