"""Turns the stager's tape into a flat circuit, and coalesces the moves that a renaming of wires can replace."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Container, Mapping

from qlc.stage.path_conditions import PathCondition, Tape
from qlc.stage.unknown.bdd import Truth, excludes, negate
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import If, Move, New, Op
from qlc_runtime.ir.effects import all_wires
from qlc_runtime.ir.formula import Condition
from qlc_runtime.ir.rewriting import rewire

_LONGEST_SEARCH = 2000
"""A move stays if more uses of a wire than this would have to be checked."""


def to_circuit(tape: Tape, fixed: Collection[int], lost: Mapping[int, Truth] = {}) -> list[Op]:
    """Return the tape's circuit. `fixed` wires hold a qubit at the start, and `lost` has lost shots by position."""
    shared: Container[Op] = ()
    if Move in map(type, tape):
        tape = _coalesce_moves(list(tape), fixed, lost)
        tape, shared = _made_once(tape, fixed)
    ops: list[Op] = []
    wanted: Condition = True
    opened: Condition = True
    block = ops
    for op in tape:
        if type(op) is PathCondition:
            wanted = op.condition
        elif shared and op in shared:
            ops.insert(len(ops) if block is ops else -1, op)  # Ahead of the open branch, so as not to split it.
        elif wanted is not False:
            if wanted is not opened:
                opened, block = wanted, ops if wanted is True else []
                if wanted is not True:
                    ops.append(If(wanted, block, []))
            block.append(op)
    return ops


def _made_once(tape: Tape, fixed: Collection[int]) -> tuple[Tape, set[Op]]:
    """Let arms that each make a qubit on the same wire share the first `New`. Also return those, for all shots."""
    to_come = Counter(op.wire for op in tape if type(op) is New and op.wire not in fixed)
    firsts: dict[int, New] = {}
    users: dict[int, Truth] = {}
    kept, shared = Tape(), set[Op]()
    guard: Truth = True
    for op in tape:
        if type(op) is PathCondition:
            guard = op.guard
        elif type(op) is New and op.wire in to_come:
            to_come[op.wire] -= 1
            if op.wire not in users:
                firsts[op.wire], users[op.wire] = op, False
            elif op.wire in firsts and excludes(users[op.wire], guard):
                shared.add(firsts[op.wire])
                continue
        else:
            users |= {wire: users.get(wire, True) | guard for wire in all_wires(op) if to_come.get(wire)}
        kept.append(op)
    return kept, shared


class _Use(Record):
    position: int
    guard: Truth


def _coalesce_moves(tape: Tape, fixed: Collection[int], lost: Mapping[int, Truth]) -> Tape:
    """Coalesce moves: a qubit that exists only in the shots that move it, or lost ones, is made on its idle target."""
    uses: dict[int, list[_Use]] = {wire: [_Use(-1, True)] for wire in fixed}
    born: dict[int, int] = {}
    renamed: dict[int, int] = {}
    guard: Truth = True
    gone: Truth = False

    def can_rename(source: int, target: int) -> bool:
        if source not in born or len(uses[source]) > _LONGEST_SEARCH:
            return False
        since = [use.guard for use in uses.get(target, ())[-_LONGEST_SEARCH:] if use.position > born[source]]
        wider = {use.guard for use in uses[source] if use.guard is not guard and not excludes(use.guard, negate(guard))}
        if len(since) == _LONGEST_SEARCH or not all(excludes(other, negate(guard | gone)) for other in wider):
            return False
        return all(excludes(other, own) for other in set(since) for own in (guard, *wider))

    for position, op in enumerate(tape):
        if type(op) is PathCondition:
            guard, gone = op.guard, lost.get(position, gone)
            continue
        if type(op) is Move:
            moves = dict(zip(op.sources, op.targets, strict=True))
            for source, target in list(moves.items()):
                if target not in op.sources and source not in op.targets and can_rename(source, target):
                    renamed[source] = moves.pop(source)
                    if target in born or target not in uses:
                        born[target] = min(born[source], born.get(target, position))
                    uses[target] = sorted(uses.get(target, []) + uses.pop(source), key=lambda use: use.position)
            op = tape[position] = Move(tuple(moves), tuple(moves.values()), op.origin)
        elif type(op) is New and op.wire not in uses:
            born[op.wire] = position
        use = _Use(position, guard)
        for wire in all_wires(op):
            uses.setdefault(wire, []).append(use)

    def place(wire: int) -> int:
        while wire in renamed:
            wire = renamed[wire]
        return wire

    kept = (op for op in tape if type(op) is not Move or op.sources)
    return [op if type(op) is PathCondition else rewire([op], place)[0] for op in kept]
