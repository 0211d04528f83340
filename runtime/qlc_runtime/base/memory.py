"""Memory limits for a run: how many amplitudes, paths and distinct result values it may hold."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from qlc_runtime.base.errors import Error, Span

_BYTES_PER_AMPLITUDE, _COPIES = 16, 8
"""A state vector may be in memory `_COPIES` times at once."""
_BYTES_PER_PART = 64
"""A part of a value is held as a Python object, and then a few times as text."""
_PARTS_PER_ENTRY = 16
"""An entry of a `Counter`, with its row in a report, takes about as much as that many parts do."""
_BYTES_PER_ROW = 16
"""A row of shots has a weight and a place in an order, besides about a byte for each column."""
_BYTES_PER_PATH = 8192
"""A path of the host has a state of the machine, its normal form and a few small arrays."""
MOST_SHOTS_IN_MEMORY = 100_000_000
"""The bound where each shot is held on its own: by a caller's backend, or between the jobs of a sequence."""
_RETURN_LESS = "return less, such as a count or a parity in place of all the bits, or take fewer `--shots`"


class TooLarge(Exception):
    """The run would not fit in memory. The message says what is too large."""


class TooManyValues(TooLarge):
    """The values that a run has to report would not fit in memory."""


@cache
def _memory() -> int:
    """Return the bytes of physical memory, or fewer if a container or a resource limit says so."""
    try:
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError):
        limits = [8 << 30]
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/memory.max", encoding="ascii") as limit:
        limits.append(int(limit.read()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def most_amplitudes() -> int:
    """The number of amplitudes that a simulation may hold."""
    return _memory() // _BYTES_PER_AMPLITUDE // _COPIES


def most_paths() -> int:
    """The number of paths that the host may follow at once."""
    return _memory() // _BYTES_PER_PATH


def most_values(parts: float) -> int:
    """The number of different values that a run may count, if each has that many parts."""
    return _memory() // _BYTES_PER_PART // (round(parts) + _PARTS_PER_ENTRY)


def most_rows(columns: int) -> int:
    """The number of shots that a run may hold undecoded, if each has that many bits or numbers."""
    return _memory() // _COPIES // (columns + _BYTES_PER_ROW)


def in_words(parts: float) -> str:
    """Describe the size of a value that is too large, for an error message."""
    return f"written out, the value has {f'{round(parts):,}' if parts < 1e15 else f'more than {10**15:,}'} parts"


def require_room_for(values: float, parts: float) -> None:
    if values and not most_values(parts):
        raise TooManyValues(f"{in_words(parts)}, which do not fit in memory")
    if values > most_values(parts):
        raise TooManyValues(f"the shots give more different values than the {most_values(parts):,} that fit in memory")


@contextmanager
def memory_errors(span: Span, help: str) -> Iterator[None]:
    """Report `TooLarge` as an error at `span`. `help` is the advice for when the quantum state is too large."""
    try:
        yield
    except TooLarge as refusal:
        help = _RETURN_LESS if isinstance(refusal, TooManyValues) else help
        raise Error("limit", str(refusal), span, help=help) from None
