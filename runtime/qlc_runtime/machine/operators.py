"""`adjoint` and `ctrl`, which both drivers do the same way: run the function, then rewrite the gates that it left."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.base.errors import Error, Label, Span
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.formula import BooleanFunction
from qlc_runtime.ir.gates import oracle_kind
from qlc_runtime.ir.unitary import Guarded, controlled, inverse, swaps, undone
from qlc_runtime.machine.values import (
    ADJOINT,
    CTRL,
    FINISH,
    ORACLE,
    PAIR,
    State,
    Value,
    Wire,
    is_left,
    right,
    same_constant,
)


class Operator:
    """One call of `adjoint` or `ctrl`."""

    def __init__(self, state: State) -> None:
        (self.code, self.span), (_, self.function, argument), self.k = state
        self.control: Value
        self.control, self.argument = argument[1:] if self.code is CTRL else (None, argument)

    @property
    def call(self) -> State:
        return self.function, self.argument, FINISH

    def finish(
        self, gates: Sequence[Guarded], places: dict[int, int], guard: Hashable, mirrored: set[Gate]
    ) -> tuple[list[Guarded], Value]:
        """The gates and the value of the operator, from those of the function. `mirrored` are those of adjoints."""
        if self.code is CTRL or set(places) != set(places.values()):
            gates = [*gates, *((guard, swap) for swap in swaps(places, places.values()))]
            places = {}
        if self.code is ADJOINT:
            gates = [
                (path, inverse(Gate(g.kind, tuple([places.get(w, w) for w in g.wires]), g.angles))) for path, g in gates
            ]
            mirrored.update(gate for _, gate in gates)
            return list(reversed(gates)), complete(_renamed(self.argument, places)) if places else self.argument
        free = undone(gates, mirrored)
        gates = [pair if i in free else (pair[0], controlled(self.control, pair[1])) for i, pair in enumerate(gates)]
        return gates, (PAIR, self.control, self.argument)

    def places(self, result: Value) -> dict[int, int]:
        """For each wire of a known result that is not where it was, the wire that the argument has in that place."""
        places: dict[int, int] = {}
        seen, todo = set(), [(self.argument, result)]
        while todo:
            given, returned = todo.pop()
            if given is returned or (id(given), id(returned)) in seen:
                continue
            seen.add((id(given), id(returned)))
            if type(given) is tuple and type(returned) is tuple and len(given) == len(returned):
                todo += zip(given, returned, strict=True)
            elif type(given) is Wire and type(returned) is Wire:
                places[returned] = given
            elif not same_constant(given, returned):
                raise self.changes_shape()
        return {wire: place for wire, place in places.items() if wire != place}

    def changes_shape(self) -> Error:
        help = "it may reorder its qubits, but not drop one or change anything else"
        also = [Label(span, "this function")] if (span := self.function[0].span) else []
        message = f"the function under `{self.code.name}` does not return what it was given, in the same shape"
        return Error("not-unitary", message, self.span, also=also, help=help)


def _renamed(value: Value, places: dict[int, int]) -> Deep[Value]:
    parts = []
    for part in value if type(value) is tuple else [value]:
        parts.append(
            places.get(part, part)
            if type(part) is Wire
            else (yield _renamed(part, places))
            if type(part) is tuple
            else part
        )
    return tuple(parts) if type(value) is tuple else parts[0]


def oracle_inputs(state: State) -> list[Wire] | None:
    """None if a measurement decides how many there are."""
    closure, (_, _, argument), _ = state
    wires, rest = [], argument[1] if closure[0] is ORACLE else argument
    while is_left(rest) is False:
        _, wire, rest = right(rest)
        wires.append(wire)
    return wires if rest is True else None


def oracle_gate(state: State, inputs: list[Wire], function: BooleanFunction) -> Gate:
    closure, (_, _, argument), _ = state
    flips = closure[0] is ORACLE
    return Gate(oracle_kind(function, flips), (*inputs, argument[2]) if flips else tuple(inputs))


def not_unitary(operation: str, span: Span, operator: tuple[str, Span]) -> Error:
    name, at = operator
    does = "measures" if operation == "meas" else "makes a qubit"
    help = "make and measure qubits outside, and pass them in"
    also = [Label(at, f"under this `{name}`")]
    return Error("not-unitary", f"the function under `{name}` {does}", span, also=also, help=help)
