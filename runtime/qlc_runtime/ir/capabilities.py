"""What a target circuit may hold besides gates and measurements. Legalisation rewrites whatever the target lacks."""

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
    channels: bool = False
    """Pauli channels stay as they are. Only a simulator can apply them."""
    decoders: bool = False
    """A decoder can run in the middle of the circuit. Only qlc's own engines can call one."""
    numbers: bool = False
    """The target computes with 64-bit ints and reals, and outputs the value itself. It is then a *controller*."""

    @property
    def as_text(self) -> Capabilities:
        """The capabilities that remain when the circuit is written as OpenQASM that Qiskit can read."""
        return self.replace(expressions=False, stores=False)


EVERYTHING = Capabilities()
SIMULATOR = EVERYTHING.replace(decoders=True)
CONTROLLER = EVERYTHING.replace(numbers=True)
DEFAULT = EVERYTHING.as_text
IBM = Capabilities(nesting=False, measuring_branches=False, loops=False)
STATIC = IBM.as_text.replace(branches=False)
