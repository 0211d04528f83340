"""Puts the channels of a noise model on the operations that the machine writes, alike for the stager and the host.

The noise goes on gates as they finally run, decomposed as `-O0` would. Under `adjoint` or `ctrl` that is known only
when the outermost operator has returned. Until then a gate that is to get noise is *pending*. The mark for that is in
its origin, which inverting, controlling and rewiring all preserve.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import TypeAlias, TypeVar

from qlc_runtime.base.errors import Conditional, Error, Source, Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Channel, Gate, New, Op, Uncomputed
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.noise_model import NoiseModel
from qlc_runtime.ir.origin import Origin

PathT = TypeVar("PathT")
Decomposer: TypeAlias = Callable[[Sequence[Op], Iterator[int]], list[Op]]
"""Decomposes gates, given a supply of wires for ancillas. Only the compiler can, and the runtime does not import it."""

_PENDING = Span(Source("<noise>", "", library=True), 0, 0)


def is_pending(op: Op) -> bool:
    return type(op) is Gate and op.origin is not None and op.origin.span is _PENDING


def left_to_the_host(what: str, span: Span) -> Error:
    """The error for gates that the stager would write otherwise than the host, so that their noise would differ."""
    message = f"under a noise model, no circuit is made for {what} whose gates depend on a measurement"
    return Conditional("needs-host", message, span, help="branch outside it, or let `qlc run` use the host")


class Noise(Record):
    model: NoiseModel
    decompose: Decomposer

    def of_kind(self, kind: str, wire: int, origin: Origin | None) -> list[Op]:
        """Return the channel for `new`, `meas` or `idle`. A measured qubit is used up, so X makes a wrong bit."""
        rate = self.model.rates[kind]
        return [Channel("depolarize" if kind == "idle" else "bit_flip", (wire,), (rate,), origin, kind)] if rate else []

    def after_gate(self, name: str, wires: tuple[int, ...], origin: Origin | None) -> list[Op]:
        rate = self.model.gate_rate(name, len(wires))
        return [Channel("depolarize", wires, (rate,), origin, name)] if rate else []

    def on_gates(self, gates: Sequence[Gate], spare: Iterator[int]) -> list[Op]:
        """Return the gates with their noise. An ancilla may not come back in state 0, so it is dropped."""
        out: list[Op] = []
        for op in gates if all(gate.kind.qasm for gate in gates) else self.decompose(gates, spare):
            if type(op) is Gate:
                out += [op, *self.after_gate(op.kind.name, op.wires, op.origin)]
            elif type(op) is New:
                out += [op, *self.of_kind("new", op.wire, op.origin)]
            elif type(op) is not Uncomputed:
                raise ValueError(f"{op} is no part of a unitary")
        return out

    def pending(self, origin: Origin) -> Origin:
        return origin.inner[_PENDING]

    def resolved(
        self, ops: Sequence[tuple[PathT, Op]], path: PathT, ancillas: dict[int, list[Op]], spare: Iterator[int]
    ) -> Iterator[tuple[PathT, Op]]:
        """Yield an outermost operator's operations with their noise. What makes an ancilla precedes its first use."""
        for (guard, are_pending), run in groupby(ops, lambda each: (each[0], is_pending(each[1]))):
            found = [op for _, op in run]
            if are_pending:
                gates = [op.replace(origin=op.origin.caller) for op in found if type(op) is Gate and op.origin]
                found = self.on_gates(gates, spare)
            for op in found:
                yield from ((path, making) for wire in wires_of(op) for making in ancillas.pop(wire, ()))
                yield guard, op
