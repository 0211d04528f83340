"""Lowers the expressions of OpenQASM, and assignments to the places that they name."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import chain, product

from qlc.front.openqasm import indexing, operators
from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.code import Atom, Cell, is_known
from qlc.front.openqasm.dialects import Dialect
from qlc.front.openqasm.indexing import Selection
from qlc.front.openqasm.routine import Routine, Subroutine, Variable, undeclared
from qlc.front.openqasm.values import (
    ANGLE_WIDTH,
    BIT,
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    QUBIT,
    UINT,
    Type,
    Value,
    as_bit,
    as_bits,
    as_int,
    cast,
    converted,
    is_stored_alike,
)
from qlc_runtime.base.errors import Error

_MOST_ITEMS, _MOST_BITS, _MOST_DIMENSIONS = 1 << 19, 1 << 16, 7


class Expressions:
    def __init__(self, routine: Routine) -> None:
        self.routine, self.code = routine, routine.code

    def value(self, node: s.Expression) -> Value:
        code, outer = self.code, self.code.span
        code.span = node.span
        match node:
            case s.Name() | s.Indexed():
                found = self.part(*self.locate(node))
            case s.Literal():
                found = self.literal(node)
            case s.Operation(operator, [operand]):
                found = operators.unary(code, operator, self.value(operand))
            case s.Operation():
                found = self.chain(node)
            case s.Cast(written, operand):
                found = cast(code, self.value(operand), self.type(written))
            case s.Call(function, arguments):
                found = self.call(function, arguments)
            case s.Measure(operand):
                type_, positions = self.qubits(operand)
                bits = [self.routine.qubits.measure(position) for position in positions]
                found = Value(BIT, bits[0]) if type_.size is None else Value(Type("bits", len(bits)), bits)
            case s.Braces():
                raise code.error("braces are for an array's value, a set of indices, or the values of a `for`")
        code.span = outer
        return found

    def literal(self, node: s.Literal) -> Value:
        match node.kind, node.value:
            case "bits", str(digits):
                return Value(Type("bits", len(digits)), [digit == "1" for digit in reversed(digits)])
            case "float", int(number):
                return Value(FLOAT, self.code.operation("real", number))
            case "imaginary", number:
                return Value(COMPLEX, (0.0, number))
            case "seconds", number:
                return Value(DURATION, (number, 0.0))
            case "dt", number:
                return Value(DURATION, (0.0, number))
        return Value({"bool": BOOL, "int": INT, "float": FLOAT}[node.kind], node.value)

    def chain(self, last: s.Operation) -> Value:
        """Lower binary operations from the left, without recursion, since a sum may have thousands of terms."""
        code, links = self.code, [last]
        while isinstance(first := links[-1].operands[0], s.Operation) and len(first.operands) == 2:
            links.append(first)
        found = self.value(first)
        for link in reversed(links):
            code.span = link.span
            if link.operator in ("&&", "||"):
                right = partial(self.condition, link.operands[1])
                found = Value(BOOL, code.lazily(as_bit(code, found), right, is_or=link.operator == "||"))
            else:
                found = operators.binary(code, link.operator, found, self.value(link.operands[1]))
        return found

    def typed(self, node: s.Expression, type_: Type) -> Atom:
        """Return the value of an expression as a variable of some type stores it."""
        code, outer = self.code, self.code.span
        code.span = node.span
        if isinstance(node, s.Braces) and type_.element:
            if type_.size not in (None, len(node.items)):
                raise code.error(f"this has {len(node.items)} items, and the array has {type_.size}")
            atom = [self.typed(item, type_.element) for item in node.items]
        else:
            value = self.value(node)
            is_loose = self.routine.dialect is Dialect.VERSION_2 and not isinstance(node, s.Measure)
            if is_loose and value.type.is_whole and type_.kind == "bits":  # Quantinuum's registers are numbers.
                value = Value(type_, as_bits(code, value, type_.size))
            atom = converted(code, value, type_)
        code.span = outer
        return atom

    def condition(self, node: s.Expression) -> Atom:
        return self.typed(node, BOOL)

    def real(self, node: s.Expression) -> Atom:
        return self.typed(node, FLOAT)

    def whole(self, node: s.Expression) -> Value:
        value = self.value(node)
        if not value.type.is_whole:
            raise Error("type-mismatch", f"a whole number is needed here, and this has type `{value.type}`", node.span)
        return Value(UINT if value.is_natural else INT, as_int(self.code, value))

    def constant(self, node: s.Expression, least: int | None = 0, most: int | None = _MOST_ITEMS) -> int:
        number: int = self.whole(node).atom
        if not is_known(number):
            raise Error("type-mismatch", "this has to be a constant", node.span, help="declare it with `const`")
        if least is not None and number < least:
            raise Error("evaluation", f"this has to be at least {least}", node.span)
        if most is not None and abs(number) > most:
            raise Error("limit", f"this may be at most {most:,}", node.span)
        return number

    def qubits(self, node: s.Expression) -> tuple[Type, Sequence[Atom]]:
        match node:  # Most operands of a large file are like `q[3]`.
            case s.Indexed(s.Name() as name, [s.Literal("int", int(index))]):
                register = self.routine.symbol(name)
                if isinstance(register, Value) and register.type.kind == "qubits" and index < len(register.atom):
                    return QUBIT, [register.atom[index]]
        type_, atom = self.value(node)
        if not type_.is_quantum:
            raise Error("type-mismatch", f"qubits are needed here, and this has type `{type_}`", node.span)
        return type_, [atom] if type_.size is None else atom

    def type(self, written: s.WrittenType) -> Type:
        name, sizes = written.name, written.sizes
        if written.element:
            type_ = self.type(written.element)
            if type_.is_quantum:
                raise Error("type-mismatch", "an array cannot hold qubits", written.span, help="write `qubit[n]`")
            rank = self.constant(written.rank, 1, _MOST_DIMENSIONS) if written.rank else 0
            for length in reversed([*[None] * rank, *(self.constant(size) for size in sizes)]):
                type_ = Type("array", length, type_)
            return type_
        if name in ("bit", "qubit"):
            return Type(f"{name}s", self.constant(sizes[0])) if sizes else Type(name)
        width = self.constant(sizes[0], 1, _MOST_BITS) if sizes else None
        if name in ("int", "uint", "angle"):
            return Type(name, width or (ANGLE_WIDTH if name == "angle" else None))
        return DURATION if name == "stretch" else Type(name)

    def locate(self, node: s.Expression) -> tuple[Variable | Value, list[list[Selection]]]:
        """Return the variable or the value that an expression is part of, and the selections of each `[...]` in it."""
        if isinstance(node, s.Name):
            if isinstance(symbol := self.routine.symbol(node), Subroutine):
                raise Error("type-mismatch", f"`{node.name}` is a subroutine; call it with `(...)`", node.span)
            return symbol, []
        if not isinstance(node, s.Indexed):
            return self.value(node), []
        code, (whole, path) = self.code, self.locate(node.target)
        code.span = node.span
        if isinstance(whole, Variable) and not isinstance(whole.cells, Cell) and not path:
            (selection,) = selections = self.selections(Value(whole.type, None), node.indices)
            if not indexing.is_constant(selection):
                self.routine.storage.indexed.update([whole.declaration] if whole.declaration else [])
                return whole, [selections]
            cells = (
                [whole.cells[place] for place in selection] if indexing.is_many(selection) else whole.cells[selection]
            )
            return Variable(indexing.selected_type(whole.type, selections), cells, whole.declaration), []
        return whole, [*path, self.selections(self.part(whole, path), node.indices)]

    def part(self, whole: Variable | Value, path: Sequence[Sequence[Selection]]) -> Value:
        found = whole.read(self.code) if isinstance(whole, Variable) else whole
        for selections in path:
            found = indexing.selected(self.code, found, selections)
        return found

    def selections(self, target: Value, indices: Sequence[s.Expression | s.Range]) -> list[Selection]:
        code, found = self.code, []
        for index in indices:
            if not target.type.width or target.type.is_bit:
                target = indexing.as_sequence(code, target)
            size = indexing.length(code, target)
            if isinstance(index, s.Range):
                step = self.constant(index.step, None) if index.step else 1
                if not step:
                    raise code.error("the step of a range cannot be 0", code="evaluation")
                ends = (0, code.operation("-", size, 1))[:: 1 if step > 0 else -1]
                start, end = (
                    self.whole(e).atom if e else d for e, d in zip((index.start, index.end), ends, strict=True)
                )
                found.append(indexing.positions(code, start, step, end, size))
            elif isinstance(index, s.Braces):
                found.append([indexing.position(code, self.whole(each).atom, size) for each in index.items])
            else:
                found.append(indexing.position(code, self.whole(index).atom, size))
            inner = indexing.item_type(target.type)
            is_open = inner.kind == "array" and inner.size is None
            target = indexing.selected(code, target, [0]) if is_open else Value(inner, None)
        return found

    def place(self, node: s.Expression) -> Place:
        whole, path = self.locate(node)
        if not isinstance(whole, Variable) or (whole.declaration and whole.declaration.role == "readonly"):
            raise Error("type-mismatch", f"`{node.span.text:.40}` cannot be assigned to", node.span)
        return Place(self.routine, whole, path)

    def call(self, name: s.Name, arguments: Sequence[s.Expression]) -> Value:
        code = self.code
        if isinstance(symbol := self.routine.find(name.name), Subroutine):
            return self.call_subroutine(symbol, arguments)
        if name.name == "sizeof":
            self.require_count(name, len(arguments), min(max(len(arguments), 1), 2), "argument")
            array = self.value(arguments[0])
            for _ in range(self.constant(arguments[1], most=_MOST_DIMENSIONS) if arguments[1:] else 0):
                array = indexing.selected(code, array, [indexing.position(code, 0, indexing.length(code, array))])
            return Value(UINT, indexing.length(code, indexing.as_sequence(code, array)))
        if name.name not in operators.FUNCTIONS:
            known = [*operators.FUNCTIONS, *self.routine.program.scopes[0]]
            raise undeclared(f"there is no subroutine or function `{name.name}`", name, known)
        count, function = operators.FUNCTIONS[name.name]
        self.require_count(name, len(arguments), count, "argument")
        return function(code, *map(self.value, arguments))

    def require_count(self, name: s.Name, given: int, count: int, noun: str) -> None:
        if given != count:
            raise self.code.error(f"`{name.name}` takes {count} {noun}{'s' * (count != 1)}, and is given {given}")

    def call_subroutine(self, subroutine: Subroutine, arguments: Sequence[s.Expression]) -> Value:
        code, routine, definition = self.code, self.routine, subroutine.definition
        if not definition.body:
            message = f"`{definition.name.name}` is `extern`, and qlc cannot call code outside the file"
            raise code.error(message, "write it as a `def`", "import")
        self.require_count(definition.name, len(arguments), len(subroutine.parameters), "argument")
        routine.calls.add(subroutine)
        classical, positions, changed, read = [], list[Atom](), list[Place](), list[Place]()
        span = code.span
        for argument, type_, parameter in zip(arguments, subroutine.parameters, definition.parameters, strict=True):
            if type_.is_quantum:
                given, qubits = self.qubits(argument)
                if len(qubits) != (1 if type_.size is None else type_.size):
                    raise Error("type-mismatch", f"this has type `{given}`, and `{type_}` is needed", argument.span)
                positions += qubits
            elif parameter.role == "mutable":
                place = self.place(argument)
                self.require_apart(place, [*changed, *read], argument)
                if not is_stored_alike(place.type, type_):
                    raise Error("type-mismatch", f"`{place.type}` cannot stand for a `mutable {type_}`", argument.span)
                changed.append(place)
                classical.append(place.read().atom)
            elif parameter.role == "readonly" and isinstance(argument, s.Name | s.Indexed):
                whole, path = self.locate(argument)
                if isinstance(whole, Variable):
                    read.append(place := Place(routine, whole, path))
                    self.require_apart(place, changed, argument)
                classical.append(converted(code, self.part(whole, path), type_))
            else:
                classical.append(self.typed(argument, type_))
        code.span = span
        routine.qubits.require_distinct(positions)
        function = code.applied(subroutine.function, tuple(classical))
        returned = (
            routine.qubits.lend(function, positions) if positions else code.call("fst", code.applied(function, []))
        )
        result, *arrays, goes_on = code.unpack(returned, [""] * (len(changed) + 2))
        for place, array in zip(changed, arrays, strict=True):
            place.write(array)
        for flag in routine.flags if definition.may_end else ():
            code.write(flag, code.all_of([code.read(flag), goes_on]))
        return Value(subroutine.result, result)

    def require_apart(self, place: Place, others: Sequence[Place], argument: s.Expression) -> None:
        """Arrays are copied in and out, which acts as a reference does unless one that changes overlaps another."""
        code = self.code
        code.span = argument.span
        if (overlaps := code.all_of(list(map(place.overlaps, others)), of_any=True)) is True:
            raise code.error("this overlaps another argument, and one of the two is `mutable`", "pass a copy")
        if overlaps is not False:
            code.call("_apart", overlaps)


class Place:
    """A variable, or the part of one that some indices select."""

    def __init__(self, routine: Routine, variable: Variable, path: Sequence[Sequence[Selection]]) -> None:
        self.code, self.variable, self.path = routine.code, variable, path
        self.type = variable.type
        for selections in path:
            self.type = indexing.selected_type(self.type, selections)

    def overlaps(self, other: Place) -> Atom:
        """Return whether two places share an item. An index after a slice is taken to select all of it."""
        if self.variable.cells is not other.variable.cells:
            return False
        code, tests = self.code, []
        for pair in zip(chain(*self.path), chain(*other.path), strict=False):
            ours, theirs = (each if indexing.is_many(each) else [each] for each in pair)
            if all(map(indexing.is_constant, pair)):
                tests.append(not set(ours).isdisjoint(theirs))
            else:
                tests.append(code.all_of([code.operation("==", *two) for two in product(ours, theirs)], of_any=True))
            if any(map(indexing.is_many, pair)):
                break
        return code.all_of(tests)

    def _parts(self, count: int) -> list[Value]:
        parts = [self.variable.read(self.code)]
        for selections in self.path[:count]:
            parts.append(indexing.selected(self.code, parts[-1], selections))
        return parts

    def read(self) -> Value:
        return self._parts(len(self.path))[-1]

    def write(self, atom: Atom) -> None:
        outer = self._parts(len(self.path) - 1) if self.path else []
        for value, selections in zip(reversed(outer), reversed(self.path), strict=True):
            atom = indexing.replaced(self.code, value, selections, atom)
        self.variable.write(self.code, atom)
