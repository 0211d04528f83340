"""Terms, patterns and annotations. Nodes are compared by identity, so a pass can keep facts about them in a dict."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from typing import TypeAlias

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record


class Annotation(Record):
    """A type as it is written. `form` is the name of a type or a variable (`'a`), or one of `! * + -o ->`."""

    form: str
    parts: tuple[Annotation, ...]
    span: Span


class Binder(Record):
    """A name where it is introduced."""

    name: str
    span: Span


class Wildcard(Record):
    span: Span


class Number(Record):
    """A literal, in a term or in a pattern. Inference decides whether it is a bit, an int or a real."""

    value: int | float
    span: Span


class TuplePattern(Record):
    items: Sequence[Pattern]
    """None for the unit, else at least two."""
    span: Span


class ListPattern(Record):
    items: Sequence[Pattern]
    rest: Pattern | None
    span: Span


class SidePattern(Record):
    is_left: bool
    inner: Pattern
    span: Span


class AnnotatedPattern(Record):
    inner: Pattern
    annotation: Annotation
    span: Span


Pattern: TypeAlias = Binder | Wildcard | Number | TuplePattern | ListPattern | SidePattern | AnnotatedPattern


class Name(Record):
    name: str
    span: Span


class Tuple(Record):
    items: Sequence[Term]
    """None for the unit, else at least two."""
    span: Span


class List(Record):
    items: Sequence[Term]
    span: Span


class Annotated(Record):
    inner: Term
    annotation: Annotation
    span: Span


class Apply(Record):
    function: Term
    argument: Term
    span: Span


class Operation(Record):
    operator: str
    """As it is written, but `negate` for the unary minus."""
    operands: tuple[Term, ...]
    span: Span


class Lambda(Record):
    """A curried function. Its patterns are matched once it has all its arguments."""

    parameters: Sequence[Pattern]
    body: Term
    span: Span


class Let(Record):
    definition: Definition
    body: Term
    span: Span


class If(Record):
    condition: Term
    then: Term
    otherwise: Term
    span: Span


class Match(Record):
    subject: Term
    arms: Sequence[tuple[Pattern, Term]]
    span: Span


Term: TypeAlias = Name | Number | Tuple | List | Annotated | Apply | Operation | Lambda | Let | If | Match


class Binding(Record):
    pattern: Pattern
    term: Term


class Recursive(Record):
    functions: Sequence[tuple[Binder, Lambda]]


class GateDefinition(Record):
    binder: Binder
    matrix: Term


class Import(Record):
    path: str
    span: Span


class Broken(Record):
    """Stands for a definition that has an error, while the others are checked."""

    binders: Sequence[Binder]
    mentioned: Container[str] = ()
    """If it does not parse, it may have been meant to define any name in it."""
    is_import: bool = False

    def might_define(self, name: str) -> bool:
        return self.is_import or name in self.mentioned


Definition: TypeAlias = Binding | Recursive | GateDefinition
Declaration: TypeAlias = Definition | Import | Broken


def subpatterns(pattern: Pattern) -> Sequence[Pattern]:
    match pattern:
        case TuplePattern(items):
            return items
        case ListPattern(items, rest):
            return [*items, rest] if rest else items
        case SidePattern(inner=inner) | AnnotatedPattern(inner):
            return [inner]
    return ()


def binders(pattern: Pattern) -> Iterator[Binder]:
    """From left to right."""
    todo = [pattern]
    while todo:
        pattern = todo.pop()
        if isinstance(pattern, Binder):
            yield pattern
        else:
            todo += reversed(subpatterns(pattern))


def defined(definition: Definition) -> list[Binder]:
    match definition:
        case Binding(pattern):
            return list(binders(pattern))
        case Recursive(functions):
            return [binder for binder, _ in functions]
        case GateDefinition(binder):
            return [binder]


def spine(term: Term) -> tuple[Term, list[Apply]]:
    """The function at the head of `f a b c`, and the applications, innermost first."""
    applications = []
    while isinstance(term, Apply):
        applications.append(term)
        term = term.function
    return term, applications[::-1]
