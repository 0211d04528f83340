"""Checks a target circuit against its target's limits and, for a device, lays it out, routes it and schedules it."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from qlc.codegen.compiled import Compiled
from qlc.options import Options
from qlc.target import Target
from qlc_runtime.base.listener import Listener
from qlc_runtime.devices.refusals import DoesNotFit, broadcasts_of, check_broadcasts
from qlc_runtime.ir.circuit import Circuit, Gate, Measure, Op, other_than_gates, walk
from qlc_runtime.ir.effects import effects
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.origin import Origin, common_origin
from qlc_runtime.ir.rewriting import attributed, attributed_to_next, rewrite
from qlc_runtime.ir.stats import CX_COSTS
from qlc_runtime.ir.verifier import verified_for_target

_MOST_ROUTES, _ROUTING_WORK = 48, 12_000
"""Bounds on the routing trials for a circuit, and on the trials times its operations."""
_SEARCH_STEPS, _STEPS_PER_OPERATION = 30_000, 40
"""Bounds on the search for the routing of a large circuit."""
_MANY_SWAPS = 0.1
"""The share by which swaps have to raise the two-qubit gates before a note gives their cause."""


def for_target(compiled: Compiled, options: Options) -> Compiled:
    return scheduled(laid_out(compiled, options, routing_trials(compiled.circuit) if options.device else 0), options)


def routing_trials(circuit: Circuit) -> int:
    """The number of routings to try. A large circuit gets fewer, so that it too compiles in seconds."""
    return max(2, min(_MOST_ROUTES, _ROUTING_WORK // (1 + len(walk(circuit.ops)))))


class Candidate(NamedTuple):
    loss: float
    """The estimated loss on the device, or 0 without a device."""
    compiled: Compiled
    source: Compiled
    """The same before its layout."""
    has_swaps: bool = False


def laid_out(compiled: Compiled, options: Options, trials: int, effort: float = 1) -> Candidate:
    """Check the target's limits, and put the circuit on its device. `effort` scales the search for a large one."""
    if options.target:
        _check_limits(compiled.circuit, options.target)
    if not options.device:
        return Candidate(0.0, compiled, compiled)
    from qlc.codegen.layout.routing import Effort, lay_out

    steps = int(effort * min(_SEARCH_STEPS, _STEPS_PER_OPERATION * len(compiled.circuit.ops)))
    how = Effort(trials, max(1, steps), options.listener or Listener())
    circuit, loss, has_swaps = lay_out(compiled.circuit, options.device, how, optimise=options.optimize > 0)
    return Candidate(loss, compiled._replace(circuit=circuit), compiled, has_swaps)


def scheduled(candidate: Candidate, options: Options) -> Compiled:
    """Add the device's timing to a circuit that is laid out, and verify the result."""
    compiled, device, before = candidate.compiled, options.device, candidate.source.circuit
    if not device:
        return compiled
    from qlc.codegen.layout.fit import blame_for_swaps
    from qlc.codegen.layout.timing import timed
    from qlc.codegen.layout.transpiler import through_own_stages

    circuit = timed(compiled.circuit, device, decouple=options.decouple, for_a_job=not options.standalone)
    if device.has_own_stages and circuit.qubits:
        circuit = through_own_stages(circuit, device.backend)
    if candidate.has_swaps and (added := _pair_gates(circuit) - _pair_gates(before)) > _MANY_SWAPS * _pair_gates(
        before
    ):
        circuit = circuit.replace(note=blame_for_swaps(before.ops, added, device))
    circuit = _with_origins(circuit, before)
    circuit = circuit.replace(ops=attributed_to_next(circuit.ops, circuit.origin))
    return compiled._replace(circuit=verified_for_target(circuit, "the device", options.capabilities))


def _pair_gates(circuit: Circuit) -> int:
    return sum(CX_COSTS.get(op.kind.name, 1) for op in walk(circuit.ops) if type(op) is Gate and len(op.wires) > 1)


def _with_origins(laid_out: Circuit, before: Circuit) -> Circuit:
    """Restore the origins that Qiskit drops: a measurement's by its bit, and the common origin for all the rest."""
    measurements, ops = defaultdict[Clbit, list[Origin | None]](list), walk(before.ops)
    for op in ops:
        if type(op) is Measure:
            measurements[op.bit].append(op.origin)

    def restored(op: Op) -> list[Op]:
        return attributed([op], common_origin(measurements[op.bit])) if type(op) is Measure else [op]

    return laid_out.replace(ops=attributed(rewrite(laid_out.ops, restored), common_origin(op.origin for op in ops)))


def _check_limits(circuit: Circuit, target: Target) -> None:
    if target.limits_broadcasts:
        check_broadcasts([broadcasts_of(circuit.ops)])
    if not target.takes_inputs and (circuit.inputs or circuit.parameters):
        help = "give them with `--arg`, or use `--target openqasm3`"
        raise DoesNotFit(f"a program for the target `{target.name}` takes no inputs", help)
    if not target.has_delays and any(effects(op).takes_time for op in other_than_gates(circuit.ops)):
        help = "use `barrier`, or `--target openqasm3`"
        raise DoesNotFit(f"the target `{target.name}` has no instruction for a delay", help)
