"""The whole compiler, stage by stage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.on_target import for_target
from qlc.codegen.plain import at_level_0, at_level_1, measurements
from qlc.front.core.entry import Interface, interface
from qlc.front.core.program import Checked
from qlc.front.infer.infer import Typing, checked, infer
from qlc.front.infer.names import resolve
from qlc.front.infer.recovery import strictly
from qlc.front.infer.warnings import compile_warnings
from qlc.front.syntax.parse import parse_term, whole
from qlc.lower import anf
from qlc.lower.cps import to_cps
from qlc.lower.defunctionalize import defunctionalize
from qlc.lower.normalize import normalize
from qlc.options import Options
from qlc.stage.stage import stage
from qlc_runtime.base.errors import Error, Source, Span
from qlc_runtime.base.record import Record
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.verifier import verified
from qlc_runtime.machine.program import HostProgram

PROGRAM_FORMS = ("anf", "cps", "host")
STAGES = (*PROGRAM_FORMS, "flat", "optimized", "fitted")
_LOST = (
    "note: the circuit keeps {:,} of the program's {:,} measurements, since the others cannot change the result on an"
    " ideal machine; to keep a check in an experiment, put a `barrier` before it and use its bit"
)


class Request(Record):
    source: Source
    entry: str | None
    arguments: Sequence[Source]
    options: Options
    circuits: Mapping[str, Source]
    """The programs of the Qiskit circuits among the arguments, by the names that they have there."""
    remarks: dict[object, str]
    """Warnings and notes are put here. One for the same key replaces none that is there already."""


def is_program(path: str) -> bool:
    return path.lower().endswith((".ql", ".lq", ".lrho"))


def calculus(source: Source) -> str:
    return next((ending for ending in ("lq", "lrho") if source.name.lower().endswith(f".{ending}")), "ql")


def typed(request: Request) -> Typing:
    source, entry, texts = request.source, request.entry, request.arguments
    if calculus(source) == "lrho":
        from qlc.calculi.lrho import reading, translate

        text = translate.to_ql(reading.read(source, entry or "main", texts))
        source, entry, texts = Source(f"{source.name} as .ql", text), "main", []
    arguments = [parse_term(whole(text)) for text in texts]
    typing = strictly(
        source, lambda declarations: infer(resolve(source, declarations, entry, arguments, request.circuits))
    )
    request.remarks.update({(each.line, each.column): str(each) for each in compile_warnings(typing, request.source)})
    return typing


def check(request: Request) -> tuple[Checked, Interface]:
    program = checked(typed(request))
    if not program.program.result:
        help = f"write `let {request.entry} = ...`, or choose another definition with `--entry NAME`"
        raise Error(
            "unbound-name", f"this file does not define `{request.entry}`", Span(request.source, 0, 0), help=help
        )
    return program, interface(program, request.options)


def normal_form(request: Request) -> tuple[anf.Program, Interface]:
    if calculus(request.source) == "lq":
        from qlc.calculi.lq import lower, wellformed

        return lower.lower(wellformed.read(request.source, request.entry, request.arguments), request.options.max_steps)
    program, face = check(request)
    return normalize(program, len(face.inputs)), face


def lower(request: Request) -> tuple[HostProgram, Interface]:
    program, face = normal_form(request)
    if request.options.basis is not None:
        program = anf.measured_in(request.options.basis, program)
    return defunctionalize(to_cps(program)), face


def flatten(request: Request, program: HostProgram, face: Interface) -> FlatCircuit:
    return stage(program, face.inputs, face.output, request.options)


def finish(request: Request, flat: FlatCircuit, face: Interface) -> Compiled:
    compiled = _finished(flat, face, request.options)
    if request.options.precision:
        from qlc.passes.precision import with_t_gates

        approximate = verified(with_t_gates(compiled.optimized, request.options.precision), "`with_t_gates`")
        compiled = for_target(legalise_and_allocate(approximate, face, request.options), request.options)
    if request.options.target and request.options.target.is_noisy:
        made, kept = measurements(flat.ops), measurements(compiled.optimized.ops)
        if kept < made:
            request.remarks.setdefault("lost", _LOST.format(kept, made))
    return compiled


def _finished(flat: FlatCircuit, face: Interface, options: Options) -> Compiled:
    if options.device and options.device.calibration.has_errors:
        from qlc.codegen.device_search import best_for_device

        return best_for_device(flat, face, options)
    if options.optimize == 2:
        from qlc.codegen.search import best

        return best(flat, face, options)
    return for_target((at_level_1 if options.optimize else at_level_0)(flat, face, options), options)


def build(request: Request, program: HostProgram, face: Interface) -> Compiled:
    with fitting(program):
        return finish(request, flatten(request, program, face), face)


@contextmanager
def fitting(program: HostProgram) -> Iterator[None]:
    """What does not fit as a whole is the fault of the entry."""
    try:
        yield
    except DoesNotFit as refusal:
        raise Error("target", str(refusal), program.span, help=refusal.help) from None


def listing(request: Request, until: str) -> str:
    """One of the `STAGES`, as text."""
    from qlc.codegen.emit.listing import show_circuit, show_flat
    from qlc.lower.listing import show_anf, show_cps, show_host

    if until in ("anf", "cps"):
        normal, _ = normal_form(request)
        return show_anf(normal) if until == "anf" else show_cps(to_cps(normal))
    program, face = lower(request)
    if until == "host":
        return show_host(program)
    flat = flatten(request, program, face)
    if until == "flat":
        return show_flat(flat)
    with fitting(program):
        compiled = finish(request, flat, face)
    return show_flat(compiled.optimized) if until == "optimized" else show_circuit(compiled.circuit)
