"""The modifiers of a gate, with their arguments lowered."""

from __future__ import annotations

from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.code import is_known
from qlc.front.openqasm.expressions import Expressions
from qlc.front.openqasm.qubits import MOST_QUBITS
from qlc.front.openqasm.values import FLOAT, INT, Value, as_int, as_real
from qlc_runtime.base.record import Record


class Modifier(Record):
    name: str
    argument: Value
    """The number of controls, or the exponent. `inv` is the power -1, and an exponent is an `int` if it is whole."""

    @property
    def controls(self) -> int:
        return 0 if self.name == "pow" else int(self.argument.atom)

    @property
    def is_root(self) -> bool:
        return self.argument.type != INT


def modifier(expressions: Expressions, node: s.Modifier) -> Modifier:
    code, argument = expressions.code, node.argument
    if node.name == "inv":
        if argument:
            raise code.error("`inv` takes no argument", code="syntax")
        return Modifier("pow", Value(INT, -1))
    if node.name != "pow" or not argument:
        return Modifier(node.name, Value(INT, expressions.constant(argument, 1, MOST_QUBITS) if argument else 1))
    exponent = expressions.value(argument)
    if not exponent.type.is_whole and not (is_known(real := as_real(code, exponent)) and real.is_integer()):
        return Modifier("pow", Value(FLOAT, real))
    return Modifier("pow", Value(INT, as_int(code, exponent) if exponent.type.is_whole else int(real)))
