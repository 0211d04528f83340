"""Reads text as people save it: in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending."""

from __future__ import annotations

import codecs

from qlc_runtime.base.errors import Source, UsageError
from qlc_runtime.base.files import note_input

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def encoding_of(data: bytes) -> tuple[bytes, str]:
    """Return the byte-order mark that the data starts with, if any, and the encoding of the rest."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return mark, encoding
    if data.count(0) * 4 > len(data):
        return b"", "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return b"", "cp1252"
    return codecs.BOM_UTF8 if data.startswith(codecs.BOM_UTF8) else b"", "utf-8"


def decode(data: bytes) -> str:
    """Decode a file. Invalid bytes become U+FFFD, which is harmless in a comment and an error anywhere else."""
    mark, encoding = encoding_of(data)
    return data[len(mark) :].decode(encoding, "replace")


def read_bytes(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            note_input(path)
            return file.read()
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None


def from_text(name: str, text: str) -> Source:
    return Source(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def from_file(path: str) -> Source:
    return from_text(path, decode(read_bytes(path)))
