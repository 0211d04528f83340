"""Compiles a program for `qlc faults`, and runs the search or the estimate on it."""

from __future__ import annotations

import math
from contextlib import suppress

from qlc import pipeline
from qlc.front.core.entry import Interface
from qlc.options import Request
from qlc_runtime.base.errors import Conditional, Error, Span
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.base.threads import without_collection
from qlc_runtime.engines.near_clifford.amplitudes import ROUNDING
from qlc_runtime.engines.near_clifford.walk import Prepared
from qlc_runtime.engines.program.liveness import without_dead_steps
from qlc_runtime.engines.program.writing import sim_program
from qlc_runtime.faults import estimate, search
from qlc_runtime.ir.capabilities import SIMULATOR
from qlc_runtime.ir.circuit import Channel, Gate, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.noise_model import DEFAULT_RATE, read_model

_SPARE_DEPTH = 8
"""A recursion that has no finite circuit is followed this much deeper than there are faults."""
_FINEST_ANGLE = 1e-11
"""An angle that is closer to a Clifford gate's might be taken for that."""


class Protocol:
    """A program as it is written, with its noise."""

    def __init__(self, request: Request, order: int) -> None:
        with without_collection():
            request = request.replace(options=request.options.replace(optimize=0, without_target=SIMULATOR))
            flat, interface, self.entry = _staged(request, order)
            if not request.options.noise and Channel not in map(type, walk(flat.ops)):
                request = request.replace(options=request.options.replace(noise=read_model(DEFAULT_RATE)))
                flat, interface, _ = _staged(request, order)
            _refuse_damping(flat, self.entry)
            _, self._circuit, decoder = pipeline.finish(request, flat, interface)
            self.sites: list[Channel] = []
            """The channels, by the numbers that faults have."""
            steps = sim_program(self._circuit, decoder, self.sites, impossible=ROUNDING**2)
            self._program = Prepared(without_dead_steps(steps))
        if not self.sites:
            request.remarks["sites"] = "note: no fault can happen, since the noise reaches no operation of this program"

    def failure(self, order: int, listener: Listener) -> search.Failure | None:
        """Return the leading failure, or None if no path with up to `order` faults fails."""
        found = None
        try:
            for found in search.findings(self._program, listener):
                if found.order == order or found.is_final:
                    break
        except TooLarge as refusal:
            reached = found.order + 1 if found else 0
            known = f"nothing fails up to order {reached - 1}, but " if found else ""
            help = "nothing is known beyond that; try a smaller protocol, fewer kinds of `--noise`, or `--estimate`"
            raise Error("limit", f"{known}at order {reached} {refusal}", self.entry, help=help) from None
        assert found
        if not found.failure or found.order:
            self._refuse_fine_angles()
        return found.failure

    def estimate(self, most_shots: int, seeds: Seeds, listener: Listener) -> estimate.Estimate:
        self._refuse_fine_angles()
        try:
            return estimate.estimate(self._program, most_shots, seeds, listener)
        except TooLarge as refusal:
            raise Error("limit", str(refusal), self.entry, help="take fewer `--shots`, or use `qlc run`") from None

    def _refuse_fine_angles(self) -> None:
        for op in walk(self._circuit.ops):
            for angle in op.angles if type(op) is Gate else ():
                assert isinstance(angle, float | int)
                if 16 * math.ulp(angle) < (off := abs(math.remainder(angle, math.pi / 2))) < _FINEST_ANGLE:
                    message = f"this angle is {off:.1g} from that of a Clifford gate, so rounding could hide a failure"
                    place = op.origin.place if op.origin else self.entry
                    raise Error("limit", message, place, help=f"make that 0, or at least {_FINEST_ANGLE:g}")


def _staged(request: Request, order: int) -> tuple[FlatCircuit, Interface, Span]:
    program, interface = pipeline.lower(request)
    if (declared := interface.output.declared) and declared.is_record and len(declared.members) == 1:
        interface = interface.replace(output=interface.output.opened())  # Such as the one output of OpenQASM.
    if interface.output.form != "bit":
        message = f"`qlc faults` needs a bit that is 1 for a failure, and `{request.entry}` gives {interface.type}"
        help = "compare the outcome with the right one, and return whether they differ"
        raise Error("type-mismatch", message, program.span, help=help)
    try:
        return pipeline.flatten(request, program, interface), interface, program.span
    except Conditional as error:
        if error.code == "evaluation":
            error.help = "`qlc faults` needs a program that no outcomes at all can stop; return 1 for such a case"
            raise
        error.code, error.help = "limit", "`qlc faults` needs a circuit; bound the recursion, or let it carry less"
        with suppress(Conditional):
            unrolled = request.replace(options=request.options.replace(unroll=order + _SPARE_DEPTH))
            return pipeline.flatten(unrolled, program, interface), interface, program.span
        raise


def _refuse_damping(flat: FlatCircuit, entry: Span) -> None:
    for op in walk(flat.ops):
        if type(op) is Channel and op.kind == "damp":
            message = "amplitude damping is no choice among faults: it changes the state even where nothing decays"
            raise Error("target", message, op.origin.place if op.origin else entry, help="use `pauli_channel`")
