"""A host that keeps what each path says through `trace` and `dump`, and can go on when a path fails."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from qlc_runtime.base.errors import Error
from qlc_runtime.base.record import Record
from qlc_runtime.engines.host.driver import Host, Path, Step
from qlc_runtime.engines.host.machine import Remark
from qlc_runtime.engines.host.weighing import Share
from qlc_runtime.ir.data import Value, wires_in
from qlc_runtime.machine.messages import filled

_MOST_AMPLITUDES, _WIDEST_DENSITY = 64, 4


class Failure(Record):
    error: Error | None
    """None if the value is 0."""
    said: list[str]
    """What one of the paths that fail this way has said."""


class Debugger(Host):
    """Says each line at once."""

    say: Callable[[str], None]

    def next_step(self, path: Path) -> Step:
        self.machine.listener = partial(self._hear, path)
        return super().next_step(path)

    def _hear(self, path: Path, remark: Remark, value: Value) -> None:
        if remark.name == "trace":
            self.note(path, partial(filled, remark.text, value, remark.show))
            return
        place = remark.origin.place
        head = f"dump at {place.source.name}:{place.line}:{place.column}: "
        if operators := self.machine.operators:
            self.note(path, partial(str, f"{head}no state is known under `{operators[-1].name}`"))
        else:
            self.note(path, partial(_state, head, path.shares, wires_in(value)))

    def note(self, path: Path, line: Callable[[], str]) -> None:
        self.say(line())


class Examiner(Debugger):
    """Adds up the weight of the paths that fail or end with the value 0, and keeps the first."""

    failed = 0.0
    first: Failure | None = None

    def note(self, path: Path, line: Callable[[], str]) -> None:
        path.before = line, path.before

    def fail(self, path: Path, error: Error | None, weight: float) -> None:
        self.failed += weight
        self.first = self.first or Failure(error, list(_said(path))[::-1])

    def finish(self, path: Path) -> None:
        if self.value_type.form in ("bit", "int") and not path.state.argument:
            self.fail(path, None, path.weight)
        else:
            self.samples.add_values({(): path.weight}, 1)


def _said(path: Path) -> Iterator[str]:
    """Yield the lines of a path from the last. A line is only made now, since most paths do not fail."""
    notes = path.before
    while notes:
        line, notes = notes
        yield line()


def _state(head: str, shares: Sequence[Share], wires: Sequence[int]) -> str:
    if not wires:
        return f"{head}no qubits"
    count = f"{len(wires)} qubit{'s' * (len(wires) > 1)}"
    vectors = [qubits.amplitudes(wires) for _, qubits in shares]
    if (vector := vectors[0]) and all(other and _are_parallel(vector, other) for other in vectors):
        return "\n".join([head + count, *_amplitudes(vector, len(wires))])
    if len(wires) > _WIDEST_DENSITY:
        return f"{head}{count} in a mixed state; dump at most {_WIDEST_DENSITY} to see their density matrix"
    matrix = np.sum([weight * qubits.density(wires) for weight, qubits in shares], axis=0)
    rows = ("  ".join(["", *map(_number, row)]) for row in (matrix / np.trace(matrix)).tolist())
    return "\n".join([f"{head}{count} in a mixed state, with the density matrix", *rows])


def _are_parallel(one: dict[int, complex], other: dict[int, complex]) -> bool:
    return abs(sum(amplitude.conjugate() * other.get(index, 0) for index, amplitude in one.items())) > 1 - 1e-9


def _amplitudes(vector: dict[int, complex], width: int) -> Iterator[str]:
    """Yield the largest amplitudes in the order of their basis states. The first is made real and positive."""
    shown = sorted(sorted(vector, key=lambda index: -round(abs(vector[index]), 9))[:_MOST_AMPLITUDES])
    phase = vector[shown[0]] / abs(vector[shown[0]])
    for index in shown:
        yield f"  |{index:0{width}b}>  {_number(vector[index] / phase)}  {abs(vector[index]) ** 2:7.2%}"
    if len(vector) > len(shown):
        yield f"  and {len(vector) - len(shown):,} more"


def _number(z: complex) -> str:
    return f"{round(z.real, 6) + 0:9.6f}{round(z.imag, 6) + 0:+.6f}i"
