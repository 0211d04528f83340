"""Lowers the definitions of gates and subroutines to functions."""

from __future__ import annotations

from qlc.front.core import terms as t
from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.code import Frame
from qlc.front.openqasm.expressions import Expressions
from qlc.front.openqasm.gates import Gate, Gates
from qlc.front.openqasm.routine import Routine, Subroutine, Variable
from qlc.front.openqasm.statements import Statements
from qlc.front.openqasm.values import FLOAT, VOID, Value, zero
from qlc_runtime.base.errors import Error
from qlc_runtime.base.trampoline import run_trampoline


def lower_gate(program: Routine, gates: Gates, definition: s.GateDefinition, into: Frame) -> Gate:
    """Define a gate in a frame. If it has a global phase, it gets a second function that leaves the phase out."""
    code, counts = program.code, (len(definition.angles), len(definition.qubits))
    if not definition.body:
        return Gate(*counts, None, None, definition=definition)
    outer, functions = code.span, list[t.Binder]()
    for keeps_phase in (True, False):
        code.span = definition.span
        with code.within(Frame()) as frame:
            routine = program.inner(definition, keeps_phase=keeps_phase)
            angles = [code.variable(name.name) for name in definition.angles]
            for name, angle in zip(definition.angles, angles, strict=True):
                routine.declare(name, Value(FLOAT, angle))
            for name in definition.qubits:
                routine.declare_qubits(name, None)
            _lower_body(routine, gates, definition.body)
            body = code.closed(frame, tuple(routine.qubits.final()))
        functions.append(code.variable(definition.name.name))
        function = t.Lambda([*angles, code.pattern(routine.qubits.initial())], body, definition.span)
        into.steps.append((t.Binding(functions[-1], function), definition.span))
        if not routine.has_phase:
            break
    code.span = outer
    return Gate(*counts, functions[-1], functions[0], routine.size, definition=definition)


def lower_subroutine(program: Routine, gates: Gates, definition: s.SubroutineDefinition) -> None:
    code, type_of = program.code, Expressions(program).type
    types = [type_of(parameter.type) for parameter in definition.parameters]
    result = type_of(definition.result) if definition.result else VOID
    if definition.result and (result.is_quantum or result.element):
        raise Error("type-mismatch", f"a subroutine cannot return `{result}`", definition.result.span)
    subroutine = Subroutine(definition, types, result, name := code.variable(definition.name.name))
    program.declare(definition.name, subroutine)
    if not definition.body:
        return
    with code.within(Frame()) as frame:
        routine = program.inner(definition, keeps_phase=program.keeps_phase)
        routine.result = Variable(result, code.cell("", zero(code, result)))
        classical, changed = [], []
        for parameter, type_ in zip(definition.parameters, types, strict=True):
            if type_.is_quantum:
                routine.declare_qubits(parameter.name, type_.size)
                continue
            routine.declare(parameter.name, variable := routine.new_variable(parameter, type_))
            classical.append(code.variable(parameter.name.name))
            variable.write(code, classical[-1])
            changed += [variable] if parameter.role == "mutable" else []
        _lower_body(routine, gates, definition.body)
        if result != VOID and not _always_leaves(definition.body):
            code.call("_returned", code.read(routine.flags[1]))
        returned = (*(each.read(code).atom for each in (routine.result, *changed)), code.read(routine.flags[0]))
        body = code.closed(frame, (returned, routine.qubits.final()))
    if routine.qubits.needs_a_list:
        program.storage.indexed.add(definition)
    function = t.Lambda([code.pattern(classical), routine.qubits.pattern()], body, definition.span)
    code.define(t.Recursive([(name, function)]) if subroutine in routine.calls else t.Binding(name, function))


def _lower_body(routine: Routine, gates: Gates, body: s.Block) -> None:
    span, statements = routine.code.span, Statements(routine, gates)
    run_trampoline(statements.sequence(body.statements))
    routine.code.span = span
    statements.applications.apply_phase()


def _always_leaves(body: s.Block) -> bool:
    return any(isinstance(statement, s.Exit) for statement in body.statements)
