"""Passes for the gates that are not Clifford: they merge rotations, and write them with T gates."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qlc.back.optimize.steps import Step, in_body, to_steps, with_steps
from qlc.back.synthesis.clifford_t import approximated
from qlc.back.synthesis.folding import folded
from qlc.back.synthesis.rotations import AXES, Recipe, as_rotations, eighths, is_writable, rotation
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.angles import Polynomial
from qlc_runtime.ir.circuit import Gate, If, Op, While, walk
from qlc_runtime.ir.staged import Staged

_FINEST = 1e-13
"""Angles and their checks are in double precision."""


def fold_phases(staged: Staged) -> Staged:
    """Toffoli gates and controlled phases are written out, since their parts may merge."""
    return with_steps(staged, *_folded(to_steps(staged.ops)))


def _folded(steps: Sequence[Step]) -> tuple[list[Step], float]:
    steps = [(when, in_body(op, lambda body: _folded(body)[0]) if type(op) is While else op) for when, op in steps]
    plain, first = _rewritten(steps, _plain)
    merged, second = folded(plain)
    named, third = _rewritten(merged, _named)
    return named, first + second + third


def _plain(gate: Gate) -> Recipe:
    return as_rotations([gate]) if is_writable(gate) and not gate.kind.clifford else ([gate], 0.0)


def _named(gate: Gate) -> Recipe:
    return rotation("Z", gate.wires[0], gate.angles[0], naming=1) if AXES.get(gate.kind) == "Z" else ([gate], 0.0)


def _rewritten(steps: Sequence[Step], rewrite: Callable[[Gate], Recipe]) -> tuple[list[Step], float]:
    out, phase = list[Step](), 0.0
    for condition, op in steps:
        if type(op) is Gate:
            gates, more = rewrite(op)
            out += [(condition, gate) for gate in gates]
            phase += more * (condition is True)
        else:
            out.append((condition, op))
    return out, phase


def with_t_gates(staged: Staged, precision: float) -> Staged:
    """The rotations share the error equally. Those in a `while` loop count once, and add their share on each turn."""
    if any(isinstance(angle, Polynomial) for op in walk(staged.ops) if type(op) is Gate for angle in op.angles):
        message = "an angle that is not known here cannot be written with T gates"
        raise DoesNotFit(message, "give the parameters with `--arg`, or leave out `--precision`")
    if (error := precision / max(1, _rotations(staged.ops))) < _FINEST:
        raise DoesNotFit(
            f"that leaves each rotation an error of {error:.1g}", f"qlc can check no less than {_FINEST:g}"
        )

    def with_t(gate: Gate) -> Recipe:
        gates, phase = _plain(gate) if gate.angles else ([gate], 0.0)
        recipes = [
            approximated(AXES[each.kind], each.wires[0], each.angles[0], error) if each.angles else ([each], 0.0)
            for each in gates
        ]
        return [each for found, _ in recipes for each in found], phase + sum(more for _, more in recipes)

    def rewritten(steps: list[Step]) -> tuple[list[Step], float]:
        steps = [
            (when, in_body(op, lambda body: rewritten(body)[0]) if type(op) is While else op) for when, op in steps
        ]
        return _rewritten(steps, with_t)

    return with_steps(staged, *rewritten(to_steps(staged.ops)))


def _rotations(ops: Sequence[Op]) -> int:
    """Those that have to be approximated."""
    total = 0
    for op in ops:
        if type(op) is Gate and op.angles:
            total += sum(eighths(angle) is None for gate in _plain(op)[0] for angle in gate.angles)
        elif isinstance(op, If | While):
            total += _rotations(op.then) if isinstance(op, If) else op.turns * _rotations(op.body)
    return total
