"""Lowers the statements that may stand in any routine: variables, assignments and control flow.

`break`, `continue`, `return` and `end` clear flags of the routine, and what follows one of them is guarded by a flag.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from qlc.front.openqasm import indexing, operators
from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.applications import Applications
from qlc.front.openqasm.code import Atom, Cell, Frame, is_known
from qlc.front.openqasm.dialects import Dialect
from qlc.front.openqasm.expressions import Expressions
from qlc.front.openqasm.gates import Gates
from qlc.front.openqasm.routine import Routine, Subroutine, Variable
from qlc.front.openqasm.values import INT, UINT, VOID, Type, Value, as_bits, converted, wrapped
from qlc_runtime.base.errors import Error
from qlc_runtime.base.trampoline import Trampoline, each

Global: TypeAlias = s.Include | s.GateDefinition | s.SubroutineDefinition | s.Declaration
"""The statements that stand only at the top of a file. The declarations are those of qubits, inputs and outputs."""
_IN_A_GATE = s.Application, s.For, s.While, s.If, s.Block, s.Exit


class Statements:
    def __init__(self, routine: Routine, gates: Gates) -> None:
        self.routine, self.code = routine, routine.code
        self.expressions = Expressions(routine)
        self.applications = Applications(self.expressions, gates)

    def global_statement(self, node: Global) -> None:
        """Refuse a statement. The top of a file overrides this."""
        raise self.code.error("this may stand only at the top of a file, outside all braces", code="syntax")

    def sequence(self, nodes: Iterable[s.Statement]) -> Trampoline[None]:
        code, flag, rest = self.code, self.routine.flags[-1], iter(nodes)
        for node in rest:
            code.span = node.span
            if (goes_on := code.read(flag)) is True:
                yield self.statement(node)
            elif goes_on is not False or self.routine.is_global:  # The rest of the file may declare outputs.
                yield self.guarded(goes_on, self.statement(node), self.sequence(rest))

    def guarded(self, goes_on: Atom, *steps: Trampoline[None]) -> Trampoline[None]:
        """Take some steps in the shots that have met no exit, where all flags are true."""

        def resumed() -> Trampoline[None]:
            for flag in self.routine.flags:
                self.code.write(flag, True)
            yield each(steps)

        self.code.join(goes_on, (yield self.arm(resumed())), Frame())

    def arm(self, steps: Trampoline[None]) -> Trampoline[Frame]:
        span = self.code.span
        with self.code.within(Frame()) as frame:
            yield steps
            self.code.span = span
            self.applications.apply_phase()
        return frame

    def block(self, node: s.Statement | None) -> Trampoline[None]:
        with self.routine.scope():
            yield self.sequence(node.statements if isinstance(node, s.Block) else [node] if node else [])

    def statement(self, node: s.Statement) -> Trampoline[None]:
        code, routine, expressions = self.code, self.routine, self.expressions
        code.span = node.span
        if isinstance(routine.definition, s.GateDefinition):
            self.require_unitary(node)
        match node:
            case s.Application(name, arguments, [], _, []) if isinstance(routine.find(name.name), Subroutine):
                expressions.call(name, arguments)
            case s.Application():
                self.applications.gate(node)
            case s.Assignment():
                self.assignment(node)
            case s.Instruction():
                self.applications.instruction(node)
            case s.If(condition, then, otherwise):
                yield self.branch(expressions.condition(condition), then, otherwise)
            case s.Block():
                yield self.block(node)
            case s.Declaration(role="" | "const") if node.type.name != "qubit":
                self.declaration(node)
            case s.Alias(name, value):
                routine.declare(name, self.alias(value))
            case s.Switch():
                yield self.switch(node)
            case s.While(condition, body):
                yield self.loop(lambda: expressions.condition(condition), self.block(body))
            case s.For():
                yield self.for_loop(node)
            case s.Exit():
                self.exit(node)
            case _:
                self.global_statement(node)

    def require_unitary(self, node: s.Statement) -> None:
        is_timing = isinstance(node, s.Instruction) and node.name in ("barrier", "delay", "nop")
        is_end = isinstance(node, s.Exit) and node.name in ("end", "return")
        if is_end or not (is_timing or isinstance(node, _IN_A_GATE)):
            raise self.code.error(
                "a gate may hold only gates and loops", "write a subroutine with `def`", "not-unitary"
            )

    def declaration(self, node: s.Declaration) -> Variable | None:
        code, routine, type_ = self.code, self.routine, self.expressions.type(node.type)
        if node.type.rank:
            raise code.error("only a subroutine's parameter may leave its dimensions open")
        atom = self.expressions.typed(node.value, type_) if node.value else None
        if node.role == "const":
            if not node.value:
                raise code.error("a constant needs a value", code="syntax")
            routine.declare(node.name, Value(type_, atom))
            return None
        routine.declare(node.name, variable := routine.new_variable(node, type_))
        if node.value:
            self.unless_ended(lambda: variable.write(code, atom))
        return variable

    def assignment(self, node: s.Assignment) -> None:
        code, place = self.code, self.expressions.place(node.target)
        if node.operator:
            result = operators.binary(code, node.operator, place.read(), self.expressions.value(node.value))
            if place.type.kind == "angle" and result.type == UINT:  # A quotient of angles keeps its bits.
                result = Value(place.type, wrapped(code, result.atom, place.type.size or 0))
            if self.routine.dialect is Dialect.VERSION_2:
                result = Value(place.type, as_bits(code, result, place.type.width)) if place.type.size else result
            atom = converted(code, result, place.type)
        else:
            atom = self.expressions.typed(node.value, place.type)
        self.unless_ended(lambda: place.write(atom))

    def unless_ended(self, step: Callable[[], None]) -> None:
        """Finish a statement, unless a subroutine that it has called has come to an `end`."""
        if (goes_on := self.code.read(self.routine.flags[-1])) is True:
            step()
            return
        with self.code.within(Frame()) as arm:
            step()
        self.code.join(goes_on, arm, Frame())

    def alias(self, node: s.Expression) -> Variable | Value:
        if isinstance(node, s.Operation) and node.operator == "++":
            a, b = map(self.alias, node.operands)
            if isinstance(a, Value) and isinstance(b, Value):
                return operators.binary(self.code, "++", a, b)
            if isinstance(a, Variable) and isinstance(b, Variable):
                cells = [cell for x in (a, b) for cell in ([x.cells] if isinstance(x.cells, Cell) else x.cells)]
                self.code.spend(len(cells))
                return Variable(Type("bits", len(cells)), cells)
        whole, path = self.expressions.locate(node)
        if whole.type.is_quantum:
            return self.expressions.value(node)
        if isinstance(whole, Variable) and whole.type.kind in ("bit", "bits") and not path:
            self.routine.storage.aliased.add(whole.declaration)
            return whole.replace(declaration=None)
        raise Error("type-mismatch", "`let` names qubits, or bits at constant indices", node.span)

    def branch(self, condition: Atom, then: s.Statement, otherwise: s.Statement | None) -> Trampoline[None]:
        code = self.code
        if (goes_on := code.read(self.routine.flags[-1])) is not True:
            yield self.guarded(goes_on, self.branch(condition, then, otherwise))
        elif is_known(condition):
            yield self.block(then if condition else otherwise)
        else:
            code.join(condition, (yield self.arm(self.block(then))), (yield self.arm(self.block(otherwise))))

    def switch(self, node: s.Switch) -> Trampoline[None]:
        """The cases exclude each other, so they follow one another as branches of their own."""
        code, subject = self.code, self.expressions.value(node.subject)
        if not subject.type.is_whole:
            raise Error("type-mismatch", f"`switch` takes a whole number, and not `{subject.type}`", node.subject.span)
        tests: dict[int | None, Atom] = {}
        arms: list[tuple[Atom, s.Block]] = []
        for labels, body in sorted(node.cases, key=lambda case: not case[0]):
            numbers: list[int | None] = [self.expressions.constant(label, None, None) for label in labels]
            numbers = numbers or [None]
            others = code.negation(code.all_of(list(tests.values()), of_any=True)) if not labels else None
            for number in numbers:
                if number in tests:
                    raise Error("syntax", "an earlier case has the same label", body.span)
                tests[number] = operators.binary(code, "==", subject, Value(INT, number)).atom if labels else others
            arms.append((code.all_of([tests[number] for number in numbers], of_any=True), body))
        for condition, body in arms:
            yield self.branch(condition, body, None)

    def loop(
        self, test: Callable[[], Atom], steps: Trampoline[None], counter: Cell | None = None, turns: int = 0
    ) -> Trampoline[None]:
        """Lower a loop. Unless its body has an exit, it takes at least so many `turns`."""
        code, flags, span = self.code, self.routine.flags, self.code.span

        def holds() -> Atom:
            return code.all_of([test(), code.read(flags[-1])])

        def repeated() -> Trampoline[None]:
            with code.within(Frame(is_loop=True)) as body:
                flags.extend(code.cell("", True, is_flag=True) for _ in range(2))
                yield steps
                code.span = span
                self.applications.apply_phase()
                has_no_exit = code.read(flags[-2])
                del flags[-2:]
                goes_on = code.lazily(has_no_exit, holds)
            code.announce(turns if has_no_exit is True else 0)
            code.repeat(body, goes_on, counter)

        if (starts := holds()) is True:
            yield repeated()
        elif starts is not False:
            code.join(starts, (yield self.arm(repeated())), Frame())

    def for_loop(self, node: s.For) -> Trampoline[None]:
        code, expressions, values = self.code, self.expressions, node.values
        type_ = expressions.type(node.type) if node.type else INT
        if type_.is_quantum:
            raise code.error("a loop cannot run over qubits", "loop over their indices, as in `for int i in [0:n - 1]`")
        if isinstance(values, s.Range):
            items, (first, step, last) = None, self.bounds(values)
        else:
            if isinstance(values, s.Braces):
                atoms = [expressions.typed(item, type_) for item in values.items]
                items = Value(Type("array", len(atoms), type_), atoms)
            else:
                items = indexing.as_sequence(code, expressions.value(values))
            first, step, last = Value(UINT, 0), 1, code.operation("-", indexing.length(code, items), 1)
            items = Value(items.type, code.let(items.atom))
        counter, rises = code.cell(node.name.name, first.atom), code.operation("<", 0, step)

        def test() -> Atom:
            count = code.read(counter)
            if is_known(rises):
                return code.operation("<=", *((count, last) if rises else (last, count)))
            return code.choice(rises, code.operation("<=", count, last), code.operation("<=", last, count))

        def iteration() -> Trampoline[None]:
            count = code.read(counter)
            code.write(counter, code.operation("+", count, step))
            is_natural = first.is_natural and rises is True
            value = indexing.selected(code, items, [count]) if items else Value(UINT if is_natural else INT, count)
            declaration = s.Declaration("", s.WrittenType("", (), node.span), node.name, None, node.span)
            variable = Variable(type_, code.cell(node.name.name, converted(code, value, type_)), declaration)
            with self.routine.scope():
                self.routine.declare(node.name, variable)
                yield self.block(node.body)

        turns = (last - first.atom) // step if all(map(is_known, (first.atom, step, last))) else 0
        yield self.loop(test, iteration(), counter, turns)

    def bounds(self, values: s.Range) -> tuple[Value, Atom, Atom]:
        code, whole = self.code, self.expressions.whole
        if not (values.start and values.end):
            raise code.error("the range of a loop needs both its ends", code="syntax")
        first, step = whole(values.start), whole(values.step).atom if values.step else 1
        if step == 0:
            raise code.error("the step of a range cannot be 0", code="evaluation")
        return first, step if is_known(step) else code.call("_step", step), whole(values.end).atom

    def exit(self, node: s.Exit) -> None:
        code, routine = self.code, self.routine
        flags: Sequence[Cell] = routine.flags
        if node.name in ("break", "continue"):
            if len(flags) == 2:
                raise code.error(f"`{node.name}` may stand only in a loop", code="syntax")
            flags = flags[-2:] if node.name == "break" else flags[-1:]
        elif node.name == "return":
            if not routine.result:
                raise code.error("`return` may stand only in a subroutine", "`end` stops a program", "syntax")
            if (routine.result.type == VOID) == bool(node.value):
                wanted = "no value" if node.value else f"a value of type `{routine.result.type}`"
                raise code.error(f"this subroutine returns {wanted}")
            if node.value:
                routine.result.write(code, self.expressions.typed(node.value, routine.result.type))
            flags = flags[1:]
        for flag in flags:
            code.write(flag, False)
