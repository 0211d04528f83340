"""The skeleton of a circuit: its operations in as few *blocks* as routing has to tell apart, and their order."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from typing import TypeGuard

from qlc_runtime.devices.calibration import Costs, instruction
from qlc_runtime.devices.timeline import latency, seconds_of
from qlc_runtime.ir.circuit import Gate, If, Measure, Op, Reset
from qlc_runtime.ir.dependencies import DependencyGraph, final_measurements, predecessors_by_uses, uses_of
from qlc_runtime.ir.formula import Clbit, negation
from qlc_runtime.ir.stats import CX_COSTS

SWAP_GATES = 3
"""The two-qubit gates in a swap, which are also enough for any unitary on two qubits."""
_MOST_COMMUTING = 16
_SECONDS_IF_UNKNOWN = 1e-7


class Block:
    """Gates in a row on one wire or on two, or one operation of another kind."""

    def __init__(self, op: Op) -> None:
        self.ops, self.uses = [op], uses_of(op)
        self.wires = [place for place in self.uses if isinstance(place, int)]
        inner = op.then if type(op) is If else [op]
        self.gates = sum(CX_COSTS.get(each.kind.name, 2) for each in inner if _is_on_a_pair(each))
        """Its two-qubit gates on the device. A block that has any needs a coupler."""
        self.is_unitary = type(op) is Gate
        self.instruction = instruction(op) if isinstance(op, Measure | Reset) else ""
        self.latency, self.seconds = latency(op), 0.0

    def take(self, other: Block) -> None:
        self.ops += other.ops
        self.gates += other.gates
        self.uses |= {wire: "" for wire, axis in other.uses.items() if axis != self.uses[wire]}


class Skeleton:
    """With `optimise`, a block counts as the few gates to which it will be merged."""

    def __init__(self, ops: Sequence[Op], width: int, costs: Costs, *, optimise: bool) -> None:
        final = final_measurements(ops)
        self.width, self.optimise = width, optimise
        self.final = [op for op in ops if type(op) is Measure and op in final]
        """The final measurements are in no block. They come last, so that no swap has to wait for one."""
        self.blocks = _blocks([each for op in ops if op not in final for each in _with_one_pair(op)])
        self.per_gate = costs.of("cz", (0, 1)).seconds + costs.of("sx", (0,)).seconds or _SECONDS_IF_UNKNOWN
        """The time of a two-qubit gate, with the pulse that it usually has beside it."""
        for block in self.blocks:
            block.gates = min(block.gates, SWAP_GATES) if optimise else block.gates
            block.seconds = block.gates * self.per_gate or (
                0.0 if block.is_unitary else seconds_of(block.ops[0], costs)
            )
        self._orders: dict[tuple[bool, bool], Order] = {}

    def order(self, *, commutes: bool, backwards: bool = False) -> Order:
        if (key := (commutes and self.optimise, backwards)) not in self._orders:
            self._orders[key] = Order(self, _MOST_COMMUTING if key[0] else 1, is_backwards=backwards)
        return self._orders[key]

    @cached_property
    def has_feed_forward(self) -> bool:
        return any(block.latency for block in self.blocks)

    @cached_property
    def has_commuting_blocks(self) -> bool:
        return self.order(commutes=True).ranks != self.order(commutes=False).ranks

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The wires of each block that needs a coupler, in order."""
        return [(block.wires[0], block.wires[1]) for block in self.blocks if block.gates]


class Order:
    """The dependencies of the blocks, for a router that goes through them in one direction."""

    def __init__(self, skeleton: Skeleton, most_commuting: int, *, is_backwards: bool) -> None:
        self.is_backwards, self.numbers = is_backwards, range(len(skeleton.blocks))[:: -1 if is_backwards else 1]
        self.blocks = blocks = [skeleton.blocks[number] for number in self.numbers]
        self.graph = DependencyGraph(predecessors_by_uses((block.uses for block in blocks), most_commuting))
        self.queues: list[list[int]] = [[] for _ in range(skeleton.width)]
        """For each wire, the positions of its blocks that need a coupler."""
        self.ranks: dict[int, list[int]] = defaultdict(list)
        """For each of those and each of its wires, how many of that queue have to come before it."""
        axes, starts = dict[int | Clbit, str](), Counter[int]()
        for position, block in enumerate(blocks):
            for wire in block.wires:
                queue, axis = self.queues[wire], block.uses[wire]
                if not axis or axis != axes.get(wire) or len(queue) - starts[wire] >= most_commuting:
                    axes[wire], starts[wire] = axis, len(queue)
                if block.gates:
                    self.ranks[position].append(starts[wire])
                    queue.append(position)
        self.tails = [0] * len(blocks)
        """For each block, the most that need a coupler on a path from it to the end."""
        for position, followers in reversed(list(enumerate(self.graph.followers))):
            self.tails[position] = bool(blocks[position].gates) + max(map(self.tails.__getitem__, followers), default=0)


def _is_on_a_pair(op: Op) -> TypeGuard[Gate]:
    return type(op) is Gate and len(op.wires) == 2


def _with_one_pair(op: Op) -> Iterator[Op]:
    """Split a branch that has two-qubit gates into one for each gate, so that swaps can go between them."""
    if type(op) is If and any(map(_is_on_a_pair, op.then + op.otherwise)):
        for condition, arm in ((op.condition, op.then), (negation(op.condition), op.otherwise)):
            yield from (If(condition, [inner], []) for inner in arm)
    else:
        yield op


def _blocks(ops: Sequence[Op]) -> list[Block]:
    """A gate on one wire joins the block before it, unless that would commute with less. Gates on one pair all join."""
    found: dict[Block, None] = {}
    history = defaultdict[int, list[Block]](list)
    for block in map(Block, ops):
        tails = [history[wire][-2:] for wire in block.wires] if block.is_unitary else []
        if len(tails) == 1 and tails[0] and (last := tails[0][-1]).is_unitary:
            if not last.gates or last.uses[block.wires[0]] in ("", block.uses[block.wires[0]]):
                last.take(block)
                continue
        elif len(tails) == 2 and (pair := _last_pair(tails[0])) and pair is _last_pair(tails[1]):
            for wire in block.wires:
                if history[wire][-1] is not pair:
                    pair.take(between := history[wire].pop())
                    del found[between]
            pair.take(block)
            continue
        found[block] = None
        for wire in block.wires:
            history[wire].append(block)
    return list(found)


def _last_pair(tail: Sequence[Block]) -> Block | None:
    """Return the last block on two wires, if only gates on one wire have come since."""
    for block in takewhile(lambda block: block.is_unitary, reversed(tail)):
        if block.gates:
            return block
    return None
