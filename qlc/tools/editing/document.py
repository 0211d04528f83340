"""Analyses an open file for diagnostics, hover, go-to-definition and completion, even while it has errors."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import takewhile

from qlc.api import calculi
from qlc.api.request import request
from qlc.front.core import terms as t
from qlc.front.core.builtins import Builtin
from qlc.front.core.declared import Abbreviation, Constructor, DataType, Member
from qlc.front.core.show_type import TypeNames, show_annotation, show_declaration
from qlc.front.infer.annotations import Mentions
from qlc.front.infer.infer import Typing, infer
from qlc.front.infer.names import ANYTHING, resolve
from qlc.front.infer.recovery import check_with_recovery
from qlc.front.infer.signatures import Signatures, of_builtin
from qlc.front.infer.warnings import compile_warnings
from qlc.front.library import index
from qlc.front.syntax import lenient
from qlc.front.syntax.lexer import KEYWORDS
from qlc.frontend import calculus
from qlc.tools.editing import vocabulary
from qlc_runtime.base.errors import Error, Source, Span
from qlc_runtime.base.record import Record

_LONGEST_TYPE = 2000
_QUALIFIER = re.compile(r"([^\W\d][\w']*)\.[\w']*\Z")


class Description(Record):
    span: Span
    signature: str
    notes: list[str]


class Document:
    """An analysed file, queried by offsets into its text. For `.lq` and `.lrho` there are only diagnostics."""

    def __init__(self, source: Source, unsaved: Mapping[str, Source] = {}) -> None:
        """An import takes an `unsaved` text, by its real path, in place of the file."""
        self.source, self.unsaved = source, unsaved
        self.qualified: dict[str, object] = {}
        self.declarations: Sequence[t.Declaration] = ()
        self.meanings: dict[t.Name, t.Binder | Builtin] = {}
        """What each name refers to, even in definitions that have type errors."""
        self.typing: Typing | None = None
        self.mentions: Mentions = {}
        self.errors: list[Error] = []
        """The errors and the warnings."""
        if calculus(source) == "ql":
            self.typing, self.errors = check_with_recovery(source, self._check)
            warnings = compile_warnings(self.typing, source) if self.typing else []
            self.errors += [each for each in warnings if each._span.source is source]
            return
        try:
            calculi.types(request(source, None, [], 1))
        except Error as error:
            self.errors = [error, *error.others]

    def _check(self, declarations: Sequence[t.Declaration]) -> Typing:
        self.declarations = declarations
        program = resolve(self.source, declarations, None, [], unsaved=self.unsaved)
        self.qualified |= program.qualified
        declared = {gate: binder for binder, gate in program.gates.items() if gate is not ANYTHING}
        self.meanings |= {
            name: declared.get(meaning, meaning) if isinstance(meaning, Builtin) else meaning
            for name, meaning in program.meanings.items()
            if name.span.source is self.source
        }
        self.mentions |= program.mentions
        return infer(program)

    def definition(self, offset: int) -> Span | None:
        if mention := self._mention_at(offset):
            return self.mentions[mention].span
        _, meaning = self._meaning_at(offset) or (None, None)
        return meaning.span if isinstance(meaning, t.Binder) else None

    def occurrences(self) -> Iterator[tuple[Span, Span]]:
        """Yield each name in the file, without its qualifier, with the name of its definition."""
        binders = [*self._top_level, *(self.typing.bound if self.typing else ())]
        binders += [meaning for meaning in self.meanings.values() if isinstance(meaning, t.Binder)]
        implied = {name.span for name, meaning in self.meanings.items() if getattr(meaning, "span", None) is name.span}
        pairs = [(name.span, meaning) for name, meaning in self.meanings.items() if isinstance(meaning, t.Binder)]
        for span, meaning in (*pairs, *((each.span, each) for each in binders), *self.mentions.items()):
            own = span.replace(start=span.end - len(span.text.rpartition(".")[2].lstrip()))
            if span.source is self.source and span not in implied and _spells(meaning.span, meaning.name):
                yield from [(own, meaning.span)] if _spells(own, meaning.name) else []

    def describe(self, offset: int) -> Description | None:
        if mention := self._mention_at(offset):
            declared = self.mentions[mention]
            return Description(mention, _declaration(declared)[:_LONGEST_TYPE], _comment(declared.span))
        if not (found := self._meaning_at(offset)):
            return None
        span, meaning = found
        if meaning is ANYTHING:
            return None
        if isinstance(meaning, Builtin):
            return Description(span, f"{span.text} : {of_builtin(meaning)}", [])
        if not (type_ := self._type_of(meaning)):
            return None
        is_local = meaning.span.source is self.source and meaning not in self._top_level
        notes = ["It may be used only once."] if self.typing and meaning in self.typing.single_use else []
        return Description(span, f"{meaning.name} : {type_}", notes + ([] if is_local else _comment(meaning.span)))

    def completions(self, offset: int) -> dict[str, str]:
        """Map completions to their types, if known. The current definition rarely parses, so any name in it counts."""
        if calculus(self.source) != "ql":
            return {}
        if (start := _QUALIFIER.search(self.source.text[max(0, offset - 200) : offset])) and (
            members := self._members(start[1])
        ):
            return members
        words = dict.fromkeys(KEYWORDS, "") | vocabulary.always_in_scope()
        words |= {name.partition(".")[0]: "" for name in self.qualified}
        for each in self.declarations:
            if (
                isinstance(each, t.Import)
                and each.path in index.modules()
                and each.span.end < offset
                and not each.qualifier
            ):
                words |= vocabulary.module_types(each.path)
        for declared in self.mentions.values():
            if declared.span.source is not self.source or declared.span.end < offset:
                words[declared.name] = _declaration(declared).removeprefix(f"{declared.name} : ")[:_LONGEST_TYPE]
        units = self.typing.program.library if self.typing else ()
        imported = [b for unit in units for each in unit for b in t.defined(each) if not b.span.source.library]
        imported = [binder for binder in imported if binder not in self.qualified.values()]
        for binder in (*imported, *(binder for binder in self._top_level if binder.span.end < offset)):
            words[binder.name] = self._type_of(binder)
        tokens = list(takewhile(lambda token: token.end < offset, lenient.tokens(self.source)))
        first = lenient.starts(tokens, self.source.text)[-1]
        return {token.value: "" for token in tokens if token.type == "NAME" and token.index >= first} | words

    def _members(self, module: str) -> dict[str, str]:
        def type_of(name: str, meaning: object) -> str:
            if isinstance(meaning, Span):
                return vocabulary.module_types(index.module_of(meaning.source))[name]
            if isinstance(meaning, Constructor | DataType | Abbreviation):
                return _declaration(meaning)[:_LONGEST_TYPE]
            return self._type_of(meaning) if isinstance(meaning, t.Binder) else ""

        names = {name.partition(".")[2]: each for name, each in self.qualified.items() if name.startswith(f"{module}.")}
        return {name: type_of(name, meaning) for name, meaning in names.items()}

    @cached_property
    def _top_level(self) -> dict[t.Binder, str]:
        """The file's own definitions in order, with the types of those that have no error."""
        named = [binder for each in self.declarations for binder in t.defined(each)]
        binders = [binder for binder in named if not isinstance(self.mentions.get(binder.span), Constructor)]
        types = dict.fromkeys(binders, "")
        with suppress(Error):  # A type may be too large to print.
            types |= Signatures(self.typing).of_definitions() if self.typing else ()
        return types

    def _mention_at(self, offset: int) -> Span | None:
        """Find the type, constructor or field named at an offset. In the pattern `{d}`, the field wins."""
        return next((at for at in self.mentions if at.source is self.source and at.start <= offset <= at.end), None)

    def _meaning_at(self, offset: int) -> tuple[Span, t.Binder | Builtin] | None:
        binders = [*self._top_level, *(self.typing.bound if self.typing else ())]
        for node, meaning in (*self.meanings.items(), *zip(binders, binders, strict=True)):
            span = node.span
            # The `main` of a lone expression, and the name of a `mu`, have the span of a whole term.
            if span.source is self.source and span.start <= offset <= span.end and _spells(span, node.name):
                return span, meaning
        return None

    def _type_of(self, binder: t.Binder) -> str:
        if binder in self._top_level:
            return self._top_level[binder][:_LONGEST_TYPE]
        if binder.span.source.library:
            return vocabulary.module_types(index.module_of(binder.span.source)).get(binder.name, "")
        if not self.typing or not (binder in self.typing.bound or binder in self.typing.program.gates):
            return ""
        names, types = TypeNames(), self.typing.skeleton.types
        if binder.span.source is not self.source:
            return Signatures(self.typing).of(binder, names)[:_LONGEST_TYPE]
        owners = [other for other in self._top_level if other.span.start <= binder.span.start and other in types]
        for owner in owners[-1:]:  # Type variables get the names that they have in the type of the definition.
            names.show(types[owner], _LONGEST_TYPE)
        return names.show(types[binder], _LONGEST_TYPE)


def _declaration(declared: DataType | Abbreviation | Constructor | Member) -> str:
    """Print a field with its type, or the whole declaration that a type or constructor belongs to."""
    if isinstance(declared, Abbreviation):
        return " ".join(["type", declared.name, *declared.parameters, "=", show_annotation(declared.meaning)])
    if isinstance(declared, Member):
        return f"{declared.name} : {show_annotation(declared.annotation)}"
    return show_declaration(declared.owner if isinstance(declared, Constructor) else declared)


def _spells(span: Span, name: str) -> bool:
    return unicodedata.normalize("NFC", span.text) == name


def _comment(name: Span) -> list[str]:
    """Return the comment lines just above a definition, as one paragraph."""
    above = name.source.text[: name.start].split("\n")[-2::-1]
    lines = [re.sub("^-+", "", line).strip() for line in takewhile(lambda line: line.startswith("--"), above)]
    return [" ".join(reversed(lines))] if lines else []
