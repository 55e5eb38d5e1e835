"""Names the formats that are not read, by how their files start."""

import io
import re
import zipfile

from workers.errors import InputError

_BINARY = {
    b"\x1f\x8b": "compressed with gzip, as .gz files and R's .rds files are",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ\0": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"SQLite format 3\0": "an SQLite database",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"ARROW1\0": "an Arrow or Feather file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"%PDF-": "a PDF document",
}
_IN_ZIP = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "a binary Excel workbook (xlsb)"}
_TEXT = {
    r"\s*<(!doctype html|html|table)\b": "an HTML page",
    r"\s*(<\?xml|<\w[^\n]*>\s*<[/\w])": "XML",
    r"version \d\nrun ": "a result file of OMNeT++",
}


def not_read(source: str, kind: str) -> InputError:
    return InputError(
        f"{source} is {kind}. The formats that can be read are CSV, TSV, xlsx, JSON Lines (an object on a line for "
        "each run) and Parquet. Save the table as one of those, or pass a DataFrame from Python."
    )


def refuse_other_binary(data: bytes, source: str) -> None:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{source} is an old or encrypted Excel file. Save it as xlsx or CSV, without a password."
        )
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise not_read(source, kind)
    if data.startswith(b"PK\x03\x04"):
        _refuse_other_zip(data, source)


def _refuse_other_zip(data: bytes, source: str) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return  # It may be a damaged workbook, which that reader reports.
    for part, kind in _IN_ZIP.items():
        if part in parts:
            raise not_read(source, kind)
    if "[Content_Types].xml" not in parts:
        raise not_read(source, "a zip archive")


def refuse_other_text(text: str, source: str) -> None:
    for start, kind in _TEXT.items():
        if re.match(start, text[:1000], re.IGNORECASE):
            raise not_read(source, kind)
