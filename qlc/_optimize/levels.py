"""What `-O0` and `-O1` do to a staged circuit."""

from __future__ import annotations

from qlc._expand.expand import expand
from qlc._expand.toffolis import write_out
from qlc._optimize.cancel import cancel
from qlc._optimize.dead import remove_dead
from qlc._optimize.steps import Step, to_ops, to_steps
from qlc._stage.staged import Staged


def as_written(staged: Staged) -> Staged:
    ops, phase = expand(staged.ops, staged.spare_wires)
    return staged.but(ops=write_out(ops), phase=phase)


def cleaned(staged: Staged) -> Staged:
    ops, phase = expand(staged.ops, staged.spare_wires)
    steps = clean(to_steps(ops), staged)
    if ops is not staged.ops:
        steps = cancel(to_steps(write_out(to_ops(steps))))
    return staged.but(ops=to_ops(steps), phase=phase)


def clean(steps: list[Step], staged: Staged) -> list[Step]:
    """These never add a measurement or a branch, and take linear time."""
    return remove_dead(cancel(steps), staged.outputs, [*staged.value.bits, staged.unfinished])
