"""Turns a run that would not fit in memory into an error that suggests what to do."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qlc_runtime.base.errors import Error, Span
from qlc_runtime.base.memory import TooLarge, TooManyValues

_RETURN_LESS = "return less, such as a count or a parity in place of all the bits, or take fewer `--shots`"


@contextmanager
def memory_errors(span: Span, help: str) -> Iterator[None]:
    """Report `TooLarge` as an error at `span`. `help` is the advice for when the quantum state is too large."""
    try:
        yield
    except TooLarge as refusal:
        help = _RETURN_LESS if isinstance(refusal, TooManyValues) else help
        raise Error("limit", str(refusal), span, help=help) from None
