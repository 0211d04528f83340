"""The symbolic machine for a controller: a target that computes with numbers while the circuit runs.

A number that depends on a `NumericRegister` is *live*. While interval analysis shows that an operation on it is safe,
the result is an expression like any other unknown. Otherwise it goes on the tape, for the controller to check.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qlc.stage.symbolic import SymbolicMachine, needs_value
from qlc.stage.unknown.bdd import formula, negate
from qlc.stage.unknown.forms import TooManyCases
from qlc.stage.unknown.numbers import Number, Unknown, are_live, bounds, is_parametric, safe_bounds
from qlc.stage.unknown.quantities import ON_CONTROLLERS, NotComputable
from qlc_runtime.base.arithmetic import COMPARISONS, compare_bounds
from qlc_runtime.base.errors import Conditional, Error, Span, blame
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.angles import Polynomial
from qlc_runtime.ir.circuit import Assign, Gate
from qlc_runtime.ir.data import Value, Wire
from qlc_runtime.ir.formula import INTS, REALS, NumericRegister, Quantity, bounds_of
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.program import HostProgram

_Affine = tuple[int, int]
_CHECKED = (*ON_CONTROLLERS, "^", "turn")
_FEW_CASES = 16
"""Reals with more cases than this are compared by the controller."""
_TOO_WIDE = "this needs a number of more than 64 bits"


class ShorterLoop(Exception):
    """A comparison of a loop's counter changes its answer after `trip_count` iterations."""

    def __init__(self, counter: Unknown, trip_count: int) -> None:
        self.counter, self.trip_count = counter, trip_count


class ControllerMachine(SymbolicMachine):
    has_registers = True

    def __init__(self, program: HostProgram, max_steps: int, *, counts_iterations: bool) -> None:
        super().__init__(program, max_steps)
        self.counts_iterations = counts_iterations
        self.counters: dict[Unknown, dict[Unknown, _Affine | None]] = {}
        """The counter of each counted loop that is being staged, with a cache for `affine_form`."""
        self.has_compared = False
        self._angles: dict[Unknown, Quantity] = {}
        self.places: dict[Quantity, Span] = {}
        """The source of each operation that the controller checks."""
        self.obstacle: Error | None = None
        """The last thing that the controller could not do. It may explain why there is no circuit."""

    def fails_at_run_time(self, error: Error) -> bool:
        return self.has_compared and error.code == "evaluation" and not self.operators

    def unknown_number(self, name: str, span: Span, operands: tuple[Value, ...]) -> Value:
        if any(map(is_parametric, operands)):
            return super().unknown_number(name, span, operands)
        if not are_live(*operands):
            try:
                return super().unknown_number(name, span, operands)
            except Conditional:
                if name not in _CHECKED or self.in_oracle:
                    raise
        elif (safe := safe_bounds(name, operands)) and all(map(bounds_of, safe)) and name not in ("^", "turn"):
            return super().unknown_number(name, span, operands)
        if name not in _CHECKED:
            raise self._unsupported(f"a controller has no `{name}`", span)
        is_int = name == "floor" or (name not in ("real", "turn") and type(bounds(operands[0])[0]) is int)
        result = self.numeric_register(*(INTS if is_int else REALS))
        operation = Quantity(name, tuple(self._term(each, span) for each in operands))
        self.emit_if(negate(self.lost.discarded), Assign(result.operands, (operation,), self.path.origin))
        self.places[operation] = span
        self.spend(20)
        return result

    def unknown_comparison(self, name: str, span: Span, a: Value, b: Value) -> Value:
        if not (isinstance(a, Unknown) or isinstance(b, Unknown)) or not self._is_for_the_controller(a, b):
            return super().unknown_comparison(name, span, a, b)
        if is_parametric(a) or is_parametric(b):
            raise needs_value(span)
        if (known := self._by_counter(name, a, b)) is not None:
            return known
        if (known := compare_bounds(name, bounds(a), bounds(b))) is not None:
            return known
        for number in (a, b):
            self._term(number, span)
        self.has_compared = True
        self.measurements += 1  # A branch on it counts as an iteration, as one on a fresh bit does.
        return self.comparisons.on_controller(name, a, b)

    def unknown_rotation(self, kind: GateKind, wires: tuple[Wire, ...], angle: Unknown, origin: Origin) -> None:
        if not angle.is_live:
            with suppress(Conditional):
                super().unknown_rotation(kind, wires, angle, origin)
                return
        term = run_trampoline(self._angle(angle, origin.span))
        register = term if isinstance(term, NumericRegister) else NumericRegister(REALS)
        if register is not term:
            self.buffer.append(Assign((register,), (term,), origin))
        self.angles.append(register)
        self.spend(20)
        self.buffer.append(Gate(kind, wires, (Polynomial({(self.parameters + len(self.angles) - 1,): 1.0}),), origin))

    @property
    def in_oracle(self) -> bool:
        return any("oracle" in operator.name for operator in self.operators)

    def affine_form(self, counter: Unknown, number: Number) -> _Affine | None:
        """Return (slope, start) if the number is `slope * counter + start`."""
        return run_trampoline(self._affine_form(counter, number))

    def _affine_form(self, counter: Unknown, number: Number) -> Trampoline[_Affine | None]:
        if not isinstance(number, Unknown):
            return (0, number) if isinstance(number, int) else None
        forms, name = self.counters[counter], number.operation
        if number not in forms and number.is_live and name in ("+", "-", "*", "negate", "if"):
            parts = yield each(self._affine_form(counter, part) for part in number.operands[name == "if" :])
            forms[number] = _combined(name, parts[0], parts[-1]) if all(parts) else None
        return (1, 0) if number is counter else forms.get(number)

    def _by_counter(self, name: str, a: Number, b: Number) -> bool | None:
        """Return a comparison's answer in every iteration of a counted loop. If it varies, shorten the loop."""
        for counter in self.counters:
            if (left := self.affine_form(counter, a)) and (right := self.affine_form(counter, b)):
                slope, start, test = left[0] - right[0], left[1] - right[1], COMPARISONS[name]
                crossing = -start // slope if slope else 0
                for index in (crossing, crossing + 1):
                    if 0 < index <= counter.high and test(slope * index + start, 0) != test(start, 0):
                        raise ShorterLoop(counter, index)
                return bool(test(start, 0))
        return None

    def _is_for_the_controller(self, a: Number, b: Number) -> bool:
        """Whether to compare at run time. Integers and reals with few values use BDDs, which show infeasible paths."""
        if are_live(a, b):
            return True
        if type(bounds(a)[0]) is int or self.in_oracle or is_parametric(a) or is_parametric(b):
            return False
        try:
            self.forms.combinations((a, b), _FEW_CASES)
        except TooManyCases:
            return all(bounds_of(self.quantities.as_written(number)) for number in (a, b))
        return False

    def _angle(self, number: Number, span: Span) -> Trampoline[Any]:
        if not (isinstance(number, Unknown) and is_parametric(number)):
            return self._term(number, span)
        if number.operation == "parameter":
            return Quantity("parameter", number.operands, REALS)
        if number not in self._angles:
            is_choice = number.operation == "if"
            operands = yield each(self._angle(operand, span) for operand in number.operands[is_choice:])
            tests = map(formula, number.operands[:is_choice])
            self._angles[number] = Quantity(number.operation, (*tests, *operands), REALS)
        return self._angles[number]

    def _term(self, number: Number, span: Span) -> Any:
        if self.in_oracle:
            raise self._unsupported("an oracle cannot use a number that a loop carries", span)
        try:
            return self.quantities.computed(number)
        except NotComputable as failure:
            name = failure.number.operation if isinstance(failure.number, Unknown) else "if"
            is_too_wide = name in ("if", *ON_CONTROLLERS)
            raise self._unsupported(_TOO_WIDE if is_too_wide else f"a controller has no `{name}`", span) from None

    def overflows(self, operation: Quantity) -> Error:
        return blame(self._unsupported(_TOO_WIDE, self.places[operation]), self.main)

    def _unsupported(self, message: str, span: Span) -> Error:
        help = "in a loop it can add, multiply, divide and compare; `qlc run` lets the host do the rest"
        self.obstacle = Conditional("needs-host", message, span, help=help)
        return self.obstacle


def _combined(name: str, a: _Affine, b: _Affine) -> _Affine | None:
    match name:
        case "if":
            return a if a == b else None
        case "negate":
            return -a[0], -a[1]
        case "*":
            return None if a[0] and b[0] else (a[0] * b[1] + b[0] * a[1], a[1] * b[1])
    sign = 1 if name == "+" else -1
    return a[0] + sign * b[0], a[1] + sign * b[1]
