"""Derives a circuit's interface from the type of the entry point: the value types of its inputs and its result."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from qlc.front.core.declared import DataType
from qlc.front.core.program import Checked
from qlc.front.core.show_type import MAX_LENGTH, TypeNames
from qlc.front.core.types import (
    QBIT,
    Type,
    Variable,
    data,
    declared_of,
    form_of,
    member_of,
    parts_of,
    resolved,
    tuple_of,
)
from qlc.options import Options
from qlc_runtime.base.errors import Error, Span, UsageError
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.value_types import MOST_NESTING, Declared, ValueType

_TOO_LARGE = "the type of this result is too large"
_MOST_INPUT_TYPES = 100_000
"""Bounds the walk over the type of an input, since sixty declarations of records can hold 2^60 qubits."""


class Interface(Record):
    inputs: Sequence[ValueType]
    output: ValueType
    type: str
    declared_inputs: Sequence[ValueType] = ()
    """With the option `bit_inputs` only: the inputs again, with their records not expanded into tuples."""

    @property
    def reals(self) -> int:
        """The number of reals among the inputs."""
        count, todo = 0, list(self.inputs)
        while todo:
            count += (value_type := todo.pop()).form == "real"
            todo += value_type.parts
        return count


def interface(checked: Checked, options: Options) -> Interface:
    """Return the entry's interface. Units are supplied, and qubits and reals are inputs of a standalone circuit."""
    assert checked.program.result
    span = checked.program.result.span
    name = span.text or "main"
    allowed = {"qbit", "'", "real", "list"} | ({"bit"} if options.bit_inputs else set())
    if not options.standalone:
        allowed = {"real"} if options.real_inputs else set()
    parameters, type_ = [], checked.type
    while form_of(type_) == "->":
        parameter, result = parts_of(type_)
        leaves = _leaves(parameter, span)
        forms = {form_of(leaf) for leaf in leaves} - {"unit", "*"}
        if "->" in forms or (forms == {"'"} and not options.standalone):
            break
        if forms - allowed:
            example = "'new 0'" if form_of(parameter) == "qbit" else "VALUE"
            message = f"`{name:.40}` still takes an argument of type `{TypeNames().show(parameter, 80)}`"
            others = ", or several with `--sweep`" if forms == {"real"} else ""
            others = "; `--sweep` takes only reals" if options.real_inputs else others
            raise Error("type-mismatch", message, span, help=f"give it one with `--arg {example}`{others}")
        if "list" in forms and not options.inputs:
            message = f"`{name:.40}` takes a `{TypeNames().show(parameter, 80)}`, and a circuit needs its length"
            help = "give the length with `--inputs N`, or a list with `--arg`"
            raise Error("type-mismatch", message, span, help=help)
        if options.device and forms - {"real", "list"}:
            message = f"`{span.text:.40}` still takes qubits, and a device needs a whole circuit"
            help = "give them with `--arg`; for a part of a larger circuit, use `--target ibm` without a device"
            raise Error("target", message, span, help=help)
        for leaf in leaves:
            if isinstance(leaf, Variable):
                leaf.link = QBIT
        parameters.append(parameter)
        type_ = result
    text = TypeNames().show(type_)
    if len(text) > MAX_LENGTH:
        raise Error("limit", _TOO_LARGE, span)
    output = value_type_of(type_, span)
    lengths = deque(options.inputs)
    inputs = [run_trampoline(_input(parameter, lengths, len(options.inputs) == 1, {})) for parameter in parameters]
    if len(lengths) > (len(options.inputs) == 1 and any("list" in map(form_of, _leaves(p, span)) for p in parameters)):
        raise UsageError("there are more lengths than the entry has lists among its inputs")
    return Interface(inputs, output, text, [value_type_of(each, span) for each in parameters if options.bit_inputs])


def value_type_of(type_: Type, span: Span) -> ValueType:
    value_type, nesting = run_trampoline(_ValueTypes().of(type_))
    if nesting > MOST_NESTING:
        raise Error("limit", _TOO_LARGE, span)
    return value_type


def _expanded(type_: Type) -> Type:
    """Expand a record, or a variant with one constructor, into the tuple of its members, unless it is recursive."""
    while (declared := declared_of(type_)) and len(declared.constructors) == 1 and not declared.is_recursive:
        type_ = tuple_of([member_of(type_, member) for member in declared.members])
    return resolved(type_)


def _leaves(root: Type, span: Span) -> set[Type]:
    """Return all the types that the tuples, records and lists in a type are made of."""
    seen, todo = set[Type](), [root]
    while todo:
        type_ = _expanded(todo.pop())
        if len(seen) > _MOST_INPUT_TYPES:
            raise Error("limit", "the type of this argument is too large", span, help="give it with `--arg`")
        if type_ not in seen:
            seen.add(type_)
            todo += parts_of(type_) if form_of(type_) in ("*", "list") else ()
    return seen


def _input(type_: Type, lengths: deque[int], one_for_all: bool, done: dict[Type, ValueType]) -> Trampoline[ValueType]:
    """Return the value type of an input. A list gets a part for each item, and its length from `lengths`."""
    type_ = _expanded(type_)
    form, length = form_of(type_), 1
    if one_for_all and type_ in done:
        return done[type_]
    if form == "list":
        if not lengths:
            raise UsageError("give one length for all the lists among the inputs, or one for each")
        length = lengths[0] if one_for_all else lengths.popleft()
    parts = yield each(_input(part, lengths, one_for_all, done) for part in parts_of(type_) if form != "bit")
    done[type_] = ValueType(form, parts * length)
    return done[type_]


class _ValueTypes:
    def __init__(self) -> None:
        self.done: dict[Type, tuple[ValueType, int]] = {}
        self.declarations: dict[DataType, Declared] = {}

    def of(self, type_: Type) -> Trampoline[tuple[ValueType, int]]:
        """Return a value type and its nesting depth. The last part of a tuple is flattened, and so is no deeper."""
        type_, form, declared = resolved(type_), form_of(type_), declared_of(type_)
        if type_ not in self.done:
            count = len(declared.parameters) if declared else 2 * (form in ("*", "+", "list"))
            parts, nesting = [], 0
            for index, part in enumerate(parts_of(type_)[:count]):
                value_type, depth = yield self.of(part)
                parts.append(value_type)
                nesting = max(nesting, depth + (not (index and form == value_type.form == "*")))
            self.done[type_] = ValueType(form, parts, (yield self.declaration(declared)) if declared else None), nesting
        return self.done[type_]

    def declaration(self, declared: DataType) -> Trampoline[Declared]:
        if declared not in self.declarations:
            found = self.declarations[declared] = Declared(declared.is_record)
            parameters = [Variable(0) for _ in declared.parameters]
            self.done |= {variable: (ValueType(f"'{number}"), 0) for number, variable in enumerate(parameters)}
            for constructor in declared.constructors:
                found.members += [] if constructor.members else [(constructor.name, None)]
                for member in constructor.members:
                    value_type, _ = yield self.of(member_of(data(declared, parameters), member))
                    found.members.append((member.name, value_type))
        return self.declarations[declared]
