"""Why a circuit does not fit its target."""

from __future__ import annotations

MOST_BROADCASTS = 2400
"""How many measured bits one job may test on IBM's hardware. To test a bit again costs nothing."""


class DoesNotFit(Exception):
    def __init__(self, message: str, help: str) -> None:
        super().__init__(message)
        self.help = help


def check_broadcasts(count: int) -> None:
    if count > MOST_BROADCASTS:
        message = f"the circuit tests {count:,} measured bits, and one job may test about {MOST_BROADCASTS:,}"
        raise DoesNotFit(
            message, "use fewer rounds or a smaller `--unroll`, or `-O2` to move corrections into the readout"
        )
