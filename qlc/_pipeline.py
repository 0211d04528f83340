"""The whole compiler, stage by stage."""

from __future__ import annotations

from collections.abc import Sequence

from qlc._core.entry import Interface, interface
from qlc._core.program import Checked, Program
from qlc._fit.fit import fit
from qlc._infer.infer import infer
from qlc._infer.names import resolve
from qlc._lower.cps import to_cps
from qlc._lower.defunctionalize import defunctionalize
from qlc._lower.normalize import normalize
from qlc._stage.stage import stage
from qlc._syntax.parse import parse_file, parse_term, whole
from qlc_runtime.circuit import Circuit
from qlc_runtime.errors import Source
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.readout import Readout
from qlc_runtime.record import Record

STAGES = ("anf", "cps", "host")


class Request(Record):
    source: Source
    entry: str | None
    arguments: Sequence[Source]
    max_steps: int
    measure: bool = False
    unroll: int | None = None
    standalone: bool = True
    """The circuit is for others to run. It may then have inputs, and its result gets a register."""


def read(request: Request) -> Program:
    file = whole(request.source)
    return resolve(parse_file(file), request.entry, [parse_term(whole(text)) for text in request.arguments], file)


def check(request: Request) -> tuple[Checked, Interface]:
    checked = infer(read(request))
    return checked, interface(checked, open_circuit=request.standalone)


def lower(request: Request) -> tuple[HostProgram, Interface]:
    checked, face = check(request)
    return defunctionalize(to_cps(normalize(checked, len(face.inputs)))), face


def build(request: Request, program: HostProgram, face: Interface) -> tuple[Circuit, Readout]:
    staged = stage(
        program, face.inputs, face.output, measure=request.measure, unroll=request.unroll, max_steps=request.max_steps
    )
    return fit(staged, face.type, face.output, result_register=request.standalone)


def listing(request: Request, until: str) -> str:
    """One of the `STAGES`, as text."""
    from qlc._lower.listing import show_anf, show_cps, show_host

    checked, face = check(request)
    anf = normalize(checked, len(face.inputs))
    if until == "anf":
        return show_anf(anf)
    return show_cps(to_cps(anf)) if until == "cps" else show_host(defunctionalize(to_cps(anf)))
