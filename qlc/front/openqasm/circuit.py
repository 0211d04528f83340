"""Lowers a whole OpenQASM file to one term of the language, as a program or as a function on qubits.

The file is parsed (`lexer`, `grammar`, `includes`), and its `statements` and `expressions` are checked and turned into
terms in one walk (`code`). Nothing is run here: loops stay loops and subroutines become functions.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from qlc.front.core import terms as t
from qlc.front.core.builtins import with_message
from qlc.front.core.declared import Annotation
from qlc.front.core.program import Typed
from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.code import Atom, Code, Frame, Linker
from qlc.front.openqasm.definitions import lower_gate, lower_subroutine
from qlc.front.openqasm.dialects import dialect_of
from qlc.front.openqasm.gates import Gates
from qlc.front.openqasm.includes import File
from qlc.front.openqasm.routine import Routine, Storage, Variable
from qlc.front.openqasm.statements import Global, Statements
from qlc.front.openqasm.values import DURATION, FLOAT, Type, Value, annotation, as_bits, converted, in_one_unit
from qlc_runtime.base.errors import Error, Source, Span
from qlc_runtime.base.trampoline import run_trampoline


def as_program(source: Source, linker: Linker) -> Typed:
    """Return a function of the file's inputs, whose qubits start in state 0."""
    return _lowered(source, linker, keeps_phase=False).program()


def as_function(source: Source, linker: Linker, title: str) -> t.Term:
    """Return a function of the file's inputs and of a list of qubits, which returns them and any bits or outputs."""
    return _lowered(source, linker, keeps_phase=True).function(title)


def _lowered(source: Source, linker: Linker, *, keeps_phase: bool) -> _Circuit:
    """Lower a file, and again if it turns out that some of its registers have to be lists."""
    dialect, storage, start = dialect_of(source), Storage(), Span(source, 0, 0)
    file = File(source, dialect)
    if not file.statements:
        raise Error("import", "this file is empty", start)
    while True:
        code, known = Code(linker, start, file.characters), len(storage.indexed)
        circuit = _Circuit(Routine(code, dialect, storage, keeps_phase=keeps_phase))
        try:
            circuit.lower(file)
        except RecursionError:
            raise code.error("this is nested too deeply", "name some of its parts", "limit") from None
        if len(storage.indexed) == known:
            return circuit


class _Circuit(Statements):
    def __init__(self, routine: Routine) -> None:
        self.start = routine.code.span
        self.preamble = Frame()
        """The library's gates that the file uses."""
        self.gates: Gates = Gates(routine.dialect, lambda each: lower_gate(routine, self.gates, each, self.preamble))
        super().__init__(routine, self.gates)
        self.inputs: list[t.AnnotatedPattern] = []
        self.outputs: list[Variable] = []
        self.bits: list[Variable] = []
        self.has_physical_qubits = False

    def lower(self, file: File) -> None:
        routine = self.routine
        self.has_physical_qubits = file.physical_qubits > 0
        for number in range(file.physical_qubits):
            routine.declare_qubits(s.Name(f"${number}", self.start), None)
        run_trampoline(self.sequence(file.statements))
        self.code.span = self.start
        self.applications.apply_phase()
        if routine.qubits.needs_a_list:
            routine.storage.indexed.add(None)

    def global_statement(self, node: Global) -> None:
        code, routine = self.code, self.routine
        match node:
            case _ if not routine.is_global:
                super().global_statement(node)
            case s.GateDefinition():
                self.gates.define(node, lower_gate(routine, self.gates, node, code.frames[-1]))
            case s.SubroutineDefinition():
                lower_subroutine(routine, self.gates, node)
            case s.Declaration(role="", value=None):
                if self.has_physical_qubits:
                    raise code.error("a file has declared qubits or physical ones such as `$0`, and not both")
                routine.declare_qubits(node.name, self.expressions.type(node.type).size)
            case s.Declaration(role="input", value=None) if node.type.name != "qubit":
                self.input(node)
            case s.Declaration(role="output") if node.type.name != "qubit":
                self.outputs += filter(None, [self.declaration(node)])
            case _:
                help = "a qubit is declared as `qubit[n] q;`, and an input as `input float x;`"
                raise code.error("this is no valid declaration", help, "syntax")

    def declaration(self, node: s.Declaration) -> Variable | None:
        variable = super().declaration(node)
        if variable and self.routine.is_global and variable.type.kind in ("bit", "bits"):
            self.bits.append(variable)
        return variable

    def input(self, node: s.Declaration) -> None:
        """An angle is given as a real, and stays one, so that it may be a parameter of the circuit."""
        code = self.code
        if node.type.name == "angle":
            node = node.replace(type=s.WrittenType("float", (), node.type.span))
        variable, given = self.declaration(node), code.variable(node.name.name)
        assert variable
        self.inputs.append(t.AnnotatedPattern(given, annotation(code, variable.type), node.span))
        variable.write(code, self.checked(given, variable.type))

    def checked(self, given: Atom, type_: Type) -> Atom:
        """Return an input as its variable stores it, with the lengths of its lists checked."""
        code = self.code
        if type_.kind in ("bits", "array"):
            items = code.items(code.call("_of_length", type_.size, given), type_.size or 0)
            return [self.checked(item, type_.element) for item in items] if type_.element else items
        if type_ == DURATION:
            return given, 0.0
        return converted(code, Value({"uint": Type("int"), "angle": FLOAT}.get(type_.kind, type_), given), type_)

    def output(self, value: Value) -> Atom:
        """Return a value as the program gives it. Angles become radians, and durations seconds."""
        code, (type_, atom) = self.code, value
        if type_ == DURATION:
            return in_one_unit(code, atom, (1.0, 0.0))[0]
        if type_.element and _has_units(type_):
            return [self.output(Value(type_.element, item)) for item in code.items(atom, type_.size or 0)]
        return converted(code, value, FLOAT if type_.kind == "angle" else type_)

    def record(self, variables: Sequence[Variable]) -> t.Construction:
        code = self.code
        declared = [each.declaration.name for each in variables if each.declaration]
        names = [t.Binder(each.name, each.span) for each in declared]
        fields = [(name, annotation(code, each.type)) for name, each in zip(names, variables, strict=True)]
        parts = []
        for name, each in zip(names, variables, strict=True):
            code.span = name.span
            parts.append(code.term(self.output(each.read(code))))
        code.span = self.start
        constructor = code.linker.record(fields, self.start)
        return t.Construction(constructor, list(zip(constructor.members, parts, strict=True)), self.start)

    def closed(self, opening: Sequence[t.Binding], result: Atom) -> t.Term:
        frame = self.code.frames[0]
        frame.steps[:0] = [*self.preamble.steps, *((binding, self.start) for binding in opening)]
        return self.code.closed(frame, result)

    def program(self) -> Typed:
        code, qubits, fields = self.code, self.routine.qubits, self.outputs or self.bits
        result = self.record(fields) if fields else self.as_qubits(qubits.final())
        if isinstance(result, t.Construction):
            type_ = Annotation("data", (), self.start, result.constructor.owner)
        else:
            type_ = result.annotation
        for given in reversed(self.inputs):
            type_ = code.type("!", code.type("-o", given.annotation, type_))
        body = self.closed(qubits.fresh(), result)
        return Typed(t.Lambda(self.inputs, body, self.start) if self.inputs else body, type_, code.numbers)

    def function(self, title: str) -> t.Term:
        code, qubits = self.code, self.routine.qubits
        bits = [bit for each in self.bits for bit in as_bits(code, each.read(code))]
        classical = [self.record(self.outputs)] if self.outputs else [bits] * bool(bits)
        result, given = code.term((self.as_qubits(qubits.final()), *classical)), code.variable("qubits")
        parameter = t.AnnotatedPattern(given, code.type("list", code.type("qbit")), self.start)
        steps = t.Lambda([qubits.pattern()], self.closed([], result), self.start)
        body = code.applied(steps, self.of_width(given, title))
        return t.Lambda([*self.inputs, parameter], body, self.start)

    def as_qubits(self, atom: Atom) -> t.Annotated:
        code = self.code
        return t.Annotated(code.term(atom), code.type("list", code.type("qbit")), self.start)

    def of_width(self, given: t.Binder, title: str) -> t.Term:
        """Check the length of the list of qubits. The check counts as the library's, so the caller gets the blame."""
        code, width = self.code, len(self.routine.qubits.cells)
        title = re.sub(r"[{}\s]", " ", title)
        message = f"{title} takes a list of {width} qubit{'s' * (width != 1)}, and this one has {{}}"
        check = Code(code.linker, Span(Source(f"<{title}>", "", library=True), 0, 0), 0)
        found = check.variable()
        complaint = t.Lambda([found], check.applied(with_message("fail", message), [found]), check.span)
        return check.applied("_of_width", width, complaint, given)


def _has_units(type_: Type) -> bool:
    return _has_units(type_.element) if type_.element else type_.kind in ("angle", "duration")
