"""Type-checks a program whose names are resolved: ML types, then the coverage of its matches, then affine types."""

from __future__ import annotations

from qlc.front.core import terms as t
from qlc.front.core.program import Checked, Program
from qlc.front.core.types import UNIT, Type, form_of
from qlc.front.infer.coverage import check_coverage
from qlc.front.infer.duplication import infer_flags
from qlc.front.infer.flags import Flagged, Graph, Scheme, reachable
from qlc.front.infer.skeleton import Skeleton, infer_skeleton
from qlc_runtime.base.arithmetic import NumberFault, calculate
from qlc_runtime.base.errors import Error
from qlc_runtime.base.record import Record


class Typing(Record):
    program: Program
    skeleton: Skeleton
    graph: Graph
    bound: dict[t.Binder, Flagged | Scheme]
    single_use: set[t.Binder]
    """The names whose values may be used only once."""
    used_up: set[t.Binder]
    classical_reads: dict[t.Binder, list[t.Match]]


def infer(program: Program) -> Typing:
    skeleton = infer_skeleton(program)
    check_coverage(skeleton)
    uses, bound = infer_flags(program, skeleton)
    graph = uses.graph
    raised = reachable(graph.single_use)
    if graph.forbidden in raised:
        from qlc.front.infer.explain import explain

        raise explain(graph, raised)
    single_use = {binder for binder, variable in uses.variables.items() if variable.flag in raised}
    reads = {binder: list(selections) for binder, selections in uses.classical_reads.items()}
    return Typing(program, skeleton, graph, bound, single_use, single_use & uses.used, reads)


def checked(typing: Typing) -> Checked:
    """Keep only what the later stages need of a typing."""
    program, skeleton = typing.program, typing.skeleton
    numbers = {node: _value(node, skeleton.types[node]) for node in skeleton.numbers}
    if typed := program.typed_main:
        program = program.replace(
            definitions=[t.Binding(t.defined(each)[0], typed.term) for each in program.definitions]
        )
        numbers |= typed.numbers
    type_ = skeleton.types[program.result] if program.result else UNIT
    return Checked(program, numbers, type_, skeleton.items, typing.classical_reads)


def _value(node: t.Number, type_: Type) -> bool | int | float:
    if form_of(type_) != "real":
        return bool(node.value) if form_of(type_) == "bit" else node.value
    try:
        return float(calculate("real", node.value))
    except NumberFault as fault:
        raise Error(fault.code, str(fault), node.span) from None
