"""Writes a value into XML or JSON, so that the program reads the value that was meant."""

import functools
import json
import re
from xml.sax.saxutils import escape

from workers.models.programs.placeholders import JSON, AsTyped, Filling, spelt

_XML_ENTITIES = {'"': "&quot;", "'": "&apos;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_CDATA_START = "<![CDATA["
_CDATA_END = "]]>"
_COMMENT_OR_CDATA = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?\]\]>", re.DOTALL)
_OTHER_ENCODING = re.compile(r"""\ufeff?<\?xml[^>]*encoding\s*=\s*["'](?!utf)""", re.IGNORECASE)
_ESCAPED_IN_JSON = re.compile(r"\\.")


def in_xml(filling: Filling) -> str:
    """Nothing is decoded inside CDATA. So what cannot stand there goes between the section's two halves."""
    escaped = escape(filling.text, _XML_ENTITIES).encode("ascii", "xmlcharrefreplace").decode()
    template = filling.place.string
    start, end = filling.place.span()
    if not any(first < start < last for first, last in _cdata_spans(template)):
        return escaped
    would_end_it = _CDATA_END in template[start - 2 : start] + filling.text + template[end : end + 2]
    would_be_garbled = not filling.text.isascii() and _OTHER_ENCODING.match(template)
    if would_end_it or would_be_garbled or "\r" in filling.text:
        return _CDATA_END + escaped + _CDATA_START
    return filling.text


@functools.lru_cache(maxsize=16)
def _cdata_spans(template: str) -> list[tuple[int, int]]:
    return [
        found.span() for found in _COMMENT_OR_CDATA.finditer(template) if found[0].startswith(_CDATA_START)
    ]


def in_json(filling: Filling) -> str:
    """Between quotation marks, a value is text. Elsewhere it is JSON: true, null, or a list."""
    value = filling.value
    is_python_alone = value is None or isinstance(value, bool | list | dict)
    is_padded = isinstance(value, AsTyped) and "." not in value.text  # JSON's numbers have no leading zeros.
    is_json = filling.form == JSON or (not filling.form and (is_python_alone or is_padded))
    if is_json and not _is_in_quotes(filling.place):
        return spelt(value, JSON)
    return json.dumps(filling.text)[1:-1]


def _is_in_quotes(place: re.Match[str]) -> bool:
    """JSON's strings cannot span lines."""
    line_start = place.string.rfind("\n", 0, place.start()) + 1
    before = _ESCAPED_IN_JSON.sub("", place.string[line_start : place.start()])
    return before.count('"') % 2 == 1
