"""The gates that a file can name: its own, and those of the standard includes and of the dialects."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from functools import cache

from qlc.front.core.builtins import BUILTINS
from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.code import Atom
from qlc.front.openqasm.dialects import Dialect
from qlc.front.openqasm.grammar import parse
from qlc.front.openqasm.routine import LIBRARY, undeclared
from qlc_runtime.base.errors import Error, Label, Source
from qlc_runtime.base.record import Record
from qlc_runtime.ir.gates import BY_QASM, GateKind, U


class Gate(Record):
    angles: int
    qubits: int
    function: Atom
    """A function of the angles and then of a tuple of qubits, right up to a global phase. None for an opaque gate."""
    with_phase: Atom
    """The same with the phase."""
    size: int = 1
    """How many built-in gates it unfolds to."""
    kind: GateKind | None = None
    definition: s.GateDefinition | None = None

    @property
    def name(self) -> str:
        """The name in the language, if the gate is built in."""
        return self.kind.name if self.kind else ""


def _built_in(kind: GateKind) -> Gate:
    return Gate(kind.angles, kind.qubits, BUILTINS[kind.name], BUILTINS[kind.name], kind=kind)


GPHASE, IDENTITY = Gate(1, 0, (), ()), Gate(0, 1, BUILTINS["I"], BUILTINS["I"])
BUILT_IN = {name: _built_in(kind) for name, kind in {**BY_QASM, "u": U}.items()} | {"gphase": GPHASE, "id": IDENTITY}
_SYNONYMS = {
    other: name
    for name, others in {
        "u": "U u3",
        "p": "u1 phase phaseshift",
        "cp": "cu1 cphase cphaseshift",
        "cx": "CX cnot",
        "ccx": "ccnot",
        "id": "i",
        "sx": "v",
        "sxdg": "vi",
        "csx": "cv",
        "sdg": "si",
        "tdg": "ti",
        "r": "prx U1q",
        "rz": "Rz",
        "rxx": "xx",
        "ryy": "yy",
        "rzz": "zz RZZ",
    }.items()
    for other in others.split()
}
_VERSION_3 = {"U": "U_3", "u2": "u2_3", "u3": "u3_3"}


@cache
def _texts() -> dict[str, str]:
    with open(os.path.join(os.path.dirname(__file__), "gates.inc"), encoding="utf-8") as file:
        return {found[1]: found[0] for found in re.finditer(r"^gate `?(\w+).*", file.read(), re.MULTILINE)}


@cache
def _definition(name: str) -> s.GateDefinition:
    (definition,), _ = parse(Source(LIBRARY, _texts()[name], library=True), Dialect.QISKIT)
    assert isinstance(definition, s.GateDefinition)
    return definition


class Gates:
    def __init__(self, dialect: Dialect, lower: Callable[[s.GateDefinition], Gate]) -> None:
        """`lower` is called for each definition of the library that the file uses."""
        self._lower = lower
        self._synonyms = _SYNONYMS | (_VERSION_3 if dialect is Dialect.VERSION_3 else {})
        self._own: dict[str, Gate] = {}
        self._library = dict(BUILT_IN)
        self._uses: dict[s.Name, Gate] = {}
        """What each name in a gate's body meant there, since the file may go on to define that name."""

    def define(self, definition: s.GateDefinition, gate: Gate) -> None:
        name = definition.name
        if (earlier := self._own.get(name.name)) and earlier.definition:
            also = [Label(earlier.definition.name.span, "first defined here")]
            raise Error("syntax", f"the gate `{name.name}` is defined twice", name.span, also=also)
        usual = None if definition.body else self._from_the_library(self._synonyms.get(name.name, name.name))
        self._own[name.name] = usual if usual and (usual.angles, usual.qubits) == (gate.angles, gate.qubits) else gate

    def find(self, name: s.Name, *, is_subroutine: bool = False) -> Gate:
        if name.span.source.name == LIBRARY:
            gate = self._from_the_library(name.name)
        else:
            gate = self._uses.get(name) or self._own.get(name.name)
            gate = gate or self._from_the_library(self._synonyms.get(name.name, name.name))
        if not gate and is_subroutine:
            help = f"give it its qubits as arguments, as in `{name.name}(q[0]);`, and no modifier"
            raise Error("type-mismatch", f"`{name.name}` is a subroutine, and no gate", name.span, help=help)
        if not gate:
            known = [*self._own, *BUILT_IN, *_SYNONYMS, *(each for each in _texts() if "_" not in each)]
            raise undeclared(f"there is no gate `{name.name}`", name, known)
        self._uses[name] = gate
        return gate

    def _from_the_library(self, name: str) -> Gate | None:
        if name not in self._library and name in _texts():
            self._library[name] = self._lower(_definition(name))
        return self._library.get(name)
