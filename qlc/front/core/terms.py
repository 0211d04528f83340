"""The abstract syntax tree. Nodes are compared by identity, so a pass can keep facts about them in a dict.

The parser cannot know the constructors. Once names are resolved, each use of a variant or a record is a `Construction`
or a `ConstructorPattern`, and there is no `AppliedPattern`, `FieldsPattern`, `Fields`, `Selection` or `Text`. A
qualified name is a name with a point in it, such as `steane.encode`.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

from qlc.front.core.declared import Annotation, Constructor, Member
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record

T = TypeVar("T")


class Binder(Record):
    """The binding occurrence of a name."""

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
    """No items for the unit, else at least two."""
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


class AppliedPattern(Record):
    head: Binder
    arguments: Sequence[Pattern]
    span: Span


class FieldsPattern(Record):
    fields: Sequence[tuple[Binder, Pattern]]
    span: Span


class ConstructorPattern(Record):
    constructor: Constructor
    members: Sequence[Member]
    """The members that it matches, in declaration order, so the cost of reading a field ignores the other fields."""
    parts: Sequence[Pattern]
    """A subpattern for each of `members`."""
    span: Span
    is_implied: bool = False
    """Whether the pattern comes from desugaring `r.d` or `{r with ...}`."""

    def padded(self, parts: Iterable[T], filler: T) -> list[T]:
        """Extend a list with an item for each of `members` to one with an item for each member of the constructor."""
        given = dict(zip(self.members, parts, strict=True))
        return [given.get(member, filler) for member in self.constructor.members]


Pattern: TypeAlias = (
    Binder | Wildcard | Number | TuplePattern | ListPattern | SidePattern | AnnotatedPattern
    | AppliedPattern | FieldsPattern | ConstructorPattern
)  # fmt: skip


class Name(Record):
    name: str
    span: Span


class Text(Record):
    """The message in quotes after `fail` or `trace`."""

    text: str
    span: Span


class Tuple(Record):
    items: Sequence[Term]
    """No items for the unit, else at least two."""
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
    """The operator as it is written, but `negate` for the unary minus."""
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


class Fields(Record):
    """A record expression `{a = x}`, or with an `original`, the update `{r with a = x}`."""

    original: Term | None
    fields: Sequence[tuple[Binder, Term]]
    span: Span


class Selection(Record):
    record: Term
    field: Binder
    span: Span


class Construction(Record):
    constructor: Constructor
    parts: Sequence[tuple[Member, Term]]
    """A term for each member of the constructor, in source order."""
    span: Span


Term: TypeAlias = (
    Name | Number | Tuple | List | Annotated | Apply | Operation | Lambda | Let | If | Match
    | Fields | Selection | Construction | Text
)  # fmt: skip


class Binding(Record):
    pattern: Pattern
    term: Term


class Recursive(Record):
    functions: Sequence[tuple[Binder, Lambda]]
    signatures: Mapping[Binder, Annotation] = {}
    """The whole types that are written for some of them. Those may be called at other types within the group."""


class GateDefinition(Record):
    binder: Binder
    matrix: Term
    parameters: Sequence[Pattern] = ()


class Import(Record):
    path: str
    span: Span
    binder: Binder | None = None
    """The name of an imported circuit."""
    qualifier: Binder | None = None
    """The name under which a module is imported."""


class Shape(Record):
    members: Sequence[tuple[Binder, Annotation | None]]
    """The constructors of a variant, or the fields of a record."""
    is_record: bool = False


class TypeDefinition(Record):
    binder: Binder
    parameters: Sequence[Binder]
    body: Shape | Annotation
    """A lone name is parsed as a type. It is a constructor if there is no such type."""


class Types(Record):
    """A group of type definitions that are joined by `and`, and may be mutually recursive."""

    definitions: Sequence[TypeDefinition]
    span: Span


class Broken(Record):
    """A placeholder for a declaration that has an error, while the others are checked."""

    binders: Sequence[Binder]
    mentioned: Container[str] = ()
    """The names in a declaration that does not parse, since it may have been meant to define any of them."""
    is_import: bool = False
    type_names: frozenset[str] = frozenset()
    """The names of the types that it declares, and of their constructors and fields."""

    def might_define(self, name: str) -> bool:
        return self.is_import or name in self.mentioned


Definition: TypeAlias = Binding | Recursive | GateDefinition
Declaration: TypeAlias = Definition | Import | Types | Broken


def subpatterns(pattern: Pattern) -> Sequence[Pattern]:
    match pattern:
        case TuplePattern(items) | ConstructorPattern(parts=items) | AppliedPattern(arguments=items):
            return items
        case FieldsPattern(fields):
            return [part for _, part in fields]
        case ListPattern(items, rest):
            return [*items, rest] if rest else items
        case SidePattern(inner=inner) | AnnotatedPattern(inner):
            return [inner]
    return ()


def tests_tag(pattern: Pattern) -> bool:
    """Whether a pattern, at its root, matches only some alternatives of a sum, a list or a variant."""
    if isinstance(pattern, ConstructorPattern):
        return pattern.constructor.can_fail
    return isinstance(pattern, ListPattern | SidePattern)


def binders(pattern: Pattern) -> Iterator[Binder]:
    """Yield the names that a pattern binds, from left to right."""
    todo = [pattern]
    while todo:
        pattern = todo.pop()
        if isinstance(pattern, Binder):
            yield pattern
        else:
            todo += reversed(subpatterns(pattern))


def defined(declaration: Declaration) -> list[Binder]:
    """Return the value names that a declaration binds, without those of a file that it imports."""
    match declaration:
        case Binding(pattern):
            return list(binders(pattern))
        case Recursive(functions):
            return [binder for binder, _ in functions]
        case GateDefinition(binder) | Import(binder=Binder() as binder):
            return [binder]
        case Broken(names):
            return list(names)
    return []


def spine(term: Term) -> tuple[Term, list[Apply]]:
    """Return the function at the head of `f a b c`, and the applications, innermost first."""
    applications = []
    while isinstance(term, Apply):
        applications.append(term)
        term = term.function
    return term, applications[::-1]


def selected(term: Term) -> tuple[Term, ConstructorPattern] | None:
    """If a resolved term was written `r.f`, return `r` and the pattern that reads the field."""
    match term:
        case Match(subject, [(ConstructorPattern(is_implied=True) as pattern, Name())]):
            return subject, pattern
    return None
