"""The two files for Stim's tools: a program's circuit, and its detector error model."""

from __future__ import annotations

from qlc.codegen.emit.stim import BeyondStim, StimWriter, allocated
from qlc.detectors.analysis import check_parities
from qlc.options import Request
from qlc_runtime.base.errors import Span
from qlc_runtime.ir.flat import FlatCircuit

_KEEPS_ALL = "note: Stim's format has no `postselect`, so this circuit keeps every shot"


def circuit_text(request: Request, flat: FlatCircuit, entry: Span) -> str:
    """Write the stager's circuit. One that takes qubits is a part of some other, so its parities are not checked."""
    writer = StimWriter()
    try:
        for op in allocated(flat):
            writer.add(op)
        if flat.unfinished is not False:
            raise BeyondStim("a recursion that `--unroll` cuts off", None, "only `repeat n` can loop there")
    except BeyondStim as obstacle:
        raise obstacle.error(entry) from None
    if not flat.inputs:
        check_parities(writer, entry)
    if flat.discarded is not False:
        request.remarks["postselect"] = _KEEPS_ALL
    return writer.text()
