"""Finds the uses of a name in all files of a project, and renames it there."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from qlc.front.syntax import lenient
from qlc.front.syntax.source import from_file
from qlc.tools.editing.document import Document
from qlc.tools.formatting.text import programs_in
from qlc_runtime.base.errors import CompileWarning, Source, Span, UsageError


class Edit(NamedTuple):
    span: Span
    text: str


def _place(span: Span) -> tuple[str, int]:
    """What is the same for one place of a file in the analyses of all its importers."""
    return os.path.realpath(span.source.name), span.start


def name_at(document: Document, offset: int) -> tuple[Span, Span] | None:
    """Return the name at an offset, and that of its definition."""
    return next(((at, defined) for at, defined in document.occurrences() if at.start <= offset <= at.end), None)


class Project:
    """The `.ql` files under some folders, and those that are open, with the texts that they have in the editor."""

    def __init__(self, folders: Iterable[str], opened: Mapping[str, Source]) -> None:
        self.sources = dict(opened)
        for path in (path for folder in folders for path in programs_in(folder)):
            with suppress(UsageError):
                self.sources.setdefault(os.path.realpath(path), from_file(path))

    def references(self, defined: Span) -> list[Span]:
        return [at for document in self._naming(defined.text, defined) for at in _uses(document, defined)]

    def _naming(self, name: str, defined: Span, other: str = "") -> list[Document]:
        sources = self.sources if defined.source.library else {_place(defined)[0]: defined.source} | self.sources
        chosen = (each for each in sources.values() if name in each.text or (other and other in each.text))
        return [Document(source, sources) for source in chosen if source.name.lower().endswith(".ql")]

    def renaming(self, defined: Span, name: str) -> list[Edit]:
        """Return the edits, or refuse if any name would then mean something else."""
        if defined.source.library:
            raise UsageError(f"`{defined.text}` belongs to the library")
        if [(token.type, token.value) for token in lenient.tokens(Source("", name))] != [("NAME", name)]:
            raise UsageError(f"`{name}` is not a name")
        documents = self._naming(defined.text, defined, name)
        for document in documents:
            if _has_errors(document) and re.search(rf"\b{re.escape(defined.text)}(?!\w)", document.source.text):
                raise UsageError(f"{document.source.name} has errors, which may hide uses of `{defined.text}`")
        edits = {document: _edits(document, defined, name) for document in documents}
        texts = {os.path.realpath(each.source.name): _edited(each.source, edits[each]) for each in documents}
        for before in documents:
            after = Document(texts[os.path.realpath(before.source.name)], self.sources | texts)
            if _has_errors(after) > _has_errors(before) or _bindings(after) != _bindings(before):
                raise UsageError(f"`{name}` would clash with another name in {before.source.name}")
        return [edit for each in edits.values() for edit in each]


def _uses(document: Document, defined: Span) -> list[Span]:
    found = {at.start: at for at, other in document.occurrences() if _place(other) == _place(defined)}
    return [found[start] for start in sorted(found)]


def _edits(document: Document, defined: Span, name: str) -> list[Edit]:
    """In the pattern `{a}`, one word is both a field and a variable, so it is written out as `{a = a}`."""
    meanings = Counter(start for start, _ in {(at.start, _place(other)) for at, other in document.occurrences()})
    own = {at.start for at, other in document.occurrences() if _place(at) == _place(other) == _place(defined)}
    fields = {span.end for span in document.mentions if span.source is document.source}

    def text(at: Span) -> str:
        if meanings[at.start] == 1 or at.end not in fields:
            return name
        return f"{at.text} = {name}" if at.start in own else f"{name} = {at.text}"

    return [Edit(at, text(at)) for at in _uses(document, defined)]


def _edited(source: Source, edits: Sequence[Edit]) -> Source:
    text = source.text
    for span, new in reversed(edits):
        text = text[: span.start] + new + text[span.end :]
    return source.replace(text=text)


def _has_errors(document: Document) -> bool:
    return not all(isinstance(error, CompileWarning) for error in document.errors)


def _bindings(document: Document) -> list[int]:
    """Which names of a file share a definition, in a form that a renaming leaves as it is."""
    numbers: dict[tuple[str, int], int] = {}
    return [numbers.setdefault(_place(defined), len(numbers)) for _, defined in document.occurrences()]
