"""The primitives that the blocks of a program call: operations on qubits, and on numbers that may be unknown."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Generic, TypeVar

from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS, NumberFault, calculate, effort
from qlc_runtime.base.errors import Conditional, Error, Label, Refusal, Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.angles import reduced
from qlc_runtime.ir.circuit import Barrier, Channel, Delay, Gate, If, Measure, New, Op, Uncomputed
from qlc_runtime.ir.data import ABSENT, Compound, Value, Wire, known_items, make_list, returned_wires, wires_in
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.gates import GATES, IDENTITY, Family, GateKind, X
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.ancillas import AncillaPool
from qlc_runtime.machine.control import Builtin, Bundle, Callee, Closure, Code, returning
from qlc_runtime.machine.equality import are_equal
from qlc_runtime.machine.messages import Show, filled

if TYPE_CHECKING:
    from qlc_runtime.machine.noise import Noise
    from qlc_runtime.machine.positions import Positions

PathT = TypeVar("PathT")
"""The driver's type of path conditions, which say which shots run an operation. The host needs none: None."""
_KNOWN = (int, float, bool)
_SMALL = 1 << 256
_SAFE_ON_INTS = {name: OPERATIONS[name] for name in ("+", "-", "*", "negate", "real", "turn")}
"""The operations that cannot fail on small ints."""
_PASS_THEM_IN, _OUTSIDE = "make and measure qubits outside, and pass them in", "do that before or after the call"
_CALL = Closure(Code("call", lambda _, arguments, k: (arguments.items[0], arguments.items[1], k)))
"""The closure that takes a function and an argument, and makes the call."""
_IGNORE, _PASS_ON = returning("trace", lambda _: None), returning("dump", lambda value: value)


class Discarded(Exception):
    """`postselect` has discarded the shots that got here."""


class OutOfSteps(Exception):
    """The bound on classical evaluation was reached, at `span` if that is known."""

    def __init__(self, span: Span | None = None) -> None:
        self.span = span


class ActiveOperator(Record):
    """A call of `adjoint`, `ctrl` or an oracle that has yet to return."""

    name: str
    span: Span
    ancillas: AncillaPool


class WrongWidth(Exception):
    """A measurement basis does not have one letter for each qubit of the value, which has `qubits` of them."""

    def __init__(self, qubits: int) -> None:
        self.qubits = qubits


class Services(Generic[PathT]):
    """The primitives. A driver whose unknowns are more than formulas of bits overrides the methods from `cases` on."""

    path: PathT

    def __init__(self, max_steps: int, noise: Noise | None) -> None:
        self.buffer: list[Op | PathT] = []
        self.steps_left = max_steps
        self.wires = 0
        self.operators: list[ActiveOperator] = []
        self.keeps_identities = False
        self.has_model = noise is not None
        self.is_noisy = self.has_model
        """Whether there is a noise model, or the program has named a channel or a detector."""
        self.noise = noise
        """The noise model, except while `noiseless` runs its function."""
        self.ancillas_to_make: dict[int, list[Op]] = {}
        """Under a noise model, the operations that make each ancilla of the active operators."""

    @cached_property
    def positions(self) -> Positions:
        from qlc_runtime.machine.positions import Positions

        return Positions(self.spend)

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise OutOfSteps

    def fresh_wire(self) -> Wire:
        self.wires += 1
        return Wire(self.wires - 1)

    def new(self, bit: Value, origin: Origin) -> Wire:
        if self.operators:
            raise _not_unitary("makes a qubit", origin.span, self.operators[-1])
        wire = self.fresh_wire()
        self.buffer.append(New(wire, origin))
        if bit is not False:
            self.emit_if(bit, Gate(X, (wire,), (), origin))
        if self.noise:
            self.buffer += self.noise.of_kind("new", wire, origin)
        return wire

    def measure(self, wire: Wire, origin: Origin) -> Value:
        if self.operators:
            raise _not_unitary("measures", origin.span, self.operators[-1])
        if self.noise:
            self.buffer += self.noise.of_kind("meas", wire, origin)
        bit = Clbit()
        self.buffer.append(Measure(wire, bit, origin))
        return self.unknown_bit(bit)

    def emit(self, gate: Gate, when: Value = True) -> None:
        """Write a gate that the program applies, with the model's noise."""
        ops: list[Op] = [gate]
        if self.noise and self.operators and gate.origin:
            ops = [gate.replace(origin=self.noise.pending(gate.origin))]
        elif self.noise:
            ops = self.noise.on_gates([gate], iter(self.fresh_wire, None))
            self.spend(len(ops))
        for op in ops:
            self.emit_if(when, op)

    def rotate(self, kind: GateKind, wires: tuple[Wire, ...], angle: Value, origin: Origin) -> None:
        if type(angle) is float:
            self.emit(Gate(kind, wires, (angle,), origin))
        else:
            self.unknown_rotation(kind, wires, angle, origin)
            self.noise_of_pieces(kind, wires, origin, is_measured=True)

    def apply(self, kind: GateKind, wires: tuple[Wire, ...], angles: tuple[Value, ...], origin: Origin) -> None:
        """Apply `U`, or a gate that is declared with parameters."""
        if isinstance(kind, Family):
            for when, values in self.cases(angles, origin.span):
                try:
                    self.emit(Gate(kind.at(values), wires, (), origin), when)
                except Error as error:
                    given = ", ".join(f"{value:.6g}" for value in values)
                    error._labels.append(Label(origin.span, f"given {given} here"))
                    raise
        elif all(type(angle) is float and reduced(angle) is angle for angle in angles):
            self.emit(Gate(kind, wires, angles, origin))
        else:
            theta, phi, lam = angles
            for name, angle in (("P", lam), ("RY", theta), ("P", phi)):
                if type(angle) is float:
                    self.buffer.append(Gate(GATES[name], wires, (angle,), origin))
                else:
                    self.unknown_rotation(GATES[name], wires, angle, origin)
            self.noise_of_pieces(kind, wires, origin, is_measured=any(type(each) is not float for each in angles))

    def noise_of_pieces(self, kind: GateKind, wires: tuple[Wire, ...], origin: Origin, *, is_measured: bool) -> None:
        """Write the noise of a gate that was written as several rotations. It is still one gate to the model."""
        if self.noise:
            from qlc_runtime.machine.noise import left_to_the_host

            if is_measured and (control := next((each for each in self.operators if each.name == "ctrl"), None)):
                raise left_to_the_host("a `ctrl`", control.span)
            self.buffer += self.noise.after_gate(kind.name, wires, origin)

    def identity(self, wire: Wire, origin: Origin) -> None:
        if self.keeps_identities and not self.operators:
            self.buffer.append(Gate(IDENTITY, (wire,), (), origin))
        if self.noise:
            self.buffer += self.noise.after_gate("I", (wire,), origin)

    def idle(self, value: Value, origin: Origin) -> Value:
        if self.noise:
            self.buffer += [op for wire in self.wires_in(value) for op in self.noise.of_kind("idle", wire, origin)]
        return value

    def noiseless(self, span: Span) -> Callee:
        """Return what to call with the function of `noiseless` and its argument. The driver turns the model off."""
        return Builtin("noiseless", span) if self.noise else _CALL

    def channel(self, kind: str, strengths: Bundle, wires: Bundle, origin: Origin) -> None:
        self.require_no_operator("has a noise channel", origin)
        for when, values in self.cases(strengths.items, origin.span):
            if any(values):
                self.is_noisy = True
                self.emit_if(when, Channel(kind, wires.items, values, origin))

    def flip(self, probability: Value, origin: Origin) -> Value:
        noise, self.noise = self.noise, None
        try:
            wire = self.new(False, origin) if probability != 0 else None
            self.channel("flip", Bundle((probability,)), Bundle((wire,)), origin)
            return wire is not None and self.measure(wire, origin)
        finally:
            self.noise = noise

    def discard(self, _: None, origin: Origin) -> None:
        self.require_no_operator("discards shots", origin)
        raise Discarded

    def detector(self, coordinates: Value, bit: Value, origin: Origin) -> None:
        self.require_no_operator("declares a detector", origin)
        numbers, rest = known_items(coordinates)
        if rest is not True or not all(type(each) in _KNOWN for each in numbers):
            raise Error("evaluation", "the coordinates of a detector may not depend on a measurement", origin.place)
        self.declare(bit, tuple(map(float, numbers)), origin)

    def require_no_operator(self, does: str, origin: Origin) -> None:
        if self.operators:
            raise _not_unitary(does, origin.span, self.operators[-1], _OUTSIDE)

    def emit_if(self, bit: Value, op: Op) -> None:
        if bit is True:
            self.buffer.append(op)
        elif bit is not False:
            self.unknown_gate(bit, op)

    def barrier(self, value: Value, origin: Origin) -> Value:
        if wires := self.wires_in(value):
            self.buffer.append(Barrier(tuple(wires), origin))
        return value

    def delay(self, seconds: Value, value: Value, origin: Origin) -> Value:
        """The barrier makes it start on all the qubits at once."""
        if len(wires := self.wires_in(value)) > 1:
            self.buffer.append(Barrier(tuple(wires), origin))
        for when, (length,) in self.cases((seconds,), origin.span):
            if length < 0:
                raise Error("evaluation", f"a delay cannot be negative, and this is {length:.6g} seconds", origin.span)
            for wire in wires:
                self.emit_if(when, Delay(wire, length + 0.0, origin))
        return value

    def wires_in(self, value: Value) -> list[Wire]:
        wires = wires_in(value)
        self.spend(2 * len(wires))
        return wires

    def change_basis(self, basis: str, value: Value, origin: Origin) -> Value:
        """Rotate the qubits of the value, so that measuring them measures the Pauli matrices in `basis`."""
        places, counts = self.places_in(value)
        if not basis or len(basis) not in counts:
            raise WrongWidth(min(counts, default=0))
        for when, place, wire in places:
            for name in {"X": ["H"], "Y": ["SX"]}.get(basis[place : place + 1], ()):
                self.emit_if(when, Gate(GATES[name], (wire,), (), origin))
        return value

    def allocate_ancillas(self, count: Value, origin: Origin) -> Value:
        if type(count) is not int:
            message = "a measurement decides how many ancillas this takes"
            raise Conditional("needs-host", message, origin.span, help="`qlc run` lets the host drive it")
        if count < 0:
            raise Error("evaluation", f"`with_scratch` cannot allocate {count} ancillas", origin.span)
        self.spend(4 * count)
        if self.has_model and self.operators:
            return make_list([self._ancilla_to_make(origin) for _ in range(count)])
        pool = self.operators[-1].ancillas if self.operators else None
        wires = [pool.allocate(self.path, self.fresh_wire) if pool else self.new(False, origin) for _ in range(count)]
        self.check_uncomputed(wires if pool else (), origin)
        return make_list(wires)

    def _ancilla_to_make(self, origin: Origin) -> Wire:
        wire = self.fresh_wire()
        noise = self.noise.of_kind("new", wire, origin) if self.noise else []
        self.ancillas_to_make[wire] = [New(wire, origin), *noise]
        return wire

    def release_ancillas(self, count: int, ancillas: Value, origin: Origin) -> None:
        wires, rest = known_items(ancillas)
        if rest is not True or len(wires) != count:
            noun = "ancilla" if count == 1 else "ancillas"
            message = f"`with_scratch` allocates {count} {noun}, and its function does not return as many"
            help = "return them all, in state 0, as the first part of the pair"
            raise (Error if rest is True else Conditional)("evaluation", message, origin.span, help=help)
        if self.has_model:
            return  # Noise may have left the ancillas in any state, so they are dropped.
        self.check_uncomputed(wires, origin)
        if self.operators:
            self.operators[-1].ancillas.release(self.path, wires)
        else:
            self.buffer += [Uncomputed(wire, origin) for wire in wires]

    def fail(self, text: str, items: Value, origin: Origin, show: Show | None = None) -> None:
        raise Refusal("evaluation", filled(text, items, show) or "this fails", origin.span)

    def trace(self, text: str, origin: Origin, show: Show) -> Callee:
        """Return what to call with the items of a `trace`. Only a driver that debugs does anything with them."""
        return _IGNORE

    def dump(self, origin: Origin) -> Callee:
        return _PASS_ON

    def compare(self, name: str, span: Span, a: Value, b: Value) -> Value:
        if type(a) in _KNOWN and type(b) in _KNOWN:
            return COMPARISONS[name](a, b)
        if a is None or isinstance(a, Compound) or isinstance(b, Compound):
            return are_equal(a, b, partial(self.compare, "==", span), self.spend) ^ (name == "!=")
        return False if a is ABSENT else self.unknown_comparison(name, span, a, b)

    def calculate(self, name: str, span: Span, *operands: Value) -> Value:
        a, b = operands[0], operands[-1]
        if type(a) is int and type(b) is int and name in _SAFE_ON_INTS and abs(a) < _SMALL > abs(b):
            return _SAFE_ON_INTS[name](*operands)
        if type(a) not in _KNOWN or type(b) not in _KNOWN:
            return self.unknown_number(name, span, operands)
        try:
            result = calculate(name, *operands)
        except NumberFault as fault:
            raise Error(fault.code, str(fault), span) from None
        if not (-_SMALL < a < _SMALL and -_SMALL < b < _SMALL and -_SMALL < result < _SMALL):
            self.spend(effort(name, a, b, result))
        return result

    def cases(self, numbers: tuple[Value, ...], span: Span) -> Iterable[tuple[Value, tuple[float, ...]]]:
        """Return each combination of values that the numbers can have, after the condition under which they do."""
        return [(True, numbers)]

    def places_in(self, value: Value) -> tuple[list[tuple[Value, int, Wire]], Collection[int]]:
        """Return (condition, position, wire) for each returned qubit, and the possible numbers of such qubits."""
        wires = returned_wires(value)
        return [(True, place, wire) for place, wire in enumerate(wires)], [len(wires)]

    def check_uncomputed(self, wires: Iterable[Wire], origin: Origin) -> None:
        """A hook for a driver to check that these ancillas are in state 0."""

    def declare(self, parity: Value, coordinates: tuple[float, ...], origin: Origin) -> None:
        """A hook for a driver to take note of a detector."""

    def stays_open(self, angle: Value, origin: Origin) -> bool:
        """Whether the angle under a root depends on a parameter of the circuit, so that it cannot be reduced."""
        return False

    def unknown_bit(self, bit: Clbit) -> Value:
        return bit

    def unknown_gate(self, bit: Value, gate: Op) -> None:
        self.buffer.append(If(bit, [gate], []))

    def unknown_comparison(self, name: str, span: Span, a: Value, b: Value) -> Value:
        return a ^ b ^ (name == "==")

    def unknown_number(self, name: str, span: Span, operands: tuple[Value, ...]) -> Value:
        raise TypeError("only a driver that joins branches has unknown numbers")

    def unknown_parameter(self) -> Value:
        raise TypeError("only a circuit has parameters")

    def unknown_rotation(self, kind: GateKind, wires: tuple[Wire, ...], angle: Value, origin: Origin) -> None:
        raise TypeError("only a driver that joins branches has unknown angles")


def _not_unitary(does: str, span: Span, under: ActiveOperator, help: str = _PASS_THEM_IN) -> Error:
    also = [Label(under.span, f"under this `{under.name}`")]
    return Error("not-unitary", f"the function under `{under.name}` {does}", span, also=also, help=help)
