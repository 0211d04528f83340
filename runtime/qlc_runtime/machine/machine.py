"""The machine that runs host programs.

It appends quantum operations to a buffer, and a measurement gives a bit that it does not know. It stops when it has to
branch on one, and leaves the decision to its driver: the stager, or the host.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any

from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS, NumberFault, calculate, effort
from qlc_runtime.base.deep import Deep, complete, each
from qlc_runtime.base.errors import Error, Label, Span, blame
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Gate, If, Measure, New
from qlc_runtime.ir.data import ABSENT, Compound, Pair, Value, Wire, make_list
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.gates import GateKind, X
from qlc_runtime.ir.layout import Layout
from qlc_runtime.machine.control import Bundle, Closure, Code, Frame, Interrupt, State
from qlc_runtime.machine.equality import are_equal
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.translate import translate

MAX_STEPS = 10_000_000
_KNOWN = (int, float, bool)
_SMALL = 1 << 256
_SAFE_ON_INTS = {name: OPERATIONS[name] for name in ("+", "-", "*", "negate", "real", "turn")}
"""These cannot fail on small ints."""


class OutOfSteps(Exception):
    """The bound on classical evaluation was reached, at `span` if that is known."""

    def __init__(self, span: Span | None = None) -> None:
        self.span = span


class Underway(Record):
    """A call of `adjoint`, `ctrl` or an oracle that has yet to return."""

    name: str
    span: Span


class Machine:
    """A driver that keeps other things unknown than plain formulas of bits overrides the `unknown_` methods."""

    def __init__(self, program: HostProgram, max_steps: int, like: Machine | None = None) -> None:
        """A machine that is `like` another can run that one's closures, even if its program is another."""
        self.program = program
        self.buffer: list[Any] = []
        self.steps_left = max_steps
        self.wires = 0
        self.paused = False
        """A driver sets this to get control back at the end of the block."""
        self.operators: list[Underway] = []
        self.mirrored: set[Gate] = set()
        """The gates that an `adjoint` has made."""
        self.names: dict[int, str] = {}
        """What the program calls the qubit on each wire, if it was asked to note that."""
        self._first: Code
        self._scopes: list[dict[str, Any]] = like._scopes if like else []
        if like and like.program is program:
            self._first = like._first
        else:
            self._first, scope = translate(program)
            self._scopes = [*self._scopes, scope]
        self.serve()
        self.main = program.blocks[0].span
        self.call_site: Span | None = None
        """Of the last call."""

    def serve(self) -> None:
        services = {name: getattr(self, name) for name in ("new", "measure", "rotate", "compare", "calculate", "name")}
        for scope in self._scopes:
            scope.update(services, machine=self, emit=self.buffer.append)

    def name(self, name: str, value: Value) -> None:
        from qlc_runtime.machine.names import name_wires

        name_wires(name, value, self.names)

    def start(self, inputs: Sequence[Layout], bits: Iterable[bool] = ()) -> State:
        """The qubits among the inputs get the first wires."""
        values = complete(each(map(self._input, inputs, repeat(iter(bits)))))
        return State(Closure(self._first), values[0] if len(values) == 1 else Bundle(tuple(values)))

    def _input(self, layout: Layout, bits: Iterator[bool]) -> Deep[Value]:
        """The layout of a list that is an input has a part for each item."""
        self.spend(4)
        if layout.form == "bit":
            return next(bits)
        parts = yield each(map(self._input, layout.parts, repeat(bits)))
        if layout.form in ("*", "list"):
            return Pair(*parts) if layout.form == "*" else make_list(parts)
        return (
            None if layout.form == "unit" else self.fresh_wire() if layout.form == "qbit" else self.unknown_parameter()
        )

    def run(self, state: State, watched: Container[int] = ()) -> State:
        """Go on until there is nothing to run, or until a later call of a recursive function in a watched group."""
        callee, argument, k = state
        buffer, started, blank = self.buffer, False, object.__new__
        try:
            while type(callee) is Closure and not self.paused:
                code = callee.code
                if code.group:
                    if started and code.group in watched:
                        break
                    old, k = k, blank(Frame)
                    k.callee, k.below, k.note = old.callee, old.below, (callee, argument, len(buffer), self.call_site)
                self.steps_left -= code.cost
                if self.steps_left < 0:
                    raise OutOfSteps
                run = code.run  # Python is slow to call a slot as if it were a method.
                callee, argument, k = run(callee, argument, k)
                started = True
        except Interrupt:
            pass
        except OutOfSteps:
            raise OutOfSteps(self.place(k)) from None
        except Error as error:
            raise blame(error, self.place(k)) from None
        return tuple.__new__(State, (callee, argument, k))

    def place(self, k: Frame) -> Span:
        """The innermost call in the user's own text that has yet to return."""
        for frame in k.frames():
            for span in (frame.call.site if frame.call else None, frame.callee.code.span):
                if span and not span.source.library:
                    return span
        return self.operators[-1].span if self.operators else self.main

    def blamed(self, span: Span, k: Frame) -> Span:
        return self.place(k) if span.source.library else span

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise OutOfSteps

    def fresh_wire(self) -> Wire:
        self.wires += 1
        return Wire(self.wires - 1)

    def new(self, bit: Value, span: Span) -> Wire:
        if self.operators:
            raise _not_unitary("makes a qubit", span, self.operators[-1])
        wire = self.fresh_wire()
        self.buffer.append(New(wire))
        if bit is True:
            self.buffer.append(Gate(X, (wire,)))
        elif bit is not False:
            self.unknown_gate(bit, Gate(X, (wire,)))
        return wire

    def measure(self, wire: Wire, span: Span) -> Value:
        if self.operators:
            raise _not_unitary("measures", span, self.operators[-1])
        bit = Clbit()
        self.buffer.append(Measure(wire, bit))
        return self.unknown_bit(bit)

    def rotate(self, kind: GateKind, wires: tuple[Wire, ...], angle: Value, span: Span) -> None:
        if type(angle) is float:
            self.buffer.append(Gate(kind, wires, (angle,)))
        else:
            self.unknown_rotation(kind, wires, angle, span)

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

    def unknown_bit(self, bit: Clbit) -> Value:
        return bit

    def unknown_gate(self, bit: Value, gate: Gate) -> None:
        self.buffer.append(If(bit, [gate], []))

    def unknown_comparison(self, name: str, span: Span, a: Value, b: Value) -> Value:
        return a ^ b ^ (name == "==")

    def unknown_number(self, name: str, span: Span, operands: tuple[Value, ...]) -> Value:
        raise TypeError("only a driver that joins branches has unknown numbers")

    def unknown_parameter(self) -> Value:
        raise TypeError("only a circuit has parameters")

    def unknown_rotation(self, kind: GateKind, wires: tuple[Wire, ...], angle: Value, span: Span) -> None:
        raise TypeError("only a driver that joins branches has unknown angles")


def _not_unitary(does: str, span: Span, under: Underway) -> Error:
    help = "make and measure qubits outside, and pass them in"
    also = [Label(under.span, f"under this `{under.name}`")]
    return Error("not-unitary", f"the function under `{under.name}` {does}", span, also=also, help=help)
