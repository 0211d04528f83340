"""Fills the waits in which a qubit's phase matters with an echo: two `X` pulses, a quarter of the way from each end.

The echo undoes a phase that grows at a steady rate. It is the sequence of IBM's guide "Deferred timing resolution using
stretch". The length of a wait for feed-forward is known only to IBM's own scheduler, so a job leaves that to stretches.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence

from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.timeline import Stake, schedule, stakes, with_waits
from qlc_runtime.ir.circuit import Barrier, Delay, Gate, If, Op
from qlc_runtime.ir.gates import X

_SHORTEST_WAIT = 6
"""In pulses. In a shorter one they would add more error than they undo."""


def decoupled(ops: Sequence[Op], calibration: Calibration, *, stretches: bool) -> list[Op]:
    slots = schedule(ops, calibration)
    branches = sorted(start for op, _, start, _ in slots if type(op) is If)
    waiting, given = with_waits(slots, calibration), set(ops)
    at_stake = stakes(waiting)
    originals = (slot for slot in slots)
    out: list[Op] = []
    waits: list[Delay] = []
    for op in waiting:
        if type(op) is Delay and op not in given:
            waits.append(op)
            continue
        op, wires, start, _ = next(originals)
        echoes = [wait for wait in waits if at_stake[wait] is Stake.STATE and _is_long(wait, calibration)]
        stretching = (
            stretches
            and type(op) is Gate
            and any(bisect(branches, start - wait.seconds) < bisect(branches, start) for wait in echoes)
        )
        for wait in echoes:
            out += _echo(wait, calibration, f"s{len(out)}" if stretching else "")
        out += [*[Barrier(tuple(wires))] * stretching, op]
        waits.clear()
    return out


def _is_long(wait: Delay, calibration: Calibration) -> bool:
    return wait.seconds >= _SHORTEST_WAIT * calibration.of("x", (wait.wire,)).seconds


def _echo(wait: Delay, calibration: Calibration, stretch: str) -> list[Op]:
    """A stretch needs a barrier before it. The one after it is on all that the qubit waits for."""
    wire, pulse = wait.wire, Gate(X, (wait.wire,))
    quarter = calibration.on_the_grid((wait.seconds - 2 * calibration.of("x", (wire,)).seconds) / 4)
    first, middle, last = (
        Delay(wire, share * quarter, stretch=(stretch, share) if stretch else None) for share in (1, 2, 1)
    )
    return [*[Barrier((wire,))] * bool(stretch), first, pulse, middle, pulse, last]
