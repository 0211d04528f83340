"""Desugaring: the forms that the parser rewrites at once, because they are short for others."""

from __future__ import annotations

from collections.abc import Sequence

from qlc.front.core import terms as t
from qlc.front.core.declared import Annotation
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline


def binding(pattern: t.Pattern, term: t.Term, span: Span) -> t.Binding:
    """Desugar `let f x = e` to a function. It becomes a pattern again if `f` turns out to be a constructor."""
    if isinstance(pattern, t.AppliedPattern) and pattern.span.start == span.start and "." not in pattern.head.name:
        return t.Binding(pattern.head, t.Lambda(pattern.arguments, term, span))
    return t.Binding(pattern, term)


def recursive(functions: Sequence[tuple[t.Binder, t.Lambda | t.Annotated]]) -> t.Recursive:
    """Take the annotation of each `f : T = fun x -> e` as its signature."""
    lambdas = []
    for binder, term in functions:
        function = term.inner if isinstance(term, t.Annotated) else term
        if not isinstance(function, t.Lambda):
            help = f"write `let rec {binder.name} : A -> B = fun x -> ...`"
            raise Error("syntax", "only a function can be recursive", function.span, help=help)
        lambdas.append((binder, function))
    return t.Recursive(lambdas, {name: term.annotation for name, term in functions if isinstance(term, t.Annotated)})


def qualified_field(module: t.Term, field: t.Binder) -> t.Binder:
    if not isinstance(module, t.Name):
        help = "to change a field of a field, write `{r with a = {r.a with b = x}}`"
        raise Error("syntax", "this is not the name of a field", module.span.to(field.span), help=help)
    return t.Binder(f"{module.name}.{field.name}", module.span.to(field.span))


def in_place(function: t.Term, names: t.Pattern, rest: t.Term, span: Span) -> t.Term:
    """Desugar `f @ names; rest` to `let names = f names in rest`."""
    call = t.Apply(function, run_trampoline(_named(names)), Span(span.source, span.start, names.span.end))
    return t.Let(t.Binding(names, call), rest, span)


def _named(pattern: t.Pattern) -> Trampoline[t.Term]:
    if isinstance(pattern, t.Binder):
        return t.Name(pattern.name, pattern.span)
    if isinstance(pattern, t.TuplePattern) and pattern.items:
        return t.Tuple((yield each(map(_named, pattern.items))), pattern.span)
    help = "`f @ (a, b); rest` is short for `let (a, b) = f (a, b) in rest`; to join lists, write `append a b`"
    raise Error("syntax", "after `@` stands a name or a tuple of names", pattern.span, help=help)


def applied_type(words: Sequence[Annotation]) -> Annotation:
    head, *arguments = words
    if not arguments:
        return head
    span = head.span.to(words[-1].span)
    if head.parts or head.form.startswith("'"):
        help = "the name of a type comes before its arguments, as in `list 'a` or `tree (int * int)`"
        raise Error("syntax", "this is not a type", span, help=help)
    return Annotation(head.form, tuple(arguments), span)
