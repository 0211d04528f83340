"""`qlc.Sampler`, which gives Qiskit's primitives qlc's engines."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any
from uuid import uuid4

import numpy as np
from qiskit.primitives import BasePrimitiveJob, BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import JobStatus

from qlc.api import functions
from qlc.api.request import at_least, noise_model
from qlc.front.foreign.reading import of_circuit
from qlc.options import SHOTS
from qlc_runtime.base.errors import BackendError


class Sampler(BaseSamplerV2):  # type: ignore[misc]
    """A sampler for Qiskit on qlc's engines. `noise` is a model as for `qlc.run`."""

    def __init__(self, seed: int | np.random.Generator | None = None, noise: functions.Noise = None) -> None:
        if seed is not None and not isinstance(seed, np.random.Generator):
            at_least(0, "seed", seed, most=1 << 128)
        noise_model(noise)
        self._seed, self._noise = seed, noise

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Any:
        """Sample each circuit at each of its points, and return a job that is done."""
        seeds = np.random.default_rng(self._seed)
        coerced = [SamplerPub.coerce(pub, SHOTS if shots is None else shots) for pub in pubs]
        return _Job(PrimitiveResult([self._sample(pub, seeds) for pub in coerced], metadata={"version": 2}))

    def _sample(self, pub: Any, seeds: np.random.Generator) -> Any:
        circuit = pub.circuit
        source, points = of_circuit(circuit, "bits"), pub.parameter_values.as_array(circuit.parameters)
        bits = np.zeros((*pub.shape, pub.shots, circuit.num_clbits), bool)
        for at in np.ndindex(pub.shape) if circuit.num_clbits else ():
            seed = int(seeds.integers(1 << 62))
            found = functions.run(source, args=points[at], shots=pub.shots, seed=seed, noise=self._noise, memory=True)
            if found.unfinished:
                raise BackendError(f"{found.unfinished:,} shots of the circuit {circuit.name!r} do not end")
            bits[at] = found.to_array()
        columns = {each.name: [circuit.find_bit(bit).index for bit in each] for each in circuit.cregs}
        arrays = {name: BitArray.from_bool_array(bits[..., own], order="little") for name, own in columns.items()}
        metadata = {"shots": pub.shots, "circuit_metadata": circuit.metadata}
        return SamplerPubResult(DataBin(**arrays, shape=pub.shape), metadata=metadata)


class _Job(BasePrimitiveJob):  # type: ignore[misc]
    def __init__(self, result: Any) -> None:
        super().__init__(str(uuid4()))
        self._result = result

    def result(self) -> Any:
        return self._result

    def status(self) -> Any:
        return JobStatus.DONE

    def done(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    def cancelled(self) -> bool:
        return False

    def in_final_state(self) -> bool:
        return True

    def cancel(self) -> bool:
        return False
