"""Builds the text of a Stim circuit, in few lines: Stim is faster, and the file easier to read, for long ones."""

from __future__ import annotations

from collections.abc import Sequence


class Lines:
    """An instruction joins the last line like it, if no later line acts on its qubits."""

    def __init__(self) -> None:
        self._lines: list[list[str]] = []
        self._open: dict[str, int] = {}
        """The line that each instruction, with its arguments, may join."""
        self._last: dict[int, int] = {}
        """The last line on each qubit."""

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, template: str, qubits: Sequence[int]) -> None:
        """Add instructions in which `{0}`, `{1}`, ... stand for the qubits."""
        head, _, targets = template.format(*qubits).partition(" ")
        last, is_one_line = self._last, "\n" not in targets
        place = self._open.get(head, -1) if is_one_line else -1
        if place < max([last.get(qubit, 0) for qubit in qubits]):
            place = len(self._lines)
            self._lines.append([head])
            if is_one_line:
                self._open[head] = place
        self._lines[place].append(targets)
        for qubit in qubits:
            last[qubit] = place

    def add_reader(self, line: str, qubits: Sequence[int] = ()) -> None:
        """Add a line that looks back in the measurement record, so that no later measurement may pass it."""
        self._open.pop("M", None)
        self._last.update(dict.fromkeys(qubits, len(self._lines)))
        self._lines.append([line])

    def add_fence(self, *lines: str) -> None:
        """Add lines that nothing may pass."""
        self._open.clear()
        self._lines += [[line] for line in lines]

    def texts(self) -> list[str]:
        return list(map(" ".join, self._lines))
