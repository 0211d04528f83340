"""`adjoint` and `ctrl`, which both drivers do the same way: run the function, then rewrite the gates that it left."""

from __future__ import annotations

from collections.abc import Sequence

from qlc_runtime.base.errors import Error, Label
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.data import Compound, Pair, Value, Wire, are_alike, known_items, same_constant
from qlc_runtime.ir.formula import BooleanFunction
from qlc_runtime.ir.gates import oracle_kind
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.rewriting import rewire
from qlc_runtime.ir.unitary import controlled, inverse, swaps
from qlc_runtime.machine.conjugation import conjugating_pairs
from qlc_runtime.machine.control import Builtin, Bundle, Callee, State, last_frame
from qlc_runtime.machine.services import PathT


class Operator:
    """One call of `adjoint` or `ctrl`."""

    def __init__(self, builtin: Builtin, arguments: Bundle, origin: Origin) -> None:
        self.name, self.span, self.origin = builtin.name, builtin.span, origin
        self.function: Callee
        self.function, self.argument = arguments.items
        self.control: Wire | None = None
        if self.name == "ctrl":
            self.control, self.argument = self.argument.parts

    @property
    def call(self) -> State:
        return State(self.function, self.argument, last_frame(self.origin))

    def finish(
        self,
        gates: Sequence[tuple[PathT, Op]],
        places: dict[int, int],
        guard: PathT,
        swapping: Origin,
        adjoint_gates: set[Gate],
    ) -> tuple[list[tuple[PathT, Op]], Value]:
        """Invert or control the function's gates, and return them with the result.

        `swapping` is the origin for the swaps that put qubits back. An adjoint has made `adjoint_gates`.
        """
        if self.control is not None or set(places) != set(places.values()):
            gates = [*gates, *((guard, swap) for swap in swaps(places, places.values(), swapping))]
            places = {}
        if self.control is None:
            if places:
                moved = rewire([op for _, op in gates], lambda wire: places.get(wire, wire))
                gates = list(zip((path for path, _ in gates), moved, strict=True))
            gates = [(path, inverse(op) if type(op) is Gate else op) for path, op in gates]
            adjoint_gates.update(op for _, op in gates if type(op) is Gate)
            return list(reversed(gates)), run_trampoline(_renamed(self.argument, places)) if places else self.argument
        free = conjugating_pairs(gates, adjoint_gates)
        gates = [
            (path, controlled(self.control, op) if type(op) is Gate and position not in free else op)
            for position, (path, op) in enumerate(gates)
        ]
        return gates, Pair(self.control, self.argument)

    def places(self, result: Value) -> dict[int, int]:
        """Map each wire of a known result that has moved to the wire that the argument has in that place."""
        places: dict[int, int] = {}
        seen, todo = set(), [(self.argument, result)]
        while todo:
            given, returned = todo.pop()
            if given is returned or (id(given), id(returned)) in seen:
                continue
            seen.add((id(given), id(returned)))
            if are_alike(given, returned):
                todo += zip(given.parts, returned.parts, strict=True)
            elif type(given) is Wire and type(returned) is Wire:
                places[returned] = given
            elif not same_constant(given, returned):
                raise self.changes_shape()
        return {wire: place for wire, place in places.items() if wire != place}

    def changes_shape(self) -> Error:
        help = "it may reorder its qubits, but not drop one or change anything else"
        also = [Label(span, "this function")] if (span := self.function.code.span) else []
        message = f"the function under `{self.name}` does not return what it was given, in the same shape"
        return Error("not-unitary", message, self.span, also=also, help=help)


def _renamed(value: Value, places: dict[int, int]) -> Trampoline[Value]:
    if not isinstance(value, Compound):
        return places.get(value, value) if type(value) is Wire else value
    return value.with_parts((yield from each(_renamed(part, places) for part in value.parts)))


class Oracle:
    """One call of `oracle` or `phase_oracle`."""

    def __init__(self, builtin: Builtin, arguments: Bundle, origin: Origin) -> None:
        self.name, self.span, self.origin = builtin.name, builtin.span, origin
        self.function: Callee
        self.function, self.argument = arguments.items
        self.targets: list[Wire]
        inputs, *self.targets = self.argument.parts if self.name == "oracle" else [self.argument]
        self.inputs, rest = known_items(inputs)
        self.has_known_size = rest is True
        """False if a measurement decides how many inputs there are."""

    def gate(self, function: BooleanFunction) -> Gate:
        return Gate(oracle_kind(function, bool(self.targets)), (*self.inputs, *self.targets), (), self.origin)
