"""The error for a circuit that does not fit its target, and IBM's limit on the feed-forward in one job."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from qlc_runtime.base.errors import Error, Span
from qlc_runtime.ir.circuit import Measure, Op
from qlc_runtime.ir.effects import conditions_of
from qlc_runtime.ir.formula import bits_of

if TYPE_CHECKING:
    from fractions import Fraction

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

    @property
    def load(self) -> Fraction:
        """The share that they take of what one job may have."""
        from fractions import Fraction

        cost = self.count * _FIRST_BIT + (self.bits - self.count) * _FURTHER_BIT
        return Fraction(cost, MOST_BROADCASTS * _FIRST_BIT)


def broadcasts_of(ops: Sequence[Op]) -> Broadcasts:
    broadcasts = Broadcasts()
    for op in ops:
        if type(op) is Measure:
            broadcasts.measure([op.bit])
        elif conditions := conditions_of(op):
            broadcasts.read(bits_of(*conditions))
    return broadcasts


def check_broadcasts(job: Sequence[Broadcasts]) -> None:
    """Refuse a job whose circuits together exceed the limit on broadcasts."""
    if sum(each.load for each in job) <= 1:
        return
    count, bits = sum(each.count for each in job), sum(each.bits for each in job)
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
