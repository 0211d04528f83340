"""Turns a simulator's refusal into an error in the program."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qlc_runtime.base.errors import Error
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.simulate.host.qubits import TooLarge
from qlc_runtime.simulate.script.steps import GaveUp


@contextmanager
def refusing(program: HostProgram, help: str) -> Iterator[None]:
    try:
        yield
    except (TooLarge, GaveUp) as refusal:
        message = str(refusal) or "the states of all paths do not fit in memory"
        raise Error("limit", message, program.span, help=help) from None
