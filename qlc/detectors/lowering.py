"""Takes detectors and corrections out of the stager's circuit, and puts in their place the calls of a decoder."""

from __future__ import annotations

from itertools import islice

from qlc_runtime.engines.host.syndromes import Decoding
from qlc_runtime.ir.circuit import Correction, Decode, Detector, Gate, If, Op, While, walk
from qlc_runtime.ir.effects import conditions_of
from qlc_runtime.ir.flat import Detection, FlatCircuit
from qlc_runtime.ir.formula import bits_of
from qlc_runtime.ir.verifier import verified


def lowered(flat: FlatCircuit, decoding: Decoding) -> FlatCircuit:
    """A call is an operation only if a later one reads a flip. The others are left to the result decoder."""
    values = iter(decoding.expected)
    detectors = [op.replace(expected=next(values, None)) for op in flat.ops if type(op) is Detector]
    corrections = (op for op in flat.ops if type(op) is Correction)
    calls: dict[Op, Decode] = {}
    for model in decoding.models:
        run = list(islice(corrections, model.observables))
        fired = tuple(each.parity ^ bool(each.expected) for each in detectors[: model.detectors])
        calls[run[-1]] = Decode(model, fired, tuple(each.flip for each in run), run[-1].origin)
    read = _read_bits(flat) if calls else set()
    steering = {last: call for last, call in calls.items() if not read.isdisjoint(call.flips)}
    has_others = sum(type(op) is Detector for op in walk(flat.ops)) > len(detectors)
    detection = Detection(detectors, has_others, [call for last, call in calls.items() if last not in steering])
    ops = _without_annotations([steering.get(op, op) for op in flat.ops])
    flat = flat.replace(ops=ops, detection=detection, fixed_shape=flat.fixed_shape and not calls)
    return verified(flat, "the lowering of detectors")


def _read_bits(flat: FlatCircuit) -> set[object]:
    ops = walk(flat.ops)
    oracles = ((op.kind.base or op.kind).function for op in ops if type(op) is Gate)
    tested = (each for op in ops if type(op) is not Detector for each in conditions_of(op))
    return set(bits_of(*tested, *(each.output for each in oracles if each)))


def _without_annotations(ops: list[Op]) -> list[Op]:
    kept: list[Op] = []
    for op in ops:
        if type(op) is While:
            kept.append(op.replace(body=_without_annotations(op.body)))
        elif type(op) is If:
            kept += [If(op.condition, then, [])] if (then := _without_annotations(op.only_arm())) else []
        elif not isinstance(op, Detector | Correction):
            kept.append(op)
    return kept
