"""Turns a flat circuit into a target circuit by legalisation and qubit allocation, and links its result decoder."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from typing import NamedTuple

from qlc.codegen.allocation import allocate
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc.passes.legalise.legalise import legalise
from qlc_runtime.base.errors import Conditional
from qlc_runtime.ir.circuit import Circuit, Decode, Gate, Op, Register, other_than_gates, walk
from qlc_runtime.ir.effects import conditions_of, effects, written_bits
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Condition, Operand, as_condition, bits_of
from qlc_runtime.ir.gates import GATES
from qlc_runtime.ir.rewriting import replace_gates
from qlc_runtime.ir.unitary import cp_as_cx
from qlc_runtime.ir.verifier import verified_for_target
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.linking import link


class Compiled(NamedTuple):
    optimized: FlatCircuit
    """The flat circuit that `circuit` was made from."""
    circuit: Circuit
    decoder: ResultDecoder


def legalise_and_allocate(flat: FlatCircuit, interface: Interface, options: Options, least_bits: int = 0) -> Compiled:
    """Build the target circuit and its result decoder. The register `c` gets at least `least_bits` bits.

    With a target, the program's own bits come last in `c`: under noise, Aer has room only for the bits up to the last
    measured one, so no stored bit may follow that.
    """
    capabilities, value = options.capabilities, flat.value
    if flat.detection and not capabilities.decoders:
        _refuse_steering(flat)
    if capabilities.numbers:  # A controller has every capability, so there is nothing to legalise.
        from qlc.codegen.controller.statements import controller_circuit

        allocation = allocate(flat.replace(ops=replace_gates(flat.ops, _expand_parametric_cp)))
        return Compiled(flat, *controller_circuit(allocation, flat, interface))
    result, computed = _result_bits(value.bits if options.wants_result_register and flat.fixed_shape else [])
    value = value.replace(bits=list(result)) if result else value
    ops = legalise(flat.replace(value=value), computed, capabilities)
    ops = replace_gates(ops, _expand_parametric_cp) if flat.parameters else ops
    ops = replace_gates(ops, _as_clifford_t) if flat.is_clifford_t else ops
    least_width = flat.least_width if capabilities.resets else sys.maxsize
    allocation = allocate(flat.replace(ops=ops, least_width=least_width))

    own = [bit for bit in written_bits(flat.ops) if bit not in result]
    taken = {*own, *result}
    temporary = [bit for bit in _accessed_bits(allocation.ops) if bit not in taken]
    temporary = [*(Clbit() for _ in range(least_bits - len(own) - len(temporary))), *temporary]
    others = temporary + own if options.target else own + temporary
    registers = [Register(name, bits) for name, bits in (("c", others), ("result", list(result))) if bits]
    places = {bit: place for place, bit in enumerate([*others, *result]) if bit in taken}
    sizes = [(register.name, len(register.bits)) for register in registers]
    linked = link(flat.replace(value=value), places, with_detectors=options.keeps_detectors)
    decoder = ResultDecoder(interface.type, interface.output, sizes, *linked)

    phase, names = math.remainder(flat.phase, math.tau), _names_by_wire(flat.names, allocation.places)
    circuit = Circuit(allocation.ops, allocation.width, registers, phase, flat.parameters, names, origin=flat.origin)
    return Compiled(flat, verified_for_target(circuit, "`allocate`", capabilities), decoder)


class Steered(Conditional):
    """A corrected bit decides what a circuit does, and its target cannot call a decoder."""


def _refuse_steering(flat: FlatCircuit) -> None:
    flips = {bit for op in flat.ops if type(op) is Decode for bit in op.flips}
    for op in walk(flat.ops) if flips else ():
        if not flips.isdisjoint(bits_of(*conditions_of(op))) and op.origin:
            message = "this depends on a corrected bit, and only qlc's own simulators can decode while a circuit runs"
            help = "in a file or a job, a corrected bit may go only into the result and `postselect`"
            raise Steered("target", message, op.origin.place, help=help)


def _expand_parametric_cp(gate: Gate) -> list[Gate]:
    """Decompose a `cp` with parameters, at no cost in `CX`. Aer loses the angle if it binds such a gate itself."""
    return cp_as_cx(gate.wires, gate.angles[0]) if gate.kind is GATES["CP"] and gate.has_parameters else [gate]


def _as_clifford_t(gate: Gate) -> list[Gate]:
    """Rewrite the rotations by ±pi/4 that legalisation adds to control self-inverse gates. Their phases cancel."""
    from qlc.passes.synthesis.rotations import ROTATION_AXES, rotation

    gates = rotation(ROTATION_AXES[gate.kind], gate.wires[0], gate.angles[0], naming=1)[0] if gate.angles else [gate]
    assert not any(each.angles for each in gates), "legalising has made a rotation that needs an approximation"
    return gates


def _result_bits(values: list[Operand]) -> tuple[dict[Clbit, None], list[tuple[Clbit, Condition]]]:
    """Return the bits of the `result` register, and the values to compute at the end for those not just measured."""
    bits: dict[Clbit, None] = {}
    computed: list[tuple[Clbit, Condition]] = []
    for value in values:
        if isinstance(value, Clbit) and value not in bits:
            bits[value] = None
        else:
            bits[bit := Clbit()] = None
            computed.append((bit, as_condition(value)))
    return bits, computed


def _names_by_wire(names: Mapping[int, str], places: Mapping[int, int]) -> dict[int, list[str]]:
    found: dict[int, dict[str, None]] = {}
    for wire in filter(names.__contains__, places):
        found.setdefault(places[wire], {})[names[wire]] = None
    return {place: list(each) for place, each in found.items()}


def _accessed_bits(ops: list[Op]) -> list[Clbit]:
    """The bits that the operations read or write, in order."""
    return bits_of(*[term for each in map(effects, other_than_gates(ops)) for term in each.reads + each.writes])
