"""What the type of the entry says about its circuit: the qubits that come in, and the layout of the result."""

from __future__ import annotations

from collections.abc import Sequence

from qlc._core.program import Checked
from qlc._core.show_type import MAX_LENGTH, TypeNames
from qlc._core.types import QBIT, Type, Variable, form_of, parts_of, resolved
from qlc_runtime.deep import Deep, complete
from qlc_runtime.errors import Error
from qlc_runtime.record import Record
from qlc_runtime.results import MOST_NESTING, Layout


class Interface(Record):
    inputs: Sequence[Layout]
    output: Layout
    type: str


def interface(checked: Checked, *, open_circuit: bool) -> Interface:
    """An argument that is made of units is supplied. One with qubits is an input of the circuit, if it may be open."""
    assert checked.program.result
    span = checked.program.result.span
    inputs, type_ = [], checked.type
    while form_of(type_) == "->":
        parameter, result = parts_of(type_)
        leaves = _leaves(parameter)
        forms = {form_of(leaf) for leaf in leaves} - {"unit"}
        if "->" in forms or (forms == {"'"} and not open_circuit):
            break
        if forms - ({"qbit", "'"} if open_circuit else set()):
            example = "'new 0'" if form_of(parameter) == "qbit" else "VALUE"
            message = f"`{span.text:.40}` still takes an argument of type `{TypeNames().show(parameter, 80)}`"
            raise Error("type-mismatch", message, span, help=f"give it one with `--arg {example}`")
        for leaf in leaves:
            if isinstance(leaf, Variable):
                leaf.link = QBIT
        inputs.append(parameter)
        type_ = result
    text = TypeNames().show(type_)
    layouts: dict[Type, tuple[Layout, int]] = {}
    output, nesting = complete(_layout(type_, layouts))
    if len(text) > MAX_LENGTH or nesting > MOST_NESTING:
        raise Error("limit", "the type of this result is too large", span)
    return Interface([complete(_layout(parameter, layouts))[0] for parameter in inputs], output, text)


def _leaves(root: Type) -> set[Type]:
    seen, todo = set(), [root]
    while todo:
        type_ = resolved(todo.pop())
        if type_ not in seen:
            seen.add(type_)
            todo += parts_of(type_) if form_of(type_) == "*" else ()
    return {type_ for type_ in seen if form_of(type_) != "*"}


def _layout(type_: Type, done: dict[Type, tuple[Layout, int]]) -> Deep[tuple[Layout, int]]:
    """Also gives how deeply its values nest. The last part of a tuple is flattened, and so is no deeper."""
    type_, form = resolved(type_), form_of(type_)
    if type_ not in done:
        parts, nesting = [], 0
        for index, part in enumerate(parts_of(type_) if form in ("*", "+", "list") else ()):
            layout, depth = yield _layout(part, done)
            parts.append(layout)
            nesting = max(nesting, depth + (not (index and form == layout.form == "*")))
        done[type_] = Layout(form, parts), nesting
    return done[type_]
