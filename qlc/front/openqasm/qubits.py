"""The qubits of a program, a gate or a subroutine, which OpenQASM's names reach by their positions."""

from __future__ import annotations

from collections.abc import Sequence

from qlc.front.core import terms as t
from qlc.front.openqasm.code import Atom, Cell, Code, is_known

MOST_QUBITS = 1 << 17


class Qubits:
    """A variable for each qubit. This serves as long as every position is a constant."""

    def __init__(self, code: Code) -> None:
        self.code, self.depth = code, len(code.frames) - 1
        self.cells: list[Cell] = []
        self.needs_a_list = False
        """Whether a position was no constant. The code is then incomplete, and has to be built with `ListedQubits`."""

    def add(self, name: str, count: int | None) -> range:
        """Add a register, or with no `count` one qubit, and return the positions."""
        start = len(self.cells)
        if start + (count or 1) > MOST_QUBITS:
            raise self.code.error(f"a file may have at most {MOST_QUBITS:,} qubits", code="limit")
        names = [name] if count is None else [f"{name}[{index}]" for index in range(count)]
        self.cells += [Cell(each, self.depth, self.code.optional(each)) for each in names]
        return range(start, len(self.cells))

    def initial(self) -> list[t.Binder]:
        return [cell.initial for cell in self.cells]

    def pattern(self) -> t.Pattern:
        """Return the pattern that binds the list of the qubits at the start."""
        return t.ListPattern(self.initial(), None, self.code.span)

    def fresh(self) -> list[t.Binding]:
        """Return the bindings that make the qubits in state 0."""
        code, outer, bindings = self.code, self.code.span, []
        for variable in self.initial():
            code.span = variable.span
            bindings.append(t.Binding(variable, code.applied("new", False)))
        code.span = outer
        return bindings

    def final(self) -> Atom:
        return [self.code.read(cell) for cell in self.cells]

    def _cells(self, positions: Sequence[Atom]) -> list[Cell]:
        if all(map(is_known, positions)):
            return [self.cells[position] for position in positions]
        self.needs_a_list = True
        return []

    def require_distinct(self, positions: Sequence[Atom]) -> None:
        seen = set()
        for position in filter(is_known, positions):
            if position in seen:
                message = f"`{self.cells[position].name}` is given twice"
                raise self.code.error(message, "the qubits of one instruction must differ", "not-duplicable")
            seen.add(position)

    def apply(self, function: Atom, positions: Sequence[Atom]) -> None:
        """Apply a function that takes and returns the tuple of these qubits."""
        code, cells = self.code, self._cells(positions)
        result = code.applied(function, tuple(map(code.read, cells)))
        code.frames[-1].values.update(zip(cells, code.unpack(result, [cell.name for cell in cells]), strict=True))

    def lend(self, function: Atom, positions: Sequence[Atom]) -> Atom:
        """Call a function that takes the list of these qubits, and returns a result with it. Return that result."""
        code, cells = self.code, self._cells(positions)
        result, returned = code.unpack(code.applied(function, list(map(code.read, cells))), ["", ""])
        qubits = code.items(returned, len(cells), [cell.name for cell in cells])
        code.frames[-1].values.update(zip(cells, qubits, strict=True))
        return result

    def measure(self, position: Atom) -> Atom:
        code, cells = self.code, self._cells([position])
        bit = code.call("meas", tuple(map(code.read, cells)))
        for cell in cells:
            code.write(cell, code.if_used(code.applied("_noiseless", code.applied("new"), bit), cell.name))
        return bit

    def reset(self, position: Atom) -> None:
        for cell in self._cells([position]):
            self.code.write(cell, self.code.if_used(self.code.applied("new", False), cell.name))


class ListedQubits(Qubits):
    """One list for all the qubits, so that a position may be any number."""

    def __init__(self, code: Code) -> None:
        super().__init__(code)
        self.list = code.cell("", code.variable())

    def pattern(self) -> t.Pattern:
        pattern: t.Binder = self.list.initial
        return pattern

    def fresh(self) -> list[t.Binding]:
        return [*super().fresh(), t.Binding(self.pattern(), self.code.term(self.initial()))]

    def final(self) -> Atom:
        return self.code.read(self.list)

    def _update(self, function: str, *arguments: Atom) -> None:
        self.code.write(self.list, self.code.call(function, *arguments, self.final()))

    def apply(self, function: Atom, positions: Sequence[Atom]) -> None:
        code = self.code
        if len(positions) in (1, 2):
            self._update("apply_at" if len(positions) == 1 else "apply_at_pair", tuple(positions), function)
            return
        given, returned = ([code.variable() for _ in positions] for _ in range(2))
        body = t.Let(
            t.Binding(code.pattern(returned), code.applied(function, tuple(given))), code.term(returned), code.span
        )
        self._update("apply_on", list(positions), t.Lambda([t.ListPattern(given, None, code.span)], body, code.span))

    def lend(self, function: Atom, positions: Sequence[Atom]) -> Atom:
        return self._with_result("_lend", list(positions), function)

    def measure(self, position: Atom) -> Atom:
        return self._with_result("_measure_at", position)

    def _with_result(self, function: str, *arguments: Atom) -> Atom:
        result, qubits = self.code.unpack(self.code.applied(function, *arguments, self.final()), ["", ""])
        self.code.write(self.list, qubits)
        return result

    def reset(self, position: Atom) -> None:
        self.apply(self.code.applied("reset"), [position])
