"""The passes of `-O0` and `-O1`, in their order."""

from __future__ import annotations

from collections.abc import Iterable

from qlc.back.optimize.arms import run_in_every_shot
from qlc.back.optimize.cancel import cancel
from qlc.back.optimize.dead import remove_dead
from qlc.back.optimize.steps import Pass
from qlc.back.optimize.values import note_cleared
from qlc.front.core.options import Options
from qlc_runtime.ir.check import checked
from qlc_runtime.ir.circuit import Gate, walk
from qlc_runtime.ir.staged import Staged

CLEAN_UPS: tuple[Pass, ...] = cancel, remove_dead
"""These never add a measurement or a branch, and take linear time."""


def apply(passes: Iterable[Pass], staged: Staged) -> Staged:
    for each in passes:
        staged = checked(each(staged), f"the pass `{each.__name__}`")
    return staged


def level_0(staged: Staged) -> list[Pass]:
    expands = _needs_expanding(staged)
    return [*[expand_gates] * expands, *[note_cleared] * staged.is_part, *[write_out_toffolis] * expands]


def level_1(staged: Staged, options: Options) -> list[Pass]:
    expands = _needs_expanding(staged)
    return [
        *[expand_gates] * expands,
        *[note_cleared] * staged.is_part,
        *CLEAN_UPS,
        *[write_out_toffolis, cancel] * expands,
        *[run_in_every_shot] * (not options.is_for_simulation),
    ]


def _needs_expanding(staged: Staged) -> bool:
    return not all(kind.qasm for kind in {op.kind for op in walk(staged.ops) if type(op) is Gate})


def expand_gates(staged: Staged, goal: str = "gates", *, by_measurement: bool = False) -> Staged:
    from qlc.back.expand.expand import expand
    from qlc.back.expand.prices import Prices

    ops, phase = expand(staged.ops, staged.spare_wires, Prices(goal, by_measurement), (staged.inputs, staged.outputs))
    return staged.but(ops=ops, phase=staged.phase + phase)


def write_out_toffolis(staged: Staged) -> Staged:
    from qlc.back.expand.toffolis import write_out

    return staged.but(ops=write_out(staged.ops))
