"""Lowers the use of a gate, with its modifiers and its broadcast, and the instructions that are no gates."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence

from qlc.front.core.builtins import of_gate
from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.code import Atom, is_known
from qlc.front.openqasm.dialects import Dialect
from qlc.front.openqasm.expressions import Expressions
from qlc.front.openqasm.gates import BUILT_IN, GPHASE, Gate, Gates
from qlc.front.openqasm.modifiers import Modifier, modifier
from qlc.front.openqasm.routine import Subroutine
from qlc.front.openqasm.values import DURATION, INT, Value, as_real
from qlc_runtime.ir.gates import PHASES, Matrix, declared

_ROTATIONS = "RX", "RY", "RZ"


class Applications:
    def __init__(self, expressions: Expressions, gates: Gates) -> None:
        self.expressions, self.gates = expressions, gates
        self.routine, self.code = expressions.routine, expressions.code

    def gate(self, node: s.Application) -> None:
        code, expressions = self.code, self.expressions
        angles = [expressions.real(argument) for argument in node.arguments]
        if node.gate.name == "unitary" and self.routine.dialect is Dialect.QISKIT:
            gate, angles = _of_matrix(_square(angles)), []
        else:
            gate = self.gates.find(node.gate, is_subroutine=isinstance(self.routine.find(node.gate.name), Subroutine))
        if node.duration:  # Only a scheduler could use it.
            expressions.typed(node.duration, DURATION)
        if gate.function is None:
            message = f"`{node.gate.name}` has no definition"
            raise code.error(message, "write a `gate` in place of the `opaque`", "import")
        modifiers = [modifier(expressions, each) for each in node.modifiers]
        controls = sum(each.controls for each in modifiers)
        expressions.require_count(node.gate, len(angles), gate.angles, "parameter")
        operands = node.qubits[:controls] if gate is GPHASE else node.qubits
        expressions.require_count(node.gate, len(operands), gate.qubits + controls, "qubit")
        gate, angles, modifiers = self.absorbed(gate, angles, modifiers)
        if gate is GPHASE:
            self.add_phase(angles[0])
            return
        self.routine.size += gate.size
        if not isinstance(self.routine.definition, s.GateDefinition):
            code.announce(gate.size)
        for positions in self.broadcast(operands):
            self.routine.qubits.require_distinct(positions)
            self.routine.qubits.apply(self.function(gate, angles, modifiers), positions)

    def broadcast(self, operands: Sequence[s.Expression]) -> Iterator[list[Atom]]:
        found = [self.expressions.qubits(operand) for operand in operands]
        sizes = sorted({type_.size for type_, _ in found if type_.size is not None})
        if len(sizes) > 1:
            raise self.code.error(f"these registers have {sizes[0]} and {sizes[1]} qubits, and a gate needs one size")
        for index in range(sizes[0] if sizes else 1):
            yield [positions[0 if type_.size is None else index] for type_, positions in found]

    def absorbed(
        self, gate: Gate, angles: list[Atom], modifiers: list[Modifier]
    ) -> tuple[Gate, list[Atom], list[Modifier]]:
        """Fold the inner modifiers into the gate where that can be done, and always up to the last root."""
        code = self.code
        if any(each.is_root for each in modifiers):  # A control commutes with every power.
            modifiers = sorted(modifiers, key=lambda each: not each.controls)
            if gate.name in PHASES:
                gate, angles = BUILT_IN["p"], [PHASES[gate.name]]
        while modifiers:
            *outer, last = modifiers
            if gate is GPHASE and last.controls:
                function, rest = code.library("_phase_of_zero"), last.controls - 1
                gate = BUILT_IN["p"] if last.name == "ctrl" else Gate(1, 1, function, function)
                modifiers = outer + [last.replace(argument=Value(INT, rest))] * bool(rest)
            elif last.is_root and (gate is GPHASE or gate.name in ("P", "CP")):
                angles, modifiers = [code.call("_root_of_phase", angles[0], as_real(code, last.argument))], outer
            elif not (last.is_root or last.controls) and (gate is GPHASE or gate.name in ("P", "CP", *_ROTATIONS)):
                angles, modifiers = [code.operation("*", angles[0], as_real(code, last.argument))], outer
            else:
                break
        first = next((index for index, each in enumerate(modifiers) if each.is_root), None)
        if first is None:
            return gate, angles, modifiers
        return *self.root(gate, angles, modifiers[first:]), modifiers[:first]

    def root(self, gate: Gate, angles: list[Atom], powers: list[Modifier]) -> tuple[Gate, list[Atom]]:
        """Return a gate and its arguments for some powers, the outermost of which is a root."""
        code, exponents = self.code, [as_real(self.code, each.argument) for each in reversed(powers)]
        if gate.name in _ROTATIONS:
            function = code.library("_roots_of_rotation")
            return Gate(3, 1, function, function), [gate.function, exponents, *angles]
        from qlc.front.openqasm.roots import eigensystem, matrix

        if all(map(is_known, exponents)):
            return _of_matrix(matrix(self.expressions, self.gates, gate, angles, powers).tolist()), []
        phases, vectors = eigensystem(matrix(self.expressions, self.gates, gate, angles, []))
        steps = [
            self.root_on_state(f"{state:0{gate.qubits}b}", phase, exponents)
            for state, phase in enumerate(phases.tolist())
            if phase
        ]
        to_eigenbasis = _of_matrix(vectors.conj().T.tolist()).function
        function = code.call("within", to_eigenbasis, code.applied("_in_turn", steps))
        return Gate(0, gate.qubits, function, function), []

    def root_on_state(self, bits: str, phase: float, exponents: list[Atom]) -> Atom:
        """Return the function that gives one basis state the powers of a phase."""
        code = self.code
        angle = code.applied("foldl", code.library("_root_of_phase"), phase, exponents)
        function = code.applied("P" if bits[-1] == "1" else "_phase_of_zero", angle)
        for bit in reversed(bits[:-1]):
            function = code.applied("ctrl" if bit == "1" else "_negctrl", function)
        return function

    def function(self, gate: Gate, angles: Sequence[Atom], modifiers: Sequence[Modifier]) -> Atom:
        code, routine = self.code, self.routine
        is_controlled = any(each.controls for each in modifiers)
        routine.has_phase |= not is_controlled and gate.with_phase is not gate.function
        function = code.applied(gate.with_phase if is_controlled or routine.keeps_phase else gate.function, *angles)
        for each in reversed(modifiers):
            for _ in range(each.controls):
                function = code.applied("ctrl" if each.name == "ctrl" else "_negctrl", function)
            if each.name == "pow":
                times = each.argument.atom
                function = code.applied("adjoint", function) if times == -1 else code.applied("_power", times, function)
        return function

    def add_phase(self, angle: Atom) -> None:
        self.routine.has_phase = True
        if self.routine.keeps_phase:
            frame = self.code.frames[-1]
            frame.phase = self.code.operation("+", frame.phase, angle) if frame.phase else angle

    def apply_phase(self) -> None:
        """Apply the global phase that the innermost frame has gathered, as gates on any one qubit."""
        code, frame, qubits = self.code, self.code.frames[-1], self.routine.qubits
        phase, frame.phase = frame.phase, 0.0
        if phase and not qubits.cells and len(code.frames) > 1:
            raise code.error("a global phase can be imported only where there is a qubit", code="import")
        if phase and qubits.cells and is_known(phase):
            factor = cmath.exp(1j * phase)
            qubits.apply(_of_matrix([[factor, 0], [0, factor]]).function, [0])
        elif phase and qubits.cells:
            qubits.apply(code.applied("_global_phase", phase), [0])

    def instruction(self, node: s.Instruction) -> None:
        code, qubits = self.code, self.routine.qubits
        given = [position for operand in node.qubits for position in self.expressions.qubits(operand)[1]]
        if node.name in ("measure", "reset"):
            if not node.qubits:
                raise code.error("`reset` needs a qubit", code="syntax")
            for position in given:
                (qubits.measure if node.name == "measure" else qubits.reset)(position)
            return
        positions = list(dict.fromkeys(given if node.qubits else range(len(qubits.cells))))
        duration = self.expressions.typed(node.duration, DURATION) if node.duration else None
        if positions and node.name == "barrier":
            qubits.apply(code.applied("barrier"), positions)
        if positions and node.duration:
            qubits.apply(code.applied("delay", code.applied("_seconds", duration)), positions)


def _of_matrix(matrix: Matrix) -> Gate:
    builtin = of_gate(kind := declared("unitary", matrix))
    return Gate(0, kind.qubits, builtin, builtin, kind=kind)


def _square(numbers: Sequence[float]) -> Matrix:
    """Make a matrix from the real and imaginary part of each entry, row by row."""
    entries = list(map(complex, numbers[::2], numbers[1::2]))
    size = math.isqrt(len(entries))
    return [entries[start : start + size] for start in range(0, len(entries), size)]
