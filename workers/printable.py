"""Users' text, made safe to print."""

import unicodedata

_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str, keep: str = "") -> str:
    """Control characters spelled out, so that they cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        repr(c)[1:-1]
        if c not in keep and (unicodedata.category(c) in _UNPRINTABLE or c in _REORDERING)
        else c
        for c in text
    )
