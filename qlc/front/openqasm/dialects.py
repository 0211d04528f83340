"""Tells which kind of OpenQASM a text is."""

from __future__ import annotations

import enum
import re

from qlc_runtime.base.errors import Error, Source, Span

ENDINGS = (".qasm", ".qasm2", ".qasm3")
_COMMENT = r"//[^\n]*|/\*.*?\*/"
_VERSION = rf"(?s)(?:\s|{_COMMENT})*+OPENQASM(?:\s|{_COMMENT})++([0-9]+)"


class Dialect(enum.Enum):
    VERSION_2 = enum.auto()
    VERSION_3 = enum.auto()
    QISKIT = enum.auto()
    """Version 3 with the phases of Qiskit's gates, any name between backticks, and `unitary` for a matrix."""


class CircuitText(Source):
    """The text that stands for a Qiskit circuit, in the dialect `QISKIT`."""


def is_openqasm(source: Source) -> bool:
    """Whether a source is named as OpenQASM, or has no name and starts with a version."""
    if isinstance(source, CircuitText) or source.name.lower().endswith(ENDINGS):
        return True
    return source.name.startswith("<") and "OPENQASM" in source.text and bool(re.match(_VERSION, source.text))


def dialect_of(source: Source) -> Dialect:
    """Without a version line, a file is in version 2 if it has only the includes and declarations of that."""
    if isinstance(source, CircuitText):
        return Dialect.QISKIT
    if version := re.match(_VERSION, source.text):
        if version[1] not in ("2", "3"):
            raise Error("import", "qlc reads versions 2 and 3 of OpenQASM", Span(source, *version.span(1)))
        return Dialect.VERSION_2 if version[1] == "2" else Dialect.VERSION_3
    words = set(re.findall(r"\w+", re.sub(_COMMENT, " ", source.text, flags=re.DOTALL)))
    is_old = words & {"qelib1", "hqslib1"} or ("qreg" in words and not words & _ONLY_IN_VERSION_3)
    return Dialect.VERSION_2 if is_old else Dialect.VERSION_3


_ONLY_IN_VERSION_3 = {
    *("stdgates", "qubit", "bit", "bool", "int", "uint", "float", "angle", "for", "while", "def", "else", "let"),
    *("ctrl", "negctrl", "inv", "pow", "gphase"),
}
