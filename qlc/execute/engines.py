"""Makes the sampler for a plan's circuit: the cheapest engine, or the one that `--engine` names if it can run it."""

from __future__ import annotations

from functools import partial

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.execute.plan import Planner, cannot_run
from qlc_runtime.base.errors import Span
from qlc_runtime.base.memory import most_amplitudes
from qlc_runtime.engines.aer.engine import beyond_stabilizer
from qlc_runtime.engines.choice import CheapestEngine
from qlc_runtime.engines.near_clifford.engine import NearCliffordEngine
from qlc_runtime.engines.paths.engine import PathsEngine
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.engines.program.liveness import without_dead_steps
from qlc_runtime.engines.program.steps import SimProgram
from qlc_runtime.engines.program.writing import sim_program
from qlc_runtime.engines.protocol import GaveUp, Sampler
from qlc_runtime.engines.stim.engine import StimEngine, first_obstacle
from qlc_runtime.ir.circuit import Circuit, Decode, Gate


def sampler_for(planner: Planner, engine: str, compiled: Compiled, *, suits_aer: bool = False) -> Sampler:
    """Return the sampler for a plan. If it falls back on Aer, it makes a new circuit unless this `suits_aer`."""
    if engine == "cheapest":
        for_aer = partial(_on_aer if suits_aer else _fallback, planner, compiled)
        sparse = planner.sparse() if planner.may_be_sparse and not suits_aer else None
        return CheapestEngine(compiled.circuit, compiled.decoder, planner.max_iterations, for_aer, sparse)
    if engine == "paths":
        return paths_engine(planner, compiled)
    if engine == "stim":
        if obstacle := first_obstacle(program := _sim_program(compiled)):
            raise cannot_run(engine, f"it takes only Clifford gates, and the gate{_at(obstacle.place)} is none")
        return StimEngine(program, planner.max_iterations)
    if engine == "near_clifford":
        return NearCliffordEngine(_sim_program(compiled), planner.max_iterations)
    if engine == "aer":
        return _on_aer(planner, compiled)
    _check_method(engine, compiled.circuit)
    return _on_aer(planner, compiled, engine)


def paths_engine(planner: Planner, compiled: Compiled) -> PathsEngine:
    return PathsEngine(_sim_program(compiled), planner.max_iterations)


def observing_engine(planner: Planner, compiled: Compiled, strings: PauliStrings) -> PathsEngine:
    """Return the engine for a circuit that leaves its returned qubits on the first wires."""
    flat, circuit, decoder = compiled
    program = without_dead_steps(sim_program(circuit, decoder.without_value(), observed=len(flat.outputs)))
    return PathsEngine(program, planner.max_iterations, strings)


def _sim_program(compiled: Compiled) -> SimProgram:
    return without_dead_steps(sim_program(compiled.circuit, compiled.decoder))


def _fallback(planner: Planner, compiled: Compiled) -> Sampler:
    if compiled.circuit.has(Decode):
        raise GaveUp
    options, interface = planner.options, planner.interface
    if not options.target:
        compiled = planner.bound(legalise_and_allocate(compiled.optimized, interface, options))
    return _on_aer(planner, compiled)


def _on_aer(planner: Planner, compiled: Compiled, method: str | None = None) -> Sampler:
    from qlc_runtime.engines.aer.jobs import AerSampler

    may_give_up = not (planner.altering_flag or method)
    _, circuit, decoder = compiled
    return AerSampler(circuit, decoder, planner.max_iterations, may_give_up=may_give_up, named_method=method)


def _check_method(method: str, circuit: Circuit) -> None:
    exponent = {"statevector": circuit.qubits, "density_matrix": 2 * circuit.qubits}.get(method, 0)
    if 1 << exponent > 4 * most_amplitudes():
        raise cannot_run(method, f"the state of its {circuit.qubits:,} qubits would not fit in memory")
    if method == "stabilizer" and (op := beyond_stabilizer(circuit)):
        at = _at(op.origin.place if op.origin else None)
        if type(op) is Gate:
            raise cannot_run(method, f"it takes only Clifford gates without an angle, and `{op.kind.name}`{at} is none")
        raise cannot_run(method, f"it cannot draw noise anew in each iteration, and the noise{at} is in a loop")


def _at(place: Span | None) -> str:
    return f" at {place.source.name}:{place.line}:{place.column}" if place else ""
