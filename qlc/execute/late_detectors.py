"""Finds the values without noise of the detectors that come after something which Stim cannot hold, by sampling."""

from __future__ import annotations

import numpy as np

from qlc import pipeline
from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.detectors.analysis import SHOTS_WITHOUT_NOISE, random_parity
from qlc.front.core.entry import Interface
from qlc.options import Options, Request
from qlc_runtime.base.errors import Span
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.choice import CheapestEngine
from qlc_runtime.engines.host.driver import most_decisions
from qlc_runtime.engines.protocol import GaveUp, Sampler
from qlc_runtime.ir.capabilities import SIMULATOR
from qlc_runtime.ir.circuit import Channel, Decode
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.rewriting import rewrite


def with_expected_values(flat: FlatCircuit, request: Request, interface: Interface, entry: Span) -> FlatCircuit:
    """Fill in what the detectors are in the kept shots of a run without noise. If it keeps none, they stay unknown."""
    detection = flat.detection
    if not detection or all(each.expected is not None for each in detection.detectors):
        return flat
    as_measured = [each.replace(expected=False) for each in detection.detectors]
    ideal = flat.replace(
        ops=rewrite(flat.ops, lambda op: [] if type(op) is Channel else [op]),
        detection=detection.replace(detectors=as_measured, has_others=False),
    )
    options = Options(request.options.max_steps, standalone=False, keeps_detectors=True)
    compiled = pipeline.finish(request.replace(options=options.replace(without_target=SIMULATOR)), ideal, interface)
    try:
        rows = _sampler(compiled, interface, options).sample(SHOTS_WITHOUT_NOISE, Seeds(0), Listener()).rows()
    except (GaveUp, TooLarge):
        return flat
    if not rows or rows.fired is None:
        return flat
    values = np.unpackbits(rows.fired, axis=1, count=len(as_measured), bitorder="little").astype(bool)
    if (varies := (values != values[0]).any(axis=0)).any():
        raise random_parity("this detector", as_measured[varies.argmax()].origin, entry)
    settled = [each.replace(expected=value) for each, value in zip(as_measured, values[0].tolist(), strict=True)]
    return flat.replace(detection=detection.replace(detectors=settled))


def _sampler(compiled: Compiled, interface: Interface, options: Options) -> Sampler:
    most_iterations = most_decisions(options.max_steps)

    def on_aer() -> Sampler:
        from qlc_runtime.engines.aer.jobs import AerSampler

        if compiled.circuit.has(Decode):
            raise GaveUp
        _, circuit, decoder = legalise_and_allocate(compiled.optimized, interface, options)
        return AerSampler(circuit, decoder, most_iterations)

    return CheapestEngine(compiled.circuit, compiled.decoder, most_iterations, on_aer)
