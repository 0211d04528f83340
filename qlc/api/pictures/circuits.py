"""Draws a target circuit with Qiskit, and labels its wires with the names of variables in the source."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qlc_runtime.base.errors import Error, Span
from qlc_runtime.ir.circuit import Circuit, If, Op, While, walk
from qlc_runtime.ir.effects import used_wires

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMES, _LONGEST_NAME = 3, 24
_MOST_IN_TEXT, _MOST_IN_A_FIGURE, _MOST_ON_A_PAGE = 1_000_000, 30_000, 5_000
"""Limits on a drawing's area: operations times (wires + bits + 10), where 10 is an operation's own cost."""
_MAX_NESTING = 30
_EMPTY = "The circuit is empty: the value of this program depends on no qubit."


def fits_a_page(circuit: Circuit) -> bool:
    """Whether a circuit is small enough for a notebook to draw it unasked."""
    return _fits(circuit, _MOST_ON_A_PAGE)


def text(circuit: Circuit, entry: Span, width: int | None) -> str:
    """Draw a circuit as text, folded at `width` columns if that is given."""
    _check_size(circuit, _MOST_IN_TEXT, entry)
    if not circuit.qubits:
        return _EMPTY
    drawing = _draw(circuit, _labels(circuit), output="text", fold=width or -1)
    drawing.encoding = "utf-8"  # Otherwise Qiskit uses the encoding of standard output, even for a file.
    return "\n".join(line.rstrip() for line in drawing.single_string().splitlines()).strip("\n")


def figure(circuit: Circuit, entry: Span) -> Figure:
    """Draw a circuit with Matplotlib. Qiskit treats labels as TeX, so it gets placeholders that are replaced later."""
    _check_size(circuit, _MOST_IN_A_FIGURE, entry)
    labels = _labels(circuit)
    placeholders = ["c" * len(label) + str(wire) for wire, label in enumerate(labels)]
    drawn: Figure = _draw(circuit, placeholders, output="mpl", style="iqp")
    sys.modules["matplotlib.pyplot"].close(drawn)
    for label in drawn.axes[0].texts:
        if placeholder := re.fullmatch(r"\$\{c+(\d+)\}\$", label.get_text()):
            label.set(text=labels[int(placeholder[1])], parse_math=False, clip_on=False)
    if not circuit.qubits:
        drawn.text(0, 0, _EMPTY)
    return drawn


def _labels(circuit: Circuit) -> list[str]:
    """Label each wire with the names of its qubits. A wire that is reused has several."""
    labels = []
    for wire in range(circuit.qubits):
        given = circuit.names.get(wire, ())
        names = [name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}..." for name in given]
        shown = ", ".join([*names[:_MOST_NAMES], "..."] if len(names) > _MOST_NAMES else names)
        labels.append(f"q[{wire}] ({shown})" if names else f"q[{wire}]")
    return labels


def _draw(circuit: Circuit, labels: Sequence[str], **style: Any) -> Any:
    from qiskit import QuantumCircuit, QuantumRegister

    from qlc_runtime.ir.to_qiskit import to_qiskit

    plain = to_qiskit(circuit)
    labelled = QuantumCircuit(*(QuantumRegister(1, label) for label in labels), *plain.cregs)
    labelled.compose(plain, inplace=True)
    labelled.global_phase = circuit.phase
    return labelled.draw(idle_wires=not circuit.is_laid_out, cregbundle=False, reverse_bits=False, **style)


def _check_size(circuit: Circuit, most: int, entry: Span) -> None:
    if not _fits(circuit, most):
        help = "draw a smaller case, or a part of it with `--entry NAME`; text can hold more than a picture"
        raise Error("limit", "this circuit is too large to draw", entry, help=help)


def _fits(circuit: Circuit, most: int) -> bool:
    ops = walk(circuit.ops)
    wires = len(used_wires(circuit.ops)) if circuit.is_laid_out else circuit.qubits
    area = (1 + len(ops)) * (10 + wires + sum(len(register.bits) for register in circuit.registers))
    return area <= most and _nesting(circuit.ops) <= _MAX_NESTING


def _nesting(ops: Sequence[Op]) -> int:
    blocks = (op.then + op.otherwise if isinstance(op, If) else op.body for op in ops if isinstance(op, If | While))
    return max((1 + _nesting(block) for block in blocks), default=0)
