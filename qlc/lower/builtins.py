"""Lowers a saturated call of a built-in (one with all its arguments) to primitives."""

from __future__ import annotations

from collections.abc import Sequence

from qlc.front.core.builtins import BUILTINS, CHANNELS, OPERATORS, Builtin
from qlc.lower.builder import Builder, constant
from qlc_runtime.base.errors import Span
from qlc_runtime.base.trampoline import run_trampoline
from qlc_runtime.machine.messages import Show
from qlc_runtime.machine.program import Atom, TextOperation


def call_builtin(
    builder: Builder, builtin: Builtin, arguments: Sequence[Atom], span: Span, show: Show | None = None
) -> Atom:
    """`show` is for the items of a `fail` or a `trace` of the program."""

    def do(operation: str | TextOperation, *operands: Atom) -> Atom:
        return builder.primitive(operation, operands, span)

    name, (*first, last) = builtin.name, arguments
    if builtin.gate:
        angles = [do("turn", *first)] if builtin is BUILTINS["CR"] else first
        builder.primitive(builtin.gate, [*angles, *builder.unpack(last, builtin.gate.qubits, span)], span)
        return last
    if builtin.message is not None:
        operation = TextOperation(name, builtin.message, show)
        return do(operation, last) if name == "fail" else builder.call(do(operation), arguments, span)
    if name in CHANNELS:
        wires = builder.unpack(last, 2 if name.endswith("2") else 1, span)
        do(TextOperation("channel", name.strip("_2")), do("bundle", *first), do("bundle", *wires))
        return last
    if name in (*OPERATORS, "_noiseless", "_corrected", "dump"):
        return builder.call(do(name), arguments, span)
    if name == "with_scratch":
        count, function = first
        given = builder.pack([do("lend", count), last], span)
        ancillas, result = builder.unpack(builder.call(function, [given], span), 2, span)
        do("take_back", count, ancillas)
        return result
    if builtin.is_overloaded:
        a, b = (last, do("negate", last)) if name == "abs" else arguments
        test = do("<", b, a) if name == "min" else do("<", a, b)
        return run_trampoline(builder.branch(test, constant(b), constant(a), span))
    if name == "I":
        do(name, last)
        return last
    return do(name, *arguments)
