"""Checks type declarations, and brings their names, constructors and fields into scope."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from graphlib import CycleError, TopologicalSorter

from qlc.front.core import terms as t
from qlc.front.core.declared import Abbreviation, Annotation, Constructor, DataType, Member
from qlc.front.core.types import BUILT_IN
from qlc.front.infer.annotations import Mentions, resolve_type
from qlc.front.infer.scope import Scope, require_distinct
from qlc.front.infer.variance import find_variance
from qlc_runtime.base.errors import Error

_Unresolved = tuple[t.TypeDefinition, Annotation]


def declare_types(group: t.Types, scope: Scope, mentions: Mentions) -> None:
    require_distinct([each.binder for each in group.definitions], "declared twice", "give each type its own name")
    names = {each.binder.name for each in group.definitions}
    shapes: dict[DataType, t.Shape] = {}
    abbreviations: dict[str, _Unresolved] = {}
    for definition in group.definitions:
        require_distinct(definition.parameters, "a parameter twice", "give each parameter its own name")
        name, body = definition.binder.name, _body(definition, names, scope)
        if isinstance(body, Annotation):
            abbreviations[name] = definition, body
        else:
            parameters = [parameter.name for parameter in definition.parameters]
            shapes[DataType(name, parameters, definition.binder.span, is_record=body.is_record)] = body
    scope.types |= {declared.name: declared for declared in shapes}
    for definition, body in _in_order(abbreviations):
        parameters = [parameter.name for parameter in definition.parameters]
        name, span = definition.binder.name, definition.binder.span
        scope.types[name] = mentions[span] = Abbreviation(
            name, parameters, _closed(body, parameters, scope, mentions), span
        )
    constructors = [name for shape in shapes.values() if not shape.is_record for name, _ in shape.members]
    require_distinct(constructors, "a constructor twice", "give each constructor its own name")
    for declared, shape in shapes.items():
        _fill(declared, shape, scope, mentions)
    for declared in shapes:
        declared.is_recursive = declared in _mentioned(declared, shapes.keys())
    find_variance(list(shapes))


def _mentioned(root: DataType, group: Set[DataType]) -> set[DataType]:
    """Return the types of a group that `root` mentions, transitively. An earlier type cannot lead back into it."""
    seen, todo = set[DataType](), [root]
    while todo:
        new = {part.declared for member in todo.pop().members for part in _parts(member.annotation) if part.declared}
        new = {declared for declared in new - seen if declared in group}
        todo += new
        seen |= new
    return seen


def _body(definition: t.TypeDefinition, group: set[str], scope: Scope) -> t.Shape | Annotation:
    body = definition.body
    if isinstance(body, t.Shape) or not body.form[0].isidentifier() or "." in body.form:
        return body
    if body.form in (group - {definition.binder.name}) | {*scope.types, *BUILT_IN}:
        return body
    if body.parts and body.form != definition.binder.name:
        help = f"a constructor has `of` before what it holds, as in `{body.form} of ...`; a type must be declared first"
        raise Error("unbound-name", f"there is no type `{body.form}`", body.span, help=help)
    return body if body.parts else t.Shape([(t.Binder(body.form, body.span), None)])


def _parts(root: Annotation) -> Iterator[Annotation]:
    todo = [root]
    while todo:
        yield (annotation := todo.pop())
        todo += annotation.parts[::-1]


def _in_order(abbreviations: dict[str, _Unresolved]) -> list[_Unresolved]:
    """Sort abbreviations topologically, each after those that it mentions."""
    forms = {name: [part.form for part in _parts(body)] for name, (_, body) in abbreviations.items()}
    needs = {name: [form for form in used if form in abbreviations] for name, used in forms.items()}
    try:
        return [abbreviations[name] for name in TopologicalSorter(needs).static_order()]
    except CycleError as cycle:
        definition, _ = abbreviations[name := cycle.args[1][0]]
        help = f"a type may hold itself through a constructor, as in `type {name} = Done | More of {name}`"
        message = f"the abbreviation `{name}` contains itself"
        raise Error("type-mismatch", message, definition.binder.span, help=help) from None


def _closed(annotation: Annotation, parameters: Sequence[str], scope: Scope, mentions: Mentions) -> Annotation:
    for part in _parts(annotation):
        if part.form.startswith("'") and part.form not in parameters:
            help = f"name it after the type's own name, as in `type box {part.form} = ...`"
            raise Error("unbound-name", f"`{part.form}` is no parameter of this type", part.span, help=help)
    return resolve_type(annotation, scope, mentions)


def _fill(declared: DataType, shape: t.Shape, scope: Scope, mentions: Mentions) -> None:
    def member(name: t.Binder, written: Annotation) -> Member:
        annotation = _closed(written, declared.parameters, scope, mentions)
        _require_fixed_arrows(annotation)
        return Member(name.name, annotation, name.span)

    mentions[declared.span] = declared
    if shape.is_record:
        require_distinct([name for name, _ in shape.members], "a field twice", "give each field its own name")
        fields = [member(name, written) for name, written in shape.members if written]
        declared.constructors.append(record := Constructor(declared, 0, declared.name, fields, declared.span))
        for field in fields:
            scope.fields.setdefault(field.name, []).append(record)
            mentions[field.span] = field
        return
    for number, (name, written) in enumerate(shape.members):
        constructor = Constructor(declared, number, name.name, [member(name, written)] if written else [], name.span)
        declared.constructors.append(constructor)
        scope.setdefault(name.name, []).append(constructor)
        mentions[name.span] = constructor


def _require_fixed_arrows(annotation: Annotation) -> None:
    """Refuse a bare `->`. All values of a type share its declaration, so inference has nothing to decide."""
    reusable = {part.parts[0] for part in _parts(annotation) if part.form == "!"}
    for part in _parts(annotation):
        if part.form == "->" and part not in reusable:
            message = "in a declaration, a function has to say how often it may be used"
            help = (
                "write `!(A -o B)` for a reusable function, or `A -o B` for one that may hold a qubit and serves once"
            )
            raise Error("syntax", message, part.span, help=help)
