"""Fits a flat circuit to what OpenQASM and Qiskit can say, and links its readout."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from qlc.back.fit.conditions import lower_conditions
from qlc.back.fit.wires import allocate
from qlc.front.core.entry import Interface
from qlc.front.core.options import Options
from qlc_runtime.devices.refusals import check_broadcasts
from qlc_runtime.ir.angles import Polynomial
from qlc_runtime.ir.check import LOWERED, checked, checked_fitted
from qlc_runtime.ir.circuit import Assign, Circuit, Gate, If, Measure, New, Op, Register, While, replace_gates, walk
from qlc_runtime.ir.formula import Clbit, Condition, literal
from qlc_runtime.ir.gates import CX, GATES, X
from qlc_runtime.ir.staged import Expression, Staged
from qlc_runtime.readout.readout import Readout, link


class Finished(NamedTuple):
    optimized: Staged
    """The flat circuit that was fitted."""
    circuit: Circuit
    readout: Readout


def fit(staged: Staged, face: Interface, options: Options, least_width: int = 0) -> tuple[Circuit, Readout]:
    ops, value, result = list(staged.ops), staged.value, list[Clbit]()
    if options.standalone and staged.fixed_shape:
        result, copies = _result_bits(value.bits)
        value = Expression(value.nodes, list(result))
        ops += copies if options.control != "none" else _as_branches(copies, staged.spare_wires)
    if options.control != "any":
        ops = _for_hardware(staged.but(ops=ops, value=value), options)
    if staged.parameters:
        ops = replace_gates(ops, _bindable)
    ops = lower_conditions(ops, flat=options.control != "any")
    checked(staged.but(ops=ops, value=value), "`lower_conditions`", LOWERED)
    if options.target and not options.target.resets:
        least_width = sys.maxsize
    wires = allocate(ops, staged.inputs, staged.outputs, least_width=least_width, clean=staged.is_part)
    in_result = set(result)
    others = [bit for bit in _bits(wires.ops) if bit not in in_result]
    registers = [Register(name, bits) for name, bits in (("c", others), ("result", result)) if bits]
    places = {bit: place for place, bit in enumerate(others + result)}
    sizes = [(register.name, len(register.bits)) for register in registers]
    readout = Readout(face.type, face.output, sizes, *link(value, staged.unfinished, places))
    phase, names = math.remainder(staged.phase, math.tau), _names(staged.names, wires.places)
    circuit = Circuit(wires.ops, wires.width, registers, phase, staged.parameters, names)
    return checked_fitted(circuit, "`allocate`", options.control), readout


def for_target(circuit: Circuit, readout: Readout, options: Options) -> tuple[Circuit, Readout]:
    if options.control == "flat":
        check_broadcasts(len({test.bit for op in circuit.ops if type(op) is If and (test := literal(op.condition))}))
    if options.device:
        circuit = checked_fitted(options.device.place(circuit), "the transpiler", options.control)
    return circuit, readout


def _for_hardware(staged: Staged, options: Options) -> list[Op]:
    from qlc.back.expand.expand import expand
    from qlc.back.expand.toffolis import write_out
    from qlc.back.fit.hardware import deferred, only_gates_in_branches

    spare = staged.spare_wires
    ops = only_gates_in_branches(staged.ops, staged.inputs, staged.outputs, spare)
    checked(staged.but(ops=ops), "`only_gates_in_branches`")
    if options.control == "none":
        expanded, _ = expand(deferred(ops, spare), spare)
        ops = write_out(expanded)
        checked(staged.but(ops=ops), "`deferred`")
    return ops


def _bindable(gate: Gate) -> list[Gate]:
    """Aer loses the angle of a `cp` whose parameter it binds itself. Written out, it takes the same two `CX`."""
    if gate.kind is not GATES["CP"] or not isinstance(angle := gate.angles[0], Polynomial):
        return [gate]
    (control, target), flip = gate.wires, Gate(CX, gate.wires)

    def phase(wire: int, share: float) -> Gate:
        return Gate(GATES["P"], (wire,), (angle * share,))

    return [phase(control, 0.5), phase(target, 0.5), flip, phase(target, -0.5), flip]


def _as_branches(copies: list[Assign], spare: Iterator[int]) -> Iterator[Op]:
    for copy, wire in zip(copies, spare, strict=False):
        (bit,), (value,), flip = copy.bits, copy.values, Gate(X, (wire,))
        yield from [
            New(wire),
            *([flip] * value if isinstance(value, bool) else [If(value, [flip], [])]),
            Measure(wire, bit),
        ]


def _result_bits(values: list[Condition]) -> tuple[list[Clbit], list[Assign]]:
    """A bit that was measured lives in the register from the start. Any other is computed at the end."""
    bits: dict[Clbit, None] = {}
    copies: list[Assign] = []
    for value in values:
        if isinstance(value, Clbit) and value not in bits:
            bits[value] = None
        else:
            bit = Clbit()
            bits[bit] = None
            copies.append(Assign((bit,), (value,)))
    return list(bits), copies


def _names(names: Mapping[int, str], places: Mapping[int, int]) -> dict[int, list[str]]:
    found: dict[int, dict[str, None]] = {}
    for wire in filter(names.__contains__, places):
        found.setdefault(places[wire], {})[names[wire]] = None
    return {place: list(each) for place, each in found.items()}


def _bits(ops: list[Op]) -> list[Clbit]:
    bits: dict[Clbit, None] = {}
    for op in walk(ops):
        if type(op) is Measure:
            bits[op.bit] = None
        elif (type(op) is If or type(op) is While) and (test := literal(op.condition)):
            bits[test.bit] = None
    return list(bits)
