"""Files whose placeholders are filled in before each replication."""

import codecs
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from workers.errors import InputError
from workers.models.programs.languages import in_json, in_xml
from workers.models.programs.placeholders import Writer, filled, on_one_line

_WIDE_MARKS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


@dataclass(frozen=True)
class Template:
    """As it was when the call began. All but the placeholders is written back byte for byte."""

    path: str
    text: str
    encoding: str

    @staticmethod
    def read(path: str, folder: str) -> "Template":
        try:
            data = Path(folder, path).read_bytes()
        except OSError as error:
            raise InputError(f"The template {path!r} cannot be read in {folder}: {error.strerror}.") from None
        encoding = _WIDE_MARKS.get(data[:2], "utf-8")
        return Template(path, data.decode(encoding, _errors(encoding)), encoding)

    def filled(self, values: Mapping[str, Any]) -> bytes:
        return filled(self.text, values, self.writer).encode(self.encoding, _errors(self.encoding))

    @property
    def writer(self) -> Writer:
        """A value stays text in the file's own syntax."""
        if re.match("[\ufeff \t\r\n]*<", self.text):
            return in_xml
        return in_json if self.path.lower().endswith(".json") else on_one_line


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "surrogatepass"


def is_inside(path: str) -> bool:
    """Whether a path names a file within the folder that it starts from."""
    parts = PurePath(os.path.normpath(path))
    return not parts.anchor and parts.parts[:1] not in ((), (os.pardir,))
