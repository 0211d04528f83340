"""Dynamical decoupling: where an idle qubit's phase matters, adds two `X` pulses, a quarter of the way from each end.

This echo undoes a phase that grows at a steady rate. It is the sequence of IBM's guide "Deferred timing resolution
using stretch". Only IBM's scheduler knows how long feed-forward takes, so a job gives such a wait as a `stretch`
between barriers.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence

from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.timeline import Stake, schedule, stakes, with_waits
from qlc_runtime.ir.circuit import Barrier, Delay, Gate, If, Op
from qlc_runtime.ir.gates import X

_SHORTEST_WAIT = 6
"""The shortest wait that gets an echo, in `X` pulses. In a shorter one they would add more error than they undo."""


def decoupled(ops: Sequence[Op], calibration: Calibration, *, stretches: bool) -> list[Op]:
    slots = schedule(ops, calibration)
    branches = sorted(start for op, _, start, _ in slots if type(op) is If)
    waiting, given = with_waits(slots, calibration), set(ops)
    at_stake = stakes(waiting)
    originals = iter(slots)
    out: list[Op] = []
    waits: list[Delay] = []
    for op in waiting:
        if type(op) is Delay and op not in given:
            waits.append(op)
            continue
        op, wires, start, _ = next(originals)
        echoes = [wait for wait in waits if at_stake[wait] is Stake.STATE and _is_long(wait, calibration)]
        spans_a_branch = (bisect(branches, start - wait.seconds) < bisect(branches, start) for wait in echoes)
        stretching = stretches and type(op) is Gate and any(spans_a_branch)
        for wait in echoes:
            out += _echo(wait, calibration, f"s{len(out)}" if stretching else "")
        out += [Barrier(tuple(wires)), op] if stretching else [op]
        waits.clear()
    return out


def _is_long(wait: Delay, calibration: Calibration) -> bool:
    return wait.seconds >= _SHORTEST_WAIT * calibration.of("x", (wait.wire,)).seconds


def _echo(wait: Delay, calibration: Calibration, stretch: str) -> list[Op]:
    """Return the echo for one wait. A `stretch` needs a barrier before it, and the caller adds the one after it."""
    wire, pulse = wait.wire, Gate(X, (wait.wire,))
    quarter = calibration.on_the_grid((wait.seconds - 2 * calibration.of("x", (wire,)).seconds) / 4)
    first, middle, last = (Delay(wire, n * quarter, stretch=(stretch, n) if stretch else None) for n in (1, 2, 1))
    echo: list[Op] = [first, pulse, middle, pulse, last]
    return [Barrier((wire,)), *echo] if stretch else echo
