"""Reads a file and those that it includes into one list of statements."""

from __future__ import annotations

import os

from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.dialects import Dialect
from qlc.front.openqasm.grammar import parse
from qlc.front.syntax.source import from_file
from qlc_runtime.base.errors import Error, Source, UsageError

_STANDARD = ("stdgates.inc", "qelib1.inc", "hqslib1.inc")
"""The includes whose gates every file has, and which are never read."""
_MOST_INCLUDES, _MOST_REPEATED = 200, 1_000_000


class File:
    def __init__(self, source: Source, dialect: Dialect) -> None:
        self.statements: list[s.Statement] = []
        self.physical_qubits = self.characters = 0
        self._dialect, self._folder = dialect, os.path.dirname(source.name)
        self._seen: list[str] = []
        self._repeated = 0
        self._read(source, [os.path.realpath(source.name)])

    def _read(self, source: Source, open_files: list[str]) -> None:
        statements, physical_qubits = parse(source, self._dialect)
        self.physical_qubits = max(self.physical_qubits, physical_qubits)
        self.characters += len(source.text)
        for statement in statements:
            if not isinstance(statement, s.Include):
                self.statements.append(statement)
            elif statement.path not in _STANDARD:
                self._include(statement, open_files)

    def _include(self, request: s.Include, open_files: list[str]) -> None:
        paths = [
            os.path.join(folder, request.path) for folder in (os.path.dirname(request.span.source.name), self._folder)
        ]
        if (path := next(filter(os.path.isfile, paths), None)) is None:
            help = f"a path is relative to the including file; {', '.join(_STANDARD)} need no file"
            raise Error("import", f"there is no file {request.path!r:.200}", request.span, help=help)
        if (key := os.path.realpath(path)) in open_files:
            raise Error("import", f"{request.path} includes itself", request.span)
        try:
            source = from_file(path)
        except UsageError as error:
            raise Error("import", str(error), request.span) from None
        self._repeated += len(source.text) if key in self._seen else 0
        self._seen.append(key)
        if len(self._seen) > _MOST_INCLUDES or self._repeated > _MOST_REPEATED:
            raise Error("limit", "files are included too often", request.span)
        self._read(source, [*open_files, key])
