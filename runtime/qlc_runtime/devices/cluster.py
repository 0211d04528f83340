"""Spreads work over a Dask cluster. Dask runs a lost worker's tasks again elsewhere."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from qlc_runtime.base.errors import BackendError, UsageError, need_extra
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.protocol import GaveUp, Sampler, refuse_if_hopeless
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

T = TypeVar("T")
_MOST_BATCHES, _SMALLEST_BATCH = 256, 64
_CONNECT_SECONDS = 10
"""How long to wait for the scheduler to answer."""


def spread(address: str, task: Callable[[Any], T], items: Sequence[Any], listener: Listener) -> list[T]:
    need_extra("distributed", "cluster", "a cluster")
    from distributed import Client, as_completed

    try:
        with Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            if not client.nthreads():
                listener.note("the cluster has no workers yet; waiting for one")
            shared = client.submit(_itself, task, pure=False)
            futures = [client.submit(operator.call, shared, item, pure=False) for item in items]
            for done, future in enumerate(as_completed(futures, loop=client.loop), 1):
                if future.status == "error":
                    failure = future.exception()
                    client.cancel(futures)
                    raise failure
                listener.progress(done / len(futures), f"{done} of {len(futures)} tasks")
            return list(client.gather(futures))
    except (BackendError, UsageError, GaveUp, TooLarge):
        raise
    except Exception as error:
        raise BackendError(f"the cluster at {address} failed: {error}") from None


def sample(
    address: str | None, sampler: Sampler, decoder: ResultDecoder, shots: int, seeds: Seeds, listener: Listener
) -> Samples:
    """Sample a circuit on the cluster, or without an address on this machine.

    The batches and their seeds depend on the shots alone, so the counts do not depend on the workers.
    """
    refuse_if_hopeless(sampler, shots, seeds, decoder)
    if not address:
        return sampler.sample(shots, seeds, listener)
    size = max(_SMALLEST_BATCH, -(-shots // _MOST_BATCHES))
    batches = [(min(size, shots - start), seeds.split()) for start in range(0, shots, size)]
    total, *others = spread(address, partial(_batch, sampler), batches, listener)
    for found in others:
        total.add_values(found.counts(), found.parts)
        total.unfinished += found.unfinished
    return total


def _batch(sampler: Sampler, batch: tuple[int, Seeds]) -> Samples:
    return sampler.sample(*batch, Listener())


def _itself(task: T) -> T:
    return task
