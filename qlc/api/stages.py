"""Prints a program as it is after some stage of the pipeline, for `--emit`."""

from __future__ import annotations

from qlc import pipeline
from qlc.frontend import normal_form
from qlc.lower.cps import to_cps
from qlc.options import Request
from qlc_runtime.devices.refusals import target_errors

PROGRAM_FORMS = ("anf", "cps", "host")
STAGES = (*PROGRAM_FORMS, "flat", "optimized", "fitted")


def listing(request: Request, until: str) -> str:
    """Compile as far as `until`, which is one of the `STAGES`, and return that form as text."""
    from qlc.codegen.emit.listing import show_circuit, show_flat
    from qlc.lower.listing import show_anf, show_cps, show_host

    if until in ("anf", "cps"):
        normal, _ = normal_form(request)
        return show_anf(normal) if until == "anf" else show_cps(to_cps(normal))
    program, interface = pipeline.lower(request)
    if until == "host":
        return show_host(program)
    flat = pipeline.flatten(request, program, interface)
    if until == "flat":
        return show_flat(flat)
    with target_errors(program.span):
        compiled = pipeline.finish(request, flat, interface)
    return show_flat(compiled.optimized) if until == "optimized" else show_circuit(compiled.circuit)
