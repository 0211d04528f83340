"""Checks a program whose names are resolved: the skeleton, the coverage of its matches, then duplication."""

from __future__ import annotations

from bisect import bisect

from qlc._core import terms as t
from qlc._core.program import Checked, Program
from qlc._core.show_type import TypeNames
from qlc._core.types import UNIT, Type, form_of
from qlc._infer.coverage import check_coverage
from qlc._infer.duplication import infer_flags
from qlc._infer.flags import Flagged, Graph, Scheme, reachable
from qlc._infer.skeleton import Skeleton, infer_skeleton
from qlc_runtime.arithmetic import NumberFault, calculate
from qlc_runtime.errors import Error


def infer(program: Program) -> Checked:
    skeleton, _, _ = _check(program)
    numbers = {node: _value(node, skeleton.types[node]) for node in skeleton.numbers}
    return Checked(program, numbers, skeleton.types[program.result] if program.result else UNIT)


def signatures(program: Program) -> list[tuple[str, str]]:
    """The name and the type of each of the program's own definitions."""
    from qlc._infer.signatures import Signatures

    skeleton, graph, bound = _check(program)
    printer = Signatures(graph)
    binders = [binder for definition in (*program.definitions, *program.unused) for binder in t.defined(definition)]
    starts = [binder.span.start for binder in binders]
    written: list[list[tuple[str, Type]]] = [[] for _ in binders]
    for annotation, type_ in skeleton.variables:
        if binders and annotation.span.source is binders[0].span.source:
            written[bisect(starts, annotation.span.start) - 1].append((annotation.form, type_))
    return [
        (
            binder.name,
            printer.show(binder, bound[binder], TypeNames(names)) if binder in bound else _of_gate(program, binder),
        )
        for binder, names in zip(binders, written, strict=True)
    ]


def _check(program: Program) -> tuple[Skeleton, Graph, dict[t.Binder, Flagged | Scheme]]:
    skeleton = infer_skeleton(program)
    check_coverage(skeleton)
    graph, bound = infer_flags(program, skeleton)
    raised = reachable(graph.single_use)
    if graph.forbidden in raised:
        from qlc._infer.explain import explain

        raise explain(graph, raised)
    return skeleton, graph, bound


def _of_gate(program: Program, binder: t.Binder) -> str:
    return f"!({program.gates[binder].signature.replace('->', '-o')})"


def _value(node: t.Number, type_: Type) -> bool | int | float:
    if form_of(type_) != "real":
        return bool(node.value) if form_of(type_) == "bit" else node.value
    try:
        return float(calculate("real", node.value))
    except NumberFault as fault:
        raise Error(fault.code, str(fault), node.span) from None
