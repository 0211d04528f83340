"""Writes channels out as coins and conditional Pauli gates, for a target that has no channels.

A *coin* is a new qubit that is rotated and measured. Amplitude damping becomes gates on every target, since only Aer
could apply it as a channel.
"""

from __future__ import annotations

from collections.abc import Iterator

from qlc.passes.steps import Step, in_body, rewrite_steps, to_steps, with_steps
from qlc_runtime.ir.channels import coin_angle, dilation, pauli_errors
from qlc_runtime.ir.circuit import Channel, Gate, Measure, New, Op, While
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Condition
from qlc_runtime.ir.gates import GATES
from qlc_runtime.ir.rewriting import rewrite


def write_out_damping(flat: FlatCircuit) -> FlatCircuit:
    def rule(op: Op) -> list[Op]:
        return dilation(op, next(flat.spare_wires)) if type(op) is Channel and op.kind == "damp" else [op]

    return flat.replace(ops=rewrite(flat.ops, rule))


def write_out_channels(flat: FlatCircuit) -> FlatCircuit:
    def rule(condition: Condition, op: Op) -> list[Step]:
        if type(op) is While:
            return [(condition, in_body(op, lambda body: rewrite_steps(body, rule)))]
        if type(op) is not Channel:
            return [(condition, op)]
        if op.kind == "flip":
            return [(condition, _rotation(op.wires[0], op.strengths[0]))]
        return _with_coins(condition, op, flat.spare_wires)

    return with_steps(flat, rewrite_steps(to_steps(write_out_damping(flat).ops), rule))


def _rotation(wire: int, probability: float) -> Gate:
    if probability == 0.5:
        return Gate(GATES["H"], (wire,))
    return Gate(GATES["RY"], (wire,), (coin_angle(probability),))


def _with_coins(condition: Condition, channel: Channel, spare: Iterator[int]) -> list[Step]:
    """Decide the X and the Z of each wire in turn. In all our channels it only matters whether any came before."""
    coins, gates = list[Step](), list[Step]()

    def coin(ones: float, total: float) -> Condition:
        if not 0 < ones < total:
            return ones > 0
        wire, bit = next(spare), Clbit()
        probability = 0.5 if abs(ones / total - 0.5) < 1e-15 else ones / total
        coins.extend((condition, op) for op in (New(wire), _rotation(wire, probability), Measure(wire, bit)))
        return bit

    to_come, begun = dict(pauli_errors(channel)), dict[str, float]()
    any_before: Condition = False
    for place, wire in enumerate(channel.wires):
        for letter in "XZ":
            starting = {string: p for string, p in to_come.items() if string[place] in (letter, "Y")}
            going_on = [p for string, p in begun.items() if string[place] in (letter, "Y")]
            first = coin(sum(starting.values()), 1 - sum(begun.values()))
            later = coin(sum(going_on), sum(begun.values()))
            holds = (any_before & later) ^ ((any_before ^ True) & first)
            gates.append((condition & holds, Gate(GATES[letter], (wire,))))
            to_come = {string: p for string, p in to_come.items() if string not in starting}
            any_before, begun = any_before | first, begun | starting
    return coins + gates
