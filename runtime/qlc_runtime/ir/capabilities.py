"""What a fitted circuit may hold besides gates and measurements. The legaliser rewrites whatever is lacking."""

from __future__ import annotations

from qlc_runtime.base.record import Record


class Capabilities(Record):
    resets: bool = True
    branches: bool = True
    nesting: bool = True
    """A branch may hold branches."""
    measuring_branches: bool = True
    """A branch may measure and reset."""
    loops: bool = True
    expressions: bool = True
    """A branch may test a formula, and not only one bit."""
    stores: bool = True
    """A bit may be assigned a formula, outside branches."""
    numbers: bool = False
    """It computes with 64-bit ints and reals, and gives out the value itself. Such a target is a *controller*."""

    @property
    def as_text(self) -> Capabilities:
        """What is left of them in the OpenQASM that Qiskit reads."""
        return self.replace(expressions=False, stores=False)


EVERYTHING = Capabilities()
CONTROLLER = EVERYTHING.replace(numbers=True)
DEFAULT = EVERYTHING.as_text
IBM = Capabilities(nesting=False, measuring_branches=False, loops=False)
STATIC = IBM.as_text.replace(branches=False)
