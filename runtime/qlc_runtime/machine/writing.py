"""Generates, for a block of a host program, the source of a Python function from one state to the next.

Only numbers, and names that are made up here, reach that text.

Most of the time of a *hot* block would go to calls. So its code inlines constructors, the common cases of operations,
and the arms and joins of known branches. For other blocks that would only be more text to compile.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qlc_runtime.base.arithmetic import COMPARISONS
from qlc_runtime.base.errors import Span
from qlc_runtime.ir.gates import Family, GateKind
from qlc_runtime.machine import program as host
from qlc_runtime.machine.program import (
    PURE,
    Atom,
    Block,
    Closure,
    HostProgram,
    Make,
    Primitive,
    Push,
    TextOperation,
    Variable,
)

_EXPRESSIONS = {
    "first": "{}.first",
    "second": "{}.second",
    "skip": "skip({}, {})",
    "list": "join_bundles({})",
    "inl": "inl({})",
    "inr": "inr({})",
    "is_left": "is_left({})",
    "left": "left({})",
    "right": "right({})",
    "and": "{} & {}",
    "or": "{} | {}",
    "xor": "{} ^ {}",
    "not": "{} ^ True",
    "new": "new({}, {origin})",
    "meas": "measure({}, {origin})",
    "barrier": "machine.barrier({}, {origin})",
    "delay": "machine.delay({}, {}, {origin})",
    "I": "machine.identity({}, {origin})",
    "_tick": "machine.program.tick",
    "_ahead": "machine.require_steps({}, {span})",
    "_stays_open": "machine.stays_open({}, {origin})",
    "_flip": "machine.flip({}, {origin})",
    "_idle": "machine.idle({}, {origin})",
    "_noiseless": "machine.noiseless({span})",
    "dump": "machine.dump({origin})",
    "_discard": "machine.discard({}, {origin})",
    "_detector": "machine.detector({}, {}, {origin})",
    "_corrected": "Builtin('corrected', {span})",
    "lend": "machine.allocate_ancillas({}, {origin})",
    "take_back": "machine.release_ancillas({}, {}, {origin})",
    "returned": "{}",
    "_pick": "machine.positions.pick({}, {}, {})",
    "_put": "machine.positions.put({}, {})",
    "_pick_two": "machine.positions.pick_two({}, {})",
    "_put_two": "machine.positions.put_two({}, {})",
    "_letters": "machine.positions.letters({})",
    **{name: f"Builtin({name!r}, {{span}})" for name in ("adjoint", "ctrl", "oracle", "phase_oracle")},
}
_SMALL = "type({0}) is int and -999999999 < {0} < 999999999"
_SHORTCUTS: dict[str, tuple[str, ...]] = {
    **{name: (f"({{}}).{name}", "type({0}) is Sum") for name in ("is_left", "left", "right")},
    **{name: (f"{{}} {name} {{}}", "type({0}) is int", "type({0}) is int") for name in COMPARISONS},
    **{name: (f"{{}} {name} {{}}", _SMALL, _SMALL) for name in "+-*"},
    "div": ("{} // {}", _SMALL, f"{_SMALL} and {{0}}"),
    "mod": ("{} % {}", _SMALL, f"{_SMALL} and {{0}}"),
    "negate": ("-{}", _SMALL),
    "turn": ("ldexp(6.283185307179586, -{})", "type({0}) is int and 0 <= {0} < 999999999"),
}
"""Fast paths: an expression, and the test that each operand has to pass. A small positive integer passes all."""

_MOST_INLINED_BLOCKS = 24
_LONGEST_INLINED = 40


def _only_builds(block: Block) -> bool:
    """Whether a block is pure. A recursion such as `map` returns through a row of these, which one call can run."""
    is_pure = all(type(each) is Primitive and each.operation in PURE for each in block.statements)
    return is_pure and not block.group


def _is_small(text: str) -> bool:
    return text.isdigit() and 0 < int(text) < 999999999


def cost(block: Block) -> int:
    """Return the steps that a block counts for, in proportion to the time and the memory that it takes."""
    quarters = 4 + len(block.fields) // 2
    for statement in block.statements:
        if isinstance(statement, Primitive):
            quantum = isinstance(statement.operation, GateKind) or statement.operation in ("new", "meas")
            quarters += 8 if quantum else 2 * len(statement.operands)
        else:
            quarters += 2 + len(statement.closure.fields) // 2
    return quarters // 4


class Writer:
    def __init__(self, program: HostProgram, scope: dict[str, object]) -> None:
        self.constants = {variable: f"closed{tag}" for variable, tag in program.constants.items()}
        self.scope, self.blocks, self.naming = scope, program.blocks, program.naming
        self.locals: dict[Variable, str] = {}
        self.pairs: set[Variable] = set()
        self.is_hot = False

    def function(self, block: Block, *, is_hot: bool) -> str:
        """Return the source of a function named `block`."""
        self.locals, self.is_hot = {}, is_hot
        lines = [f"{self.atoms(block.fields)} = closure.fields"] if block.fields else []
        if is_hot and _only_builds(block) and isinstance(block.exit, host.Return):
            lines += self.statements(block, "argument")
            lines += [
                f"closure, argument, k = {self.returning(block.exit.value)}",
                "if closure.code is not code: return closure, argument, k",
                f"machine.steps_left -= {cost(block)}",
            ]
            lines = ["code = closure.code", "while True:", *(f" {line}" for line in lines)]
        else:
            lines += self.body(block, "argument", [], _MOST_INLINED_BLOCKS if is_hot else 0)
        return "\n ".join(["def block(closure, argument, k):", *lines])

    def body(self, block: Block, argument: str, pushed: list[Closure], room: int) -> Iterator[str]:
        """Yield a block's lines, inlining up to `room` more. `pushed` closures get frames only if not inlined."""
        yield from self.statements(block, argument)
        pushed = pushed + [each.closure for each in block.statements if type(each) is Push]
        # The host may want to pause after a `new`.
        pauses = any(type(each) is Primitive and each.operation == "new" for each in block.statements)
        yield from self.exit(block.exit, pushed, 0 if pauses else room)

    def statements(self, block: Block, argument: str) -> Iterator[str]:
        naming = self.naming and not block.span.source.library
        if len(block.parameters) > 1:
            yield f"{self.atoms(block.parameters)} = {argument}.items"
        elif block.parameters:
            self.locals[block.parameters[0]] = argument
        if naming:
            yield from self.names(block.parameters)
        for statement in block.statements:
            match statement:
                case Primitive(target):
                    yield from self.primitive(statement).splitlines()
                    yield from self.names([target]) if naming else ()
                case Make(target, closure):
                    name = self.atom(target)
                    yield f"{name} = closure" if self.blocks[closure.tag] is block else self.make_closure(name, closure)

    def names(self, variables: Sequence[Variable]) -> list[str]:
        return [f"name({self.outside(each.hint)}, {self.atom(each)})" for each in variables if each.hint]

    def primitive(self, statement: Primitive) -> str:
        operation, operands = statement.operation, statement.operands
        if isinstance(operation, GateKind):
            kind, wires = self.outside(operation), f"({self.atoms(operands[operation.angles :])})"
            angles, origin = self.atoms(operands[: operation.angles]), self.origin(statement.span)
            if operation.angles > 1 or type(operation) is Family:
                return f"machine.apply({kind}, {wires}, ({angles}), {origin})"
            gate = self.make("gate", "Gate", kind=kind, wires=wires, angles=f"({angles})", origin=origin)
            plain = f"{gate}; emit(gate)"
            if not angles:
                return plain
            rotation = f"rotate({kind}, {wires}, {angles}{origin})"
            return f"if type({angles}) is float: {plain}\nelse: {rotation}" if self.is_hot else rotation
        target, texts = self.atom(statement.target), [self.atom(operand) for operand in operands]
        if isinstance(operation, TextOperation):
            given = [self.outside(operation.text), *texts, self.origin(statement.span)]
            given += [self.outside(operation.show)] if operation.show else []
            return f"{target} = machine.{operation.name}({', '.join(given)})"
        if operation == "pair":
            first, second = texts
            self.pairs.add(statement.target)
            return self.make(target, "Pair", first=first, second=second)
        if operation == "inr" and operands[0] in self.pairs:
            return self.make(target, "Sum", is_left="False", left="ABSENT", right=texts[0])
        if operation == "bundle":
            return self.make(target, "Bundle", items=f"({self.atoms(operands)})")
        if operation in _EXPRESSIONS:
            span = statement.span
            value = _EXPRESSIONS[operation].format(*texts, span=self.outside(span), origin=self.origin(span))
        else:
            service = "compare" if operation in COMPARISONS else "calculate"
            value = f"{service}({self.outside(operation)}, {self.outside(statement.span)}, {', '.join(texts)})"
        if self.is_hot and operation in _SHORTCUTS:
            quick, *tests = _SHORTCUTS[operation]
            unsure = [test.format(text) for test, text in zip(tests, texts, strict=True) if not _is_small(text)]
            value = f"{quick.format(*texts)} if {' and '.join(unsure) or True} else {value}"
        return f"{target} = {value}"

    def exit(self, exit: host.Exit, pushed: list[Closure], room: int) -> Iterator[str]:
        match exit:
            case host.Return(value) if pushed:
                yield from self.enter(pushed[-1], self.atom(value), pushed[:-1], room)
            case host.Return(value):
                yield f"return {self.returning(value)}"
            case host.Call(function, arguments, span):
                yield from self.frames(pushed)
                yield f"k.origin = {self.origin(span)}" if pushed else self.tail_call(span)
                if len(arguments) != 1:
                    yield self.make("bundle", "Bundle", items=f"({self.atoms(arguments)})")
                yield f"machine.call_site = {self.outside(span)}"
                yield f"return {self.atom(function)}, {self.atom(*arguments) if len(arguments) == 1 else 'bundle'}, k"
            case host.Branch():
                yield from self.branch(exit, pushed, room)
            case host.Fail(message, span, help):
                yield "raise Error('evaluation', {}, {}, help={})".format(*map(self.outside, (message, span, help)))

    def returning(self, value: Atom) -> str:
        return f"k.callee, {self.atom(value)}, k.below"

    def branch(self, branch: host.Branch, pushed: list[Closure], room: int) -> Iterator[str]:
        bit, arms = self.atom(branch.condition), {"True": branch.then, "False": branch.otherwise}
        if bit in arms:
            yield from self.enter(arms[bit], "None", pushed, room)
            return
        if room < 2:
            yield from self.frames(pushed)
            pushed = []
        for value, arm in arms.items():
            yield f"if {bit} is {value}:"
            yield from [f" {line}" for line in self.enter(arm, "None", pushed, room // 2)]
        yield from self.frames(pushed)
        yield f"return Fork({bit}, {', '.join(map(self.closure, arms.values()))}, {self.outside(branch.span)}), None, k"

    def enter(self, closure: Closure, argument: str, pushed: list[Closure], room: int) -> Iterator[str]:
        block = self.blocks[closure.tag]
        if room and len(block.statements) <= _LONGEST_INLINED:
            yield f"machine.steps_left -= {cost(block)}"
            yield from self.body(block, argument, pushed, room - 1)
        else:
            yield from self.frames(pushed)
            yield f"{self.make_closure('callee', closure)}; return callee, {argument}, k"

    def frames(self, pushed: list[Closure]) -> Iterator[str]:
        for closure in pushed:
            yield self.make_closure("callee", closure)
            yield self.make("k", "Frame", callee="callee", below="k", origin="k.origin", note="None")

    def tail_call(self, span: Span) -> str:
        """Return code that sets the frame's origin. Others may share the frame, so a change copies it."""
        copy = self.make("k", "Frame", callee="k.callee", below="k.below", origin="origin", note="k.note")
        return f"if (origin := {self.origin(span)}) is not k.origin: {copy}"

    def origin(self, span: Span) -> str:
        return f"k.origin.inner[{self.outside(span)}]"

    def closure(self, closure: Closure) -> str:
        tag, fields = closure.tag, self.atoms(closure.fields)
        return f"Closure(code{tag}, ({fields}))" if fields else f"closed{tag}"

    def make_closure(self, target: str, closure: Closure) -> str:
        if not closure.fields:
            return f"{target} = {self.closure(closure)}"
        return self.make(target, "Closure", code=f"code{closure.tag}", fields=f"({self.atoms(closure.fields)})")

    def make(self, target: str, kind: str, /, **slots: str) -> str:
        """Return code that builds an object. `slots` are all that its class has, in the order of the constructor."""
        if not self.is_hot:
            return f"{target} = {kind}({', '.join(slots.values())})"
        stores = "".join([f"made.{name} = {value}; " for name, value in slots.items()])
        return f"made = blank({kind}); {stores}{target} = made"

    def atoms(self, atoms: Sequence[Atom]) -> str:
        return "".join([f"{self.atom(atom)}, " for atom in atoms])

    def atom(self, atom: Atom) -> str:
        if isinstance(atom, Variable):
            return self.constants.get(atom) or self.locals.setdefault(atom, f"v{len(self.locals)}")
        return repr(atom) if atom is None or 0 <= atom < 1e18 else self.outside(atom)

    def outside(self, thing: object) -> str:
        """A name by which the generated code can reach one of our objects."""
        name = f"outside{id(thing)}"
        self.scope[name] = thing
        return name
