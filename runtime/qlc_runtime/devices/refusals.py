"""Why a circuit does not fit its target."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

MOST_BROADCASTS = 2400
"""IBM's guide "Execute dynamic circuits" allows a job about this many broadcasts of one bit, or 300 of 60 bits."""
_FIRST_BIT, _FURTHER_BIT = 59, 7
"""What the bits of a broadcast cost, on the straight line through those two figures."""


class DoesNotFit(Exception):
    def __init__(self, message: str, help: str) -> None:
        super().__init__(message)
        self.help = help


class Broadcasts:
    """A test or a store has the measured bits that it reads sent to the controller, unless they are there already."""

    def __init__(self) -> None:
        self._unsent: set[Hashable] = set()
        self._count = self._bits = 0

    def measure(self, bits: Iterable[Hashable]) -> None:
        self._unsent.update(bits)

    def read(self, bits: Iterable[Hashable]) -> None:
        sent = self._unsent.intersection(bits)
        self._unsent -= sent
        self._count += bool(sent)
        self._bits += len(sent)

    def check(self) -> None:
        if self._count * _FIRST_BIT + (self._bits - self._count) * _FURTHER_BIT > MOST_BROADCASTS * _FIRST_BIT:
            message = (
                f"the circuit sends {self._bits:,} measured bits to the controller in {self._count:,} broadcasts, "
                f"and one job may have about {MOST_BROADCASTS:,} broadcasts of one bit, or 300 of 60"
            )
            help = "use fewer rounds or a smaller `--unroll`, or `-O2` to move corrections into the readout"
            raise DoesNotFit(message, help)
