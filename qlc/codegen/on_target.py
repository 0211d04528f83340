"""Checks a target circuit against its target's limits and, for a device, lays it out, routes it and schedules it."""

from __future__ import annotations

from collections import defaultdict

from qlc.codegen.compiled import Compiled
from qlc.options import Options
from qlc.target import Target
from qlc_runtime.devices.refusals import DoesNotFit, broadcasts_of, check_broadcasts
from qlc_runtime.ir.circuit import Circuit, Measure, Op, other_than_gates, walk
from qlc_runtime.ir.effects import effects
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.origin import Origin, common_origin
from qlc_runtime.ir.rewriting import attributed, attributed_to_next, rewrite
from qlc_runtime.ir.verifier import verified_for_target

_MOST_ROUTES, _ROUTING_WORK = 48, 12_000
"""Bounds on the routing trials for a circuit, and on the trials times its operations."""


def for_target(compiled: Compiled, options: Options) -> Compiled:
    _, found = laid_out(compiled, options, routing_trials(compiled.circuit) if options.device else 0)
    return scheduled(found, options)


def routing_trials(circuit: Circuit) -> int:
    """The number of routings to try. A large circuit gets fewer, so that it too compiles in seconds."""
    return max(2, min(_MOST_ROUTES, _ROUTING_WORK // (1 + len(walk(circuit.ops)))))


def laid_out(compiled: Compiled, options: Options, trials: int) -> tuple[float, Compiled]:
    """Check the target's limits. Return the estimated loss and the circuit on the device, or 0 without a device."""
    if options.target:
        _check_limits(compiled.circuit, options.target)
    if not options.device:
        return 0.0, compiled
    from qlc.codegen.layout.routing import lay_out

    circuit, loss = lay_out(compiled.circuit, options.device, optimise=options.optimize > 0, trials=trials)
    return loss, compiled._replace(circuit=_with_origins(circuit, compiled.circuit))


def scheduled(compiled: Compiled, options: Options) -> Compiled:
    """Add the device's timing to a circuit that is laid out, and verify the result."""
    if not options.device:
        return compiled
    from qlc.codegen.layout.timing import timed

    circuit = timed(compiled.circuit, options.device, decouple=options.decouple, for_a_job=not options.standalone)
    circuit = circuit.replace(ops=attributed_to_next(circuit.ops, circuit.origin))
    return compiled._replace(circuit=verified_for_target(circuit, "the device", options.capabilities))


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
