"""What is in scope while a program, a gate or a subroutine is lowered."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

from qlc.front.core import terms as t
from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.code import Atom, Cell, Code
from qlc.front.openqasm.dialects import Dialect
from qlc.front.openqasm.qubits import ListedQubits, Qubits
from qlc.front.openqasm.values import FLOAT, QUBIT, Type, Value, zero
from qlc_runtime.base.errors import Error, Label, Span
from qlc_runtime.base.record import Record

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}


class Variable(Record):
    """A classical variable, or some bits of a register."""

    type: Type
    cells: Cell | Sequence[Cell]
    """A register has a cell for each bit, unless the file indexes it by a variable."""
    declaration: s.Declaration | None = None

    def read(self, code: Code) -> Value:
        if isinstance(self.cells, Cell):
            return Value(self.type, code.read(self.cells))
        code.spend(len(self.cells))
        return Value(self.type, [code.read(cell) for cell in self.cells])

    def write(self, code: Code, atom: Atom) -> None:
        if isinstance(self.cells, Cell):
            code.write(self.cells, atom)
        else:
            code.frames[-1].values.update(zip(self.cells, code.items(atom, len(self.cells)), strict=True))


class Subroutine(Record):
    """Its function takes a tuple of the classical arguments and a list of the qubits.

    It returns a tuple and that list. The tuple has the result, each `mutable` array, and whether the program goes on.
    """

    definition: s.SubroutineDefinition
    parameters: Sequence[Type]
    result: Type
    function: t.Binder


Symbol: TypeAlias = Variable | Subroutine | Value
"""A `Value` is a constant, a gate's parameter, or some qubits."""


class Storage:
    """Which registers and routines keep their bits or qubits in a list. That is known only once they are lowered."""

    def __init__(self) -> None:
        self.indexed: set[s.Declaration | s.SubroutineDefinition | None] = set()
        """Those with an index that is no constant. None stands for the program's own qubits."""
        self.aliased: set[s.Declaration | None] = set()
        """The registers that have an alias, which needs a cell for each bit."""

    def is_listed(self, owner: s.Declaration | s.SubroutineDefinition | None) -> bool:
        return owner in self.indexed and (owner is None or owner not in self.aliased)


class Routine:
    def __init__(
        self,
        code: Code,
        dialect: Dialect,
        storage: Storage,
        *,
        keeps_phase: bool,
        program: Routine | None = None,
        definition: s.GateDefinition | s.SubroutineDefinition | None = None,
    ) -> None:
        self.code, self.dialect, self.storage, self.definition = code, dialect, storage, definition
        self.program: Routine = program or self
        self.keeps_phase = keeps_phase
        """Whether a global phase matters, because a control may show it."""
        is_listed = not isinstance(definition, s.GateDefinition) and storage.is_listed(definition)
        self.qubits = (ListedQubits if is_listed else Qubits)(code)
        self.scopes: list[dict[str, tuple[Symbol, Span]]] = [{}]
        self.depth = len(code.frames) - 1
        self.flags = [code.cell("", True, is_flag=True) for _ in range(2)]
        """Two flags for the routine, and two for each loop that is open. An exit clears the last few.

        The first of a pair says that the program or the loop goes on, and the second that the routine or the iteration
        does.
        """
        self.result: Variable | None = None
        self.calls: set[Subroutine] = set()
        self.size = 0
        """How many gates the routine applies, with its loops counted once."""
        self.has_phase = False
        """Whether `keeps_phase` has made a difference to the code."""

    def inner(self, definition: s.GateDefinition | s.SubroutineDefinition, *, keeps_phase: bool) -> Routine:
        shared = self.code, self.dialect, self.storage
        return Routine(*shared, keeps_phase=keeps_phase, program=self.program, definition=definition)

    @property
    def is_global(self) -> bool:
        return self.program is self and len(self.scopes) == 1

    @contextmanager
    def scope(self) -> Iterator[None]:
        self.scopes.append({})
        try:
            yield
        finally:
            self.scopes.pop()

    def declare(self, name: s.Name, symbol: Symbol) -> None:
        if earlier := self.scopes[-1].get(name.name):
            also = [Label(earlier[1], "first declared here")]
            raise Error("syntax", f"`{name.name}` is declared twice", name.span, also=also)
        self.scopes[-1][name.name] = symbol, name.span

    def declare_qubits(self, name: s.Name, size: int | None) -> None:
        positions = self.qubits.add(name.name, size)
        self.declare(name, Value(QUBIT, positions[0]) if size is None else Value(Type("qubits", size), positions))

    def new_variable(self, declaration: s.Declaration, type_: Type) -> Variable:
        """Make a variable that is 0. A global one outlives the guards that follow an `end`."""
        name, depth = declaration.name.name, self.depth if self.is_global else len(self.code.frames) - 1
        if type_.kind != "bits" or self.storage.is_listed(declaration):
            return Variable(type_, Cell(name, depth, zero(self.code, type_)), declaration)
        return Variable(type_, [Cell("", depth, bit) for bit in zero(self.code, type_)], declaration)

    def find(self, name: str) -> Symbol | None:
        scopes = self.scopes if self.program is self else [self.program.scopes[0], *self.scopes]
        return next((scope[name][0] for scope in reversed(scopes) if name in scope), None)

    def symbol(self, name: s.Name) -> Symbol:
        for scope in reversed(self.scopes):
            if found := scope.get(name.name):
                return found[0]
        symbol = None if name.span.source.name == LIBRARY else self.find(name.name)
        if isinstance(symbol, Subroutine) or (isinstance(symbol, Value) and not symbol.type.is_quantum):
            return symbol
        if name.name in _CONSTANTS:
            return Value(FLOAT, _CONSTANTS[name.name])
        if symbol:
            message = f"`{name.name}` is global, and a gate or a subroutine sees only the global constants"
            raise Error("unbound-name", message, name.span, help="pass it as an argument")
        known = [*(each for scope in (*self.scopes, self.program.scopes[0]) for each in scope), *_CONSTANTS]
        raise undeclared(f"`{name.name}` is not declared", name, known)


LIBRARY = "<gates of OpenQASM>"
"""The name of the source that defines the gates which need no include."""


def undeclared(message: str, name: s.Name, known: Sequence[str]) -> Error:
    from difflib import get_close_matches

    close = get_close_matches(name.name[:100], known, 1)
    return Error("unbound-name", message, name.span, help=f"did you mean `{close[0]}`?" if close else "")
