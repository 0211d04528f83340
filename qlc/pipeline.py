"""The whole compiler: its stages, and then the passes of each level, in their order."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, update_wrapper
from typing import TYPE_CHECKING

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.on_target import for_target
from qlc.codegen.selection import adds_measurements, note_changes, select, with_fewer_measurements
from qlc.front.core.entry import Interface
from qlc.frontend import normal_form
from qlc.lower import anf
from qlc.lower.cps import to_cps
from qlc.lower.defunctionalize import defunctionalize
from qlc.options import Options, Request, check_decoding_flags, note_unused
from qlc.passes.manager import CLEAN_UPS, expand_gates, needs_expanding, only_if, run_passes, write_out_toffolis
from qlc.passes.peephole import cancel_gates
from qlc.passes.small_gates import drop_small_gates
from qlc.passes.speculation import speculate
from qlc.passes.steps import Pass
from qlc.passes.value_numbering import mark_uncomputed
from qlc.stage.stage import stage
from qlc.stage.symbolic import needs_value
from qlc_runtime.base.errors import CompileWarning, Span, UsageError
from qlc_runtime.devices.refusals import target_errors
from qlc_runtime.ir.circuit import Channel, Correction, Detector, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.machine.program import HostProgram

if TYPE_CHECKING:
    from qlc.passes.search import Search


def lower(request: Request, normal: tuple[anf.Program, Interface] | None = None) -> tuple[HostProgram, Interface]:
    """Source text, or its A-normal form if that is at hand, to a first-order host program."""
    program, interface = normal or normal_form(request)
    if request.options.basis is not None:
        program = anf.measured_in(request.options.basis, program)
    host_program = defunctionalize(to_cps(program))
    if device := request.options.device:
        target = device.calibration.target
        keeps_identities = not request.options.optimize and "id" in target.operation_names
        host_program = host_program.replace(tick=target.dt or 0.0, keeps_identities=keeps_identities)
    if request.options.noise:
        from qlc.passes.expand.expand import Decomposer
        from qlc_runtime.machine.noise import Noise

        host_program = host_program.replace(noise=Noise(request.options.noise, Decomposer()))
    return host_program, interface


def flatten(request: Request, program: HostProgram, interface: Interface) -> FlatCircuit:
    """Partial evaluation of a host program to a flat circuit. Only for Stim do detectors stay among its operations."""
    options = request.options
    flat = stage(program, interface.inputs, interface.output, options)
    for span in flat.open_roots:
        if not options.standalone:  # A run then compiles each point with its values.
            raise needs_value(span)
        request.remarks["root", span.source.name, span.start] = str(_open_root(span))
    kinds = set(map(type, walk(flat.ops)))
    check_decoding_flags(request, has_decoder=Correction in kinds)
    if options.is_for_stim or kinds.isdisjoint([Detector, Correction]):
        return flat
    from qlc.detectors.analysis import analyse
    from qlc.detectors.lowering import lowered

    return lowered(flat, analyse(flat, program, interface, options))


def _open_root(span: Span) -> CompileWarning:
    message = "the circuit scales this angle, which gives the principal root only within half a period of 0"
    help = "bind it between -2π and 2π for a rotation, and -π and π for a phase; a run by qlc takes any value"
    return CompileWarning("open-root", message, span, help=help)


def finish(request: Request, flat: FlatCircuit, interface: Interface) -> Compiled:
    """A flat circuit through the passes, legalisation, allocation and layout to a circuit for its target."""
    options = request.options
    if options.is_for_stim:
        raise UsageError("the target `stim` has the program's own gates, in Stim's format alone; leave it out for this")
    if flat.detection:  # The optimiser would remove the checks, and the error model would describe other gates.
        note_unused(request, "a program with detectors is compiled as it is written", {"-O2": options.optimize == 2})
        options = options.replace(optimize=0, minimize="gates")
    flat = run_passes(for_channels(flat, options), flat)

    def compiled(passes: list[Pass], start: FlatCircuit = flat) -> Compiled:
        return legalise_and_allocate(run_passes(passes, start), interface, options)

    best = compiled(level_1(flat, options) if options.optimize else level_0(flat))
    if options.optimize and adds_measurements(best, flat):
        best = with_fewer_measurements(best, compiled(level_0(flat)), options)
    candidates = level_2(flat, options).candidates(flat, best.optimized) if options.optimize == 2 else None
    best = select(best, candidates, interface, options)
    if options.precision:
        from qlc.passes.precision import with_t_gates

        clifford_t = update_wrapper(partial(with_t_gates, precision=options.precision), with_t_gates)
        best = for_target(compiled([clifford_t], best.optimized), options)
    note_changes(request, flat, best)
    return best


def build(request: Request, program: HostProgram, interface: Interface) -> Compiled:
    with target_errors(program.span):
        return finish(request, flatten(request, program, interface), interface)


def for_channels(flat: FlatCircuit, options: Options) -> list[Pass]:
    """The pass, if any, that writes out the channels which the target lacks. It comes before those of every level."""
    if Channel not in map(type, walk(flat.ops)):
        return []
    from qlc.passes.legalise.channels import write_out_channels, write_out_damping

    return [write_out_damping if options.capabilities.channels else write_out_channels]


def level_0(flat: FlatCircuit) -> list[Pass]:
    marking = only_if(flat.is_part, mark_uncomputed)
    return [expand_gates, *marking, write_out_toffolis] if needs_expanding(flat) else [*marking]


def level_1(flat: FlatCircuit, options: Options) -> list[Pass]:
    expands = needs_expanding(flat)
    return [
        *only_if(expands, expand_gates),
        *only_if(flat.is_part, mark_uncomputed),
        *CLEAN_UPS,
        *only_if(expands, write_out_toffolis, cancel_gates),
        *only_if(not options.is_for_simulation, speculate),
        *only_if(options.device and options.device.has_fixed_width, drop_small_gates),
    ]


def level_2(flat: FlatCircuit, options: Options) -> Search:
    """Several lists of passes, each of which gives a candidate. Only this level pays for importing them."""
    from qlc.passes import catalog as p
    from qlc.passes.search import Search

    def decomposition(expansion: Sequence[Pass], *later: Pass) -> list[Pass]:
        tidy = [*only_if(flat.is_part, mark_uncomputed), p.elide_swaps, *CLEAN_UPS, p.propagate_constants]
        return [*expansion, *tidy, *CLEAN_UPS, *later, write_out_toffolis, *CLEAN_UPS]

    goal = options.minimize
    measuring = [p.expand_for_t] if goal == "t" else [p.multiplex, p.expand_for_measurement]
    for_the_goal = {
        "depth": decomposition([p.multiplex, expand_gates]),  # Exact Toffoli gates commute with more.
        "t": decomposition(measuring, p.measure_early, p.share_conjunctions, p.uncompute_by_measurement),
        "qubits": decomposition([p.multiplex, p.expand_for_width], p.measure_early, p.use_relative_phase_toffolis),
    }
    for_gates = [p.with_fewer_gates, p.with_fewer_gates_locally, *only_if(flat.inputs, p.with_fewer_gates_in_place)]
    schedules = {"depth": [p.as_controlled_phases, p.schedule_for_depth], "qubits": [p.schedule_for_reuse]}
    by_matrices = goal != "t" and not options.precision  # Matrices hide Clifford gates, so they come last.
    return Search(
        goal,
        decompositions=[
            decomposition([p.multiplex, expand_gates], p.use_relative_phase_toffolis),
            decomposition(measuring, p.measure_early, p.use_relative_phase_toffolis, p.uncompute_by_measurement),
            *filter(None, [for_the_goal.get(goal)]),
        ],
        pauli_frame=p.pauli_frame_pass(flat, options),
        folding=[p.fold_phases, *CLEAN_UPS],
        resyntheses=[p.with_less_depth] if goal == "depth" else for_gates,
        ending=[
            *only_if(not options.is_for_simulation, speculate),
            *only_if(by_matrices, p.resynthesise_pairs, p.from_matrices, *CLEAN_UPS),
            *only_if(by_matrices and goal == "depth", p.fuse),
        ],
        scheduling=schedules.get(goal),
        is_routed=bool(options.device and options.device.calibration.is_sparse),
    )
