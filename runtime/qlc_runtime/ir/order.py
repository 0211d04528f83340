"""Which operations may change places."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from qlc_runtime.ir.circuit import Gate, Measure, Op, conditions_of, walk, wires_of, written_bits
from qlc_runtime.ir.formula import Clbit, bits_of
from qlc_runtime.ir.gates import AND, PHASED_CCX, PHASES, UNAND, GateKind

_AXES = {**dict.fromkeys([*PHASES, "P", "RZ"], "Z"), "X": "X", "RX": "X", "SX": "X", "Y": "Y", "RY": "Y"}


class _Roles(dict[GateKind, tuple[str, ...]]):
    def __missing__(self, kind: GateKind) -> tuple[str, ...]:
        base = kind.base or kind
        found = ("Z",) * kind.controls + (_AXES.get(base.name, "") if base.qasm else "",) * base.qubits
        return self.setdefault(kind, found)


ROLES = _Roles(dict.fromkeys((AND, UNAND, PHASED_CCX), ("Z", "Z", "")))
"""For each wire of a gate, the Pauli matrix on that wire that it commutes with, if there is one.

Two gates commute if they have the same one on every wire that they share.
"""


def predecessors(ops: Sequence[Op], most_commuting: int = 1) -> list[list[int]]:
    """For each operation, the positions of those that it has to follow directly.

    On each wire, up to `most_commuting` operations in a row that commute there are left in no order. So are the readers
    of a bit.
    """
    roles: dict[int | Clbit, str] = {}
    earlier: dict[int | Clbit, list[int]] = defaultdict(list)
    latest: dict[int | Clbit, list[int]] = defaultdict(list)
    found = []
    for position, op in enumerate(ops):
        needs: list[int] = []
        for place, role in _uses(op).items():
            is_full = isinstance(place, int) and len(latest[place]) >= most_commuting
            if not role or role != roles.get(place) or is_full:
                roles[place], earlier[place], latest[place] = role, latest[place], []
            latest[place].append(position)
            needs += earlier[place]
        found.append(list(dict.fromkeys(needs)))
    return found


def _uses(op: Op) -> dict[int | Clbit, str]:
    """Its role on each of its wires and bits."""
    if type(op) is Gate:
        return dict(zip(op.wires, ROLES[op.kind], strict=True))
    uses: dict[int | Clbit, str] = {}
    for inner in walk([op]):
        uses.update(dict.fromkeys(bits_of(*conditions_of(inner)), "read"))
        for wire, role in (_uses(inner) if type(inner) is Gate else dict.fromkeys(wires_of(inner), "")).items():
            uses[wire] = role if uses.get(wire, role) == role else ""
    return uses | dict.fromkeys(written_bits([op]), "")


def final_measurements(ops: Sequence[Op]) -> set[Measure]:
    """Those outside branches after which nothing uses the wire or the bit."""
    last = {place: op for op in ops for place in _uses(op)}
    return {op for op in ops if type(op) is Measure and last[op.wire] is last[op.bit] is op}
