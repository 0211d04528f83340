"""Words for a run that is refused: because it would not fit in memory, or because a flag cannot be honoured."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qlc.options import Options
from qlc_runtime.base.errors import Conditional, Error, Span
from qlc_runtime.base.memory import TooLarge, TooManyValues

_RETURN_LESS = "return less, such as a count or a parity in place of all the bits, or take fewer `--shots`"


@contextmanager
def refusing(span: Span, help: str) -> Iterator[None]:
    """`help` is for a quantum state that is too large."""
    try:
        yield
    except TooLarge as refusal:
        help = _RETURN_LESS if isinstance(refusal, TooManyValues) else help
        raise Error("limit", str(refusal), span, help=help) from None


def flag_that_alters_results(options: Options) -> str | None:
    """Under such a flag the circuit does not mean what the source does, so the host cannot stand in for it."""
    return "--precision" if options.precision else "--unroll" if options.unroll else None


@contextmanager
def needed_by(flag: str | None) -> Iterator[None]:
    """Say in an error that it is this flag which asks for a circuit, since a run without it may well succeed."""
    try:
        yield
    except Error as error:
        if flag and (isinstance(error, Conditional) or error.code in ("target", "needs-host")):
            reason = f"`{flag}` asks for a circuit, and without it the host can drive the run"
            error.help = f"{error.help}; {reason}" if error.help else reason
        raise
