"""Resolves each use of a variant or a record to a `Construction` or a `ConstructorPattern`, or raises an error."""

from __future__ import annotations

from collections.abc import Sequence

from qlc.front.core import terms as t
from qlc.front.core.builtins import Builtin
from qlc.front.core.declared import Constructor, Member
from qlc.front.infer.annotations import Mentions, resolve_type
from qlc.front.infer.scope import Scope, require_distinct
from qlc_runtime.base.errors import Error, Label, Span
from qlc_runtime.base.trampoline import Trampoline, each


class Constructors:
    """Desugars constructors and fields around resolved subterms. The names that it generates go into `meanings`."""

    def __init__(self, scope: Scope, meanings: dict[t.Name, t.Binder | Builtin], mentions: Mentions) -> None:
        self.scope, self.meanings, self.mentions = scope, meanings, mentions

    def named(self, name: t.Name | t.Binder) -> Constructor | None:
        if constructor := self.scope.constructor(name.name):
            self.mentions[name.span] = constructor
            self.scope.check_use(name.name, name.span)
        return constructor

    def applied(self, constructor: Constructor, arguments: Sequence[t.Term], span: Span) -> t.Term:
        """Apply a constructor. One that lacks its argument is eta-expanded into a function."""
        if constructor.members and not arguments:
            binder, name = self.variable(constructor.name, span)
            return t.Lambda([binder], self.applied(constructor, [name], span), span)
        _require_arity(constructor, len(arguments), span)
        return t.Construction(constructor, list(zip(constructor.members, arguments, strict=True)), span)

    def record(self, term: t.Fields) -> t.Term:
        names = [name for name, _ in term.fields]
        record, members = self.with_fields(names, is_whole=not term.original)
        parts = [(member, part) for member, (_, part) in zip(members, term.fields, strict=True)]
        given = set(members)
        others = [member for member in record.members if member not in given]
        if term.original:
            kept = {member: self.variable(member.name, term.span) for member in others}
            changed = t.Construction(record, [(member, name) for member, (_, name) in kept.items()] + parts, term.span)
            pattern = _implied(record, {member: binder for member, (binder, _) in kept.items()}, names[0].span)
            return t.Match(term.original, [(pattern, changed)], term.span)
        if others:
            message = f"this `{record.name}` lacks the field{'s' if len(others) > 1 else ''} {_listed(others)}"
            also = [Label(others[0].span, "declared here")]
            help = "a record is made with all its fields; `{r with a = x}` takes the others from `r`"
            raise Error("type-mismatch", message, term.span, also=also, help=help)
        return t.Construction(record, parts, term.span)

    def selection(self, subject: t.Term, field: t.Binder, span: Span) -> t.Term:
        record, (member,) = self.with_fields([field])
        binder, name = self.variable(field.name, span)
        return t.Match(subject, [(_implied(record, {member: binder}, field.span), name)], span)

    def variable(self, text: str, span: Span) -> tuple[t.Binder, t.Name]:
        binder, name = t.Binder(text, span), t.Name(text, span)
        self.meanings[name] = binder
        return binder, name

    def with_fields(self, names: Sequence[t.Binder], *, is_whole: bool = False) -> tuple[Constructor, list[Member]]:
        """Find the newest record with these fields. If `is_whole`, prefer one that has no other fields."""
        own = [name.replace(name=name.name.rpartition(".")[2]) for name in names]
        require_distinct(own, "given twice", "each field stands once in a record")
        records = self.records_with(self.qualified(names))
        if not records:
            from qlc.front.infer.unknown import unknown_field

            raise unknown_field(self.qualified(names), self.scope)
        record = next((each for each in records if is_whole and len(each.members) == len(names)), records[0])
        members = {member.name: member for member in record.members}
        self.mentions.update({name.span: members[name.name] for name in own})
        return record, [members[name.name] for name in own]

    def records_with(self, names: Sequence[t.Binder]) -> list[Constructor]:
        first, *others = [self.scope.fields.get(name.name, []) for name in names]
        return [record for record in first[::-1] if all(record in having for having in others)]

    def qualified(self, names: Sequence[t.Binder]) -> Sequence[t.Binder]:
        """Give fields the module that one of them names, or if no record in scope has them, the one that does."""

        def within(module: str) -> list[t.Binder]:
            return [name if "." in name.name else name.replace(name=f"{module}.{name.name}") for name in names]

        if named := next((name.name.partition(".")[0] for name in names if "." in name.name), None):
            return within(named)
        if self.records_with(names):
            return names
        found = {records[0]: module for module in self.scope.modules if (records := self.records_with(within(module)))}
        if len(found) > 1:
            (one, other, *_), field = found.values(), names[0].name
            message = f"both `{one}` and `{other}` have a record with the field `{field}`"
            raise Error("unbound-name", message, names[0].span, help=f"say which, as in `r.{one}.{field}`")
        return within(*found.values()) if found else names

    def pattern(self, pattern: t.Pattern) -> Trampoline[t.Pattern]:
        match pattern:
            case t.Binder() | t.AppliedPattern():
                head = pattern if isinstance(pattern, t.Binder) else pattern.head
                if constructor := self.named(head):
                    _require_arity(constructor, len(t.subpatterns(pattern)), pattern.span)
                    parts = yield self.parts(pattern)
                    return t.ConstructorPattern(constructor, constructor.members, parts, pattern.span)
                if head is not pattern:
                    from qlc.front.infer.unknown import unknown_constructor

                    raise unknown_constructor(head, self.scope)
            case t.FieldsPattern(fields, span):
                record, members = self.with_fields([name for name, _ in fields])
                given = dict(zip(members, (yield self.parts(pattern)), strict=True))
                return _implied(record, given, span).replace(is_implied=False)
            case t.TuplePattern(_, span):
                return t.TuplePattern((yield from self.parts(pattern)), span)
            case t.ListPattern(items, rest, span):
                parts = yield from self.parts(pattern)
                return t.ListPattern(parts[: len(items)], rest and parts[-1], span)
            case t.SidePattern(is_left, inner, span):
                return t.SidePattern(is_left, (yield self.pattern(inner)), span)
            case t.AnnotatedPattern(inner, annotation, span):
                annotation = resolve_type(annotation, self.scope, self.mentions)
                return t.AnnotatedPattern((yield self.pattern(inner)), annotation, span)
        return pattern

    def parts(self, pattern: t.Pattern) -> Trampoline[list[t.Pattern]]:
        return each(map(self.pattern, t.subpatterns(pattern)))


def _implied(record: Constructor, given: dict[Member, t.Binder], span: Span) -> t.ConstructorPattern:
    members = [member for member in record.members if member in given]
    return t.ConstructorPattern(record, members, [given[member] for member in members], span, is_implied=True)


def _listed(members: Sequence[Member]) -> str:
    *others, last = [f"`{member.name}`" for member in members]
    return f"{', '.join(others)} and {last}" if others else last


def _require_arity(constructor: Constructor, count: int, span: Span) -> None:
    name, arity = constructor.name, len(constructor.members)
    if count == arity:
        return
    if not arity:
        help = f"write `{name}` alone, or declare it as `{name} of ...`"
    elif count:
        help = f"its parts go in one tuple, as in `{name} (a, b)`, and an inner constructor needs parentheses"
    else:
        help = f"write `{name} x` or `{name} _`, in parentheses if it is a parameter"
    message = f"`{name}` takes {'one' if arity else 'no'} argument, but is given {count or 'none'}"
    raise Error("type-mismatch", message, span, also=[Label(constructor.span, "declared here")], help=help)
