"""`Faults`, which `qlc.faults` returns: a verdict with its witness, or an estimate."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from qlc_runtime.base.errors import Span, after_pipes, call_notes
from qlc_runtime.ir.circuit import Channel

_LAMBDA = re.compile(r"[\s(]*(fun\b|[λ\\])")


class Call(NamedTuple):
    function: str
    file: str
    line: int
    column: int


class Fault(NamedTuple):
    fault: str
    """A Pauli string, with a letter for each qubit of the operation, or `flip` for a wrong bit."""
    after: str
    """The gate, the kind of noise, or the channel that the program names."""
    file: str
    line: int
    column: int
    calls: list[Call]
    """The calls that led there, from the innermost."""


class Faults:
    """The fields of a verdict are None in an estimate, and those of an estimate in a verdict."""

    def __init__(self) -> None:
        self.order: int | None = None
        """The most faults that were looked for."""
        self.faults: int | None = None
        """The least number of faults that can cause a failure, or None if `order` of them cannot."""
        self.leading: float | None = None
        """The leading term of the probability of a failure."""
        self.witness: list[Fault] = []
        """So many faults that cause one, in the order in which they happen."""
        self.estimate: float | None = None
        """The whole probability of a failure. `low` and `high` are the ends of its 95% interval."""
        self.low: float | None = None
        self.high: float | None = None
        self._places: list[Sequence[Span]] = []
        self._never_ends = False

    def _add(self, channel: Channel, error: int, entry: Span) -> None:
        """Add a fault to the witness. The library's own lines are left out, and so is the entry."""
        from qlc_runtime.ir.channels import pauli_errors

        place, *calls = [after_pipes(span) for span in (channel.origin.calls if channel.origin else [])] or [entry]
        calls = [span for span in calls if not _LAMBDA.match(span.text)]
        named = channel.kind + "2" * (len(channel.wires) == 2)
        after = {"CX": "CNOT"}.get(channel.cause, channel.cause or named)
        letters = "flip" if after in ("meas", "flip") else pauli_errors(channel)[error][0]
        callers = [Call(_callee(span), span.source.name, span.line, span.column) for span in calls]
        self.witness.append(Fault(letters, after, place.source.name, place.line, place.column, callers))
        self._places.append([place, *calls])

    def _fields(self) -> dict[str, Any]:
        if self.order is None:
            return {"estimate": self.estimate, "low": self.low, "high": self.high}
        witness = [each._asdict() | {"calls": [call._asdict() for call in each.calls]} for each in self.witness]
        return {"order": self.order, "faults": self.faults, "leading": self.leading, "witness": witness}

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._fields().items() if name != "witness")
        return f"<qlc.Faults {', '.join(shown)}>"

    def __str__(self) -> str:
        if self.order is None:
            ends = f", and with 95% confidence from {self.low:.4g} to {self.high:.4g}" if self.low != self.high else ""
            return f"the probability of a failure is {self.estimate:.4g}{ends}"
        if self.faults is None:
            return f"no failure with up to {_counted(self.order)}"
        what = "keep a shot from ever ending" if self._never_ends else "cause a failure"
        if not self.faults:
            return f"chance alone can {what}; without any fault, the probability of a failure is {self.leading:.6g}"
        head = f"{_counted(self.faults)} can {what}; to that order, the probability of a failure is {self.leading:.6g}"
        return "\n\n".join([head, *map(self._shown, range(self.faults))])

    def _shown(self, number: int) -> str:

        from qlc_runtime.base.excerpt import excerpt

        fault, (place, *stack) = self.witness[number], self._places[number]
        what = f"a wrong bit from `{fault.after}`" if fault.fault == "flip" else f"{fault.fault} after `{fault.after}`"
        marked = excerpt([(place.source.name, place.source.text, place.start, place.end, "")], "", call_notes(stack))
        return f"fault {number + 1}: {what}\n{marked}"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))


def _counted(faults: int) -> str:
    return "1 fault" if faults == 1 else f"{faults} faults"


def _callee(call: Span) -> str:
    """The name with which a call starts, or `fun` if it has none."""
    found = re.match(r"[\s(]*([^\W\d][\w'.]*)", call.text)
    return found[1] if found else "fun"
