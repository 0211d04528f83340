"""The error for a circuit that does not fit its target, and IBM's limit on the feed-forward in one job."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from qlc_runtime.base.errors import Error, Span

MOST_BROADCASTS = 2400
"""IBM's guide "Execute dynamic circuits" allows a job about this many broadcasts of one bit, or 300 of 60 bits."""
_FIRST_BIT, _FURTHER_BIT = 59, 7
"""What the bits of a broadcast cost, on the straight line through those two figures."""


class DoesNotFit(Exception):
    def __init__(self, message: str, help: str) -> None:
        super().__init__(message)
        self.help = help


@contextmanager
def target_errors(entry: Span) -> Iterator[None]:
    """Report a circuit that does not fit as an error at the program's entry, since no one line is at fault."""
    try:
        yield
    except DoesNotFit as refusal:
        raise Error("target", str(refusal), entry, help=refusal.help) from None


class Broadcasts:
    """Counts broadcasts: a test or a store sends the measured bits that it reads to the control system, once each."""

    def __init__(self) -> None:
        self._unsent: set[Hashable] = set()
        self.count = self.bits = 0

    def measure(self, bits: Iterable[Hashable]) -> None:
        self._unsent.update(bits)

    def read(self, bits: Iterable[Hashable]) -> None:
        sent = self._unsent.intersection(bits)
        self._unsent -= sent
        self.count += bool(sent)
        self.bits += len(sent)


def check_broadcasts(job: Sequence[Broadcasts]) -> None:
    """Refuse a job whose circuits together exceed the limit on broadcasts."""
    count, bits = sum(each.count for each in job), sum(each.bits for each in job)
    if count * _FIRST_BIT + (bits - count) * _FURTHER_BIT <= MOST_BROADCASTS * _FIRST_BIT:
        return
    senders = "the circuit sends"
    help = "use fewer rounds or a smaller `--unroll`, or `-O2` to move corrections into the result decoder"
    if len(job) > 1:
        senders = f"the {len(job)} circuits of this job send"
        help = "`--observe` needs a circuit for each basis; observe fewer in one run"
    message = (
        f"{senders} {bits:,} measured bits to the controller in {count:,} broadcasts, "
        f"and one job may have about {MOST_BROADCASTS:,} broadcasts of one bit, or 300 of 60"
    )
    raise DoesNotFit(message, help)
