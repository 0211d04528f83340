"""The machine for symbolic execution: measured bits, and the numbers that come from them, stay unknown.

Its buffer is a *tape*. A `PathCondition` on the tape says for which shots the operations after it are meant. Copied
iterations of `repeat` stand there as flat circuits, with their branches. A *lost* shot is unfinished or discarded.
A bit that is measured in one arm has an arbitrary value in the others, where every formula masks it.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Container, Iterable
from functools import reduce
from itertools import takewhile

from qlc.stage.path_conditions import PathCondition, Tape, outermost
from qlc.stage.shapes import Shapes
from qlc.stage.unknown.bdd import Bdd, BddNode, Truth, excludes, formula, given, negate
from qlc.stage.unknown.comparisons import Comparisons
from qlc.stage.unknown.forms import MOST_CASES, Forms, TooManyCases
from qlc.stage.unknown.numbers import Unknown, are_live, bounds, is_parametric, safe_bounds
from qlc.stage.unknown.quantities import Quantities
from qlc.stage.unknown.sums import Sums
from qlc_runtime.base.arithmetic import NumberFault, calculate, effort
from qlc_runtime.base.errors import Conditional, Error, Span
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import run_trampoline
from qlc_runtime.ir.angles import Angle, Polynomial
from qlc_runtime.ir.circuit import Correction, Detector, Gate, Measure, Op
from qlc_runtime.ir.data import Value, Wire
from qlc_runtime.ir.formula import BooleanFunction, Clbit, NumericRegister
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.control import Callee, Code
from qlc_runtime.machine.machine import Machine
from qlc_runtime.machine.program import HostProgram

SOME_OUTCOMES = ", on some outcomes of the measurements"
_HIGHEST_POWER = 16


class Lost(Record):
    """Some shots that have no value, by the reason. No shot has both."""

    unfinished: Truth = False
    discarded: Truth = False

    @property
    def shots(self) -> Truth:
        return self.unfinished | self.discarded

    def joined(self, other: Lost) -> Lost:
        return Lost(self.unfinished | other.unfinished, self.discarded | other.discarded)


class _Loss(Record):
    position: int
    own: Lost
    so_far: Lost


class _Saved(Record):
    """The end of a tape, and all the losses."""

    position: int
    tape: Tape
    losses: list[_Loss]


class SymbolicMachine(Machine[PathCondition]):
    has_registers = False
    """Whether a loop may keep its numbers in a controller's numeric registers."""

    def __init__(self, program: HostProgram, max_steps: int, like: Machine[None] | None = None) -> None:
        super().__init__(program, max_steps, like)
        self.repeat = None if self.has_registers else next(filter(_is_repeat, self.codes), None)
        self.keeps_repeats = False
        """Whether the target has counted loops for the library's `repeat`, though it has no registers."""
        self.may_generalise, self.has_generalised = False, False
        """Whether an iteration of `repeat` may be staged for any values of its bits, and whether one has been."""
        self.parameters = 0
        self.open_roots: dict[Span, None] = {}
        self.angles: list[NumericRegister] = []
        self.functions: dict[tuple[Callee, int, Truth], BooleanFunction] = {}
        """The Boolean functions of oracles, by the closure, the number of inputs and the guard."""
        self.bdd = Bdd(self.spend)
        self.forms = Forms(self.spend)
        self.quantities = Quantities(self.forms)
        self.comparisons = Comparisons(self.bdd, self.forms, self.quantities)
        self.sums = Sums(self.forms, self.spend)
        self.shapes = Shapes(self.spend, self.has_registers)
        self.measurements = 0
        self.path = outermost(self.entry)
        self.scope = self.path
        """The outermost path condition of the circuit or loop body that is being written. `path` is the current one."""
        self.losses: list[_Loss] = []
        self.carriers: dict[NumericRegister, int] = {}
        """For each numeric register that a loop carries, the recursion group of that loop."""
        self.unrolled: Container[int] = ()
        """The recursion groups whose loops may carry no numeric register."""

    def enter(self, path: PathCondition) -> None:
        self.path = path
        self.buffer.append(path)

    def rewind(self, position: int) -> None:
        del self.buffer[position:]
        while self.losses and self.losses[-1].position >= position:
            self.losses.pop()

    def save(self, position: int) -> _Saved:
        """Return what `restore` needs after the tape has been rewritten from this position on."""
        self.spend((len(self.buffer) - position) // 8)
        return _Saved(position, self.buffer[position:], list(self.losses))

    def restore(self, saved: _Saved) -> None:
        self.buffer[saved.position :], self.losses = saved.tape, saved.losses

    def lose(self, lost: Lost) -> None:
        """Mark shots as lost, unless they are. They go on with meaningless values, and enter no loop."""
        before = self.lost
        own = Lost(lost.unfinished & negate(before.discarded), lost.discarded & negate(before.unfinished))
        self.losses.append(_Loss(len(self.buffer), own, before.joined(own)))
        self.enter(self.path)

    @property
    def lost(self) -> Lost:
        return self.losses[-1].so_far if self.losses else Lost()

    def lost_since(self, position: int) -> Lost:
        since = takewhile(lambda loss: loss.position >= position, reversed(self.losses))
        return reduce(Lost.joined, (loss.own for loss in since), Lost())

    def is_ruled_out(self, bit: Truth) -> bool:
        """Whether the bit is 0 in all shots that are here, other than lost ones. An error there is none."""
        here = self.path
        return here.decide(bit) is False or excludes(here.guard & bit, negate(self.lost.shots))

    def numeric_register(self, low: float, high: float, carrier: int | None = None) -> Unknown:
        register = NumericRegister((low, high))
        if carrier is not None:
            self.carriers[register] = carrier
        return Unknown("cell", (register,), low, high, self.bdd.tick(), True)

    def fails_at_run_time(self, error: Error) -> bool:
        """Whether the shots that meet this error are to be unfinished, since nothing can tell if there are any."""
        return False

    def new(self, bit: Value, origin: Origin) -> Wire:
        """Allocate a qubit. For `new (meas q)` reuse the wire of `q`, which is in that state already."""
        last = self.buffer[-1] if type(bit) is BddNode and self.buffer else None
        if type(last) is not Measure or bit.formula is not last.bit or self.operators or self.noise:
            return super().new(bit, origin)
        self.enter(self.path)
        return Wire(last.wire)

    def cases(self, numbers: tuple[Value, ...], span: Span) -> Iterable[tuple[Truth, tuple[float, ...]]]:
        if any(map(is_parametric, numbers)):
            raise needs_value(span)
        found: list[tuple[Truth, tuple[float, ...]]] = [(True, ())]
        try:
            for number in numbers:
                cases = run_trampoline(self.forms.cases(number, MOST_CASES // len(found))).items()
                found = [(when & bit, (*values, value)) for when, values in found for value, bit in cases]
                found = [(when, values) for when, values in found if not excludes(self.path.guard, when)] or found[:1]
        except TooManyCases:
            raise too_many_cases(span) from None
        return found

    def places_in(self, value: Value) -> tuple[list[tuple[Truth, int, Wire]], Collection[int]]:
        return self.shapes.places(value)

    def declare(self, parity: Truth, coordinates: tuple[float, ...], origin: Origin) -> None:
        self.is_noisy = True
        self.buffer.append(Detector(formula(parity), coordinates, origin))

    def corrected(self, parity: Truth, origin: Origin) -> Truth:
        self.require_no_operator("decodes", origin)
        self.buffer.append(Correction(formula(parity), flip := Clbit(), origin))
        return parity ^ self.unknown_bit(flip)

    def stays_open(self, angle: Value, origin: Origin) -> bool:
        if is_parametric(angle):
            self.open_roots[origin.place] = None
        return is_parametric(angle)

    def unknown_bit(self, bit: Clbit) -> BddNode:
        self.measurements += 1
        self.spend(6)
        return self.bdd.variable(bit)

    def unknown_parameter(self) -> Unknown:
        self.parameters += 1
        return Unknown("parameter", (self.parameters - 1,), -math.inf, math.inf, self.bdd.tick())

    def unknown_gate(self, bit: Truth, gate: Op) -> None:
        bit = given(bit, self.path.guard)
        if bit is not False:
            self.spend(10)
            self.buffer += [self.path.narrowed(bit), gate, self.path]

    def unknown_rotation(self, kind: GateKind, wires: tuple[Wire, ...], angle: Unknown, origin: Origin) -> None:
        try:
            for bit, coefficient in self.sums.terms(angle).items():
                self.unknown_gate(bit, Gate(kind, wires, (_finite(coefficient),), origin))
        except TooManyCases:
            raise too_many_cases(origin.span) from None
        except NumberFault as fault:
            raise Error(fault.code, str(fault), origin.span) from None

    def unknown_comparison(self, name: str, span: Span, a: Value, b: Value) -> Value:
        if isinstance(a, BddNode | bool):
            return super().unknown_comparison(name, span, a, b)
        if is_parametric(a) or is_parametric(b):
            raise needs_value(span)
        try:
            return self.comparisons.compare(name, span, a, b)
        except TooManyCases:
            raise too_many_cases(span) from None

    def unknown_number(self, name: str, span: Span, operands: tuple[Value, ...]) -> Value:
        if any(map(is_parametric, operands)):
            return self._parametric(name, span, operands)
        try:
            low, high = safe_bounds(name, operands) or self._checked_bounds(name, span, operands)
        except TooManyCases:
            raise too_many_cases(span) from None
        self.spend(8 + 4 * effort(name, low, high))
        return low if low == high else Unknown(name, operands, low, high, self.bdd.tick(), are_live(*operands))

    def _parametric(self, name: str, span: Span, operands: tuple[Value, ...]) -> Value:
        """Calculate with circuit parameters. Only polynomials are allowed: Qiskit reads no more from OpenQASM."""
        self.spend(8)
        a, b = operands[0], operands[-1]
        if name == "^" and type(b) is int and 0 <= b <= _HIGHEST_POWER:
            return reduce(lambda power, _: self._parametric("*", span, (power, a)), range(b), 1.0)
        if name == "/" and b == 0:
            raise Error("evaluation", "division by zero", span)
        if name not in ("+", "-", "*", "negate") and (name != "/" or isinstance(b, Unknown)):
            raise needs_value(span)
        return Unknown(name, operands, -math.inf, math.inf, self.bdd.tick(), are_live(*operands))

    def _checked_bounds(self, name: str, span: Span, operands: tuple[Value, ...]) -> tuple[float, float]:
        """Return bounds on the result of an operation that could fail, or raise the error if it can here."""
        if name in ("div", "mod"):
            if not self.is_ruled_out(self.forms.compare("==", operands[1], 0)):
                raise Conditional("evaluation", "division by zero" + SOME_OUTCOMES, span)
            largest = max(map(abs, bounds(operands[name == "mod"])))
            return -largest if min(bounds(operands[0]) + bounds(operands[1])) < 0 else 0, largest
        results = []
        for values, condition in self.forms.combinations(operands, MOST_CASES):
            if not excludes(self.path.guard, condition):
                try:
                    results.append(calculate(name, *values))
                except NumberFault as fault:
                    if self.is_ruled_out(condition):
                        continue
                    raise Conditional(fault.code, f"{fault}{SOME_OUTCOMES}", span) from None
                self.spend(effort(name, results[-1]))
        if not results:
            raise TooManyCases
        return min(results), max(results)


def _is_repeat(code: Code) -> bool:
    return bool(code.name == "repeat" and code.group and code.span and code.span.source.library)


def _finite(angle: Angle) -> Angle:
    if not isinstance(angle, Polynomial):
        return float(calculate("real", angle))
    for factor in angle.terms.values():
        calculate("real", factor)  # Raises a fault if it is too large.
    return angle


def needs_value(span: Span) -> Error:
    help = "a parameter can be added, multiplied and used as an angle; for anything else give its value with `--arg`"
    return Error("needs-host", "this needs the value of a parameter of the circuit", span, help=help)


class Undecided(Conditional):
    """An error whose path condition may be infeasible, which the BDDs had grown too large to show."""


def undecided(error: Error) -> Error:
    help = "the conditions on the way here are too intricate to decide; `qlc run` lets the host run it"
    found = Undecided.of(error, "")
    found.code, found.message, found.help = "needs-host", f"qlc cannot rule out that this fails: {error.message}", help
    return found


def too_many_cases(span: Span) -> Error:
    message = f"this needs a number that measurements can give more than {MOST_CASES:,} values"
    help = "a circuit can compare whole numbers and rotate by sums of angles; `qlc run` lets the host do the rest"
    return Conditional("needs-host", message, span, help=help)
