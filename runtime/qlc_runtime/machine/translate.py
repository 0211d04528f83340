"""Turns the blocks of a host program into Python functions from one state to the next.

Only numbers, and names that are made up here, reach the generated text.

A block inside a recursive function is *hot*, and most of its time goes to calls. So it fills in objects without their
constructors, and does the common cases of operations and the last arm of a known branch in place. For other blocks that
would only be more text to compile.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from qlc_runtime.base.errors import Error
from qlc_runtime.ir import data
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import Family, GateKind
from qlc_runtime.machine import control
from qlc_runtime.machine.control import Code
from qlc_runtime.machine.program import (
    Atom,
    Block,
    Branch,
    Call,
    Closure,
    Fail,
    HostProgram,
    Make,
    Primitive,
    Push,
    Return,
    Variable,
    Worded,
)

_EXPRESSIONS = {
    "first": "{}.first",
    "second": "{}.second",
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
    "new": "new({}, {span})",
    "meas": "measure({}, {span})",
    "barrier": "machine.barrier({})",
    "delay": "machine.delay({}, {}, {span})",
    "lend": "machine.lend({}, {span})",
    "take_back": "machine.take_back({}, {}, {span})",
    "returned": "{}",
    "_pick": "machine.positions.pick({}, {}, {})",
    "_put": "machine.positions.put({}, {})",
    "_letters": "machine.positions.letters({})",
    **{name: f"Builtin({name!r}, {{span}})" for name in ("adjoint", "ctrl", "oracle", "phase_oracle")},
}
_INTS = "type({0}) is int is type({1})"
_SHORTCUTS = {
    **{name: f"({{0}}).{name} if type({{0}}) is Sum" for name in ("is_left", "left", "right")},
    **{name: f"{{0}} {name} {{1}} if {_INTS}" for name in ("==", "!=", "<", "<=")},
    **{
        name: f"{{0}} {sign} {{1}} if {_INTS} and -999999999 < {{0}} < 999999999 > {{1}} > 0"
        for name, sign in {"+": "+", "-": "-", "*": "*", "div": "//", "mod": "%"}.items()
    },
}
"""Each is the first half of a conditional expression."""
_BLOCKS_AT_ONCE = 200
"""Python's compiler needs a great deal of memory for one long text."""


def translate(program: HostProgram) -> tuple[list[Code], dict[str, Any]]:
    """The code of each block, and the scope of it all, in which a machine has to put its services."""
    scope = {**vars(data), **vars(control), "Gate": Gate, "Error": Error, "blank": object.__new__}
    writer = _Writer(program, scope)
    for start in range(0, len(program.blocks), _BLOCKS_AT_ONCE):
        blocks = enumerate(program.blocks[start : start + _BLOCKS_AT_ONCE], start)
        exec("\n".join("\n ".join(writer.block(tag, block)) for tag, block in blocks), scope)
    codes = [
        Code(block.name, scope[f"block{tag}"], _cost(block), block.group, block)
        for tag, block in enumerate(program.blocks)
    ]
    scope.update({f"code{tag}": code for tag, code in enumerate(codes)})
    scope.update({f"closed{tag}": control.Closure(code) for tag, code in enumerate(codes)})
    return codes, scope


def _cost(block: Block) -> int:
    """A block counts for steps in proportion to the time and the memory that it takes."""
    quarters = 4 + len(block.fields) // 2
    for statement in block.statements:
        if isinstance(statement, Primitive):
            quantum = isinstance(statement.operation, GateKind) or statement.operation in ("new", "meas")
            quarters += 8 if quantum else 2 * len(statement.operands)
        else:
            quarters += 2 + len(statement.closure.fields) // 2
    return quarters // 4


class _Writer:
    def __init__(self, program: HostProgram, scope: dict[str, Any]) -> None:
        self.constants = {variable: f"closed{tag}" for variable, tag in program.constants.items()}
        self.scope, self.blocks, self.naming = scope, program.blocks, program.naming
        self.locals: dict[Variable, str] = {}
        self.is_hot = False
        branches = [block.exit for block in self.blocks if block.home and isinstance(block.exit, Branch)]
        arms = [arm.tag for branch in branches for arm in (branch.then, branch.otherwise)]
        self.in_place = {tag for tag in arms if not isinstance(self.blocks[tag].exit, Branch)}
        """Their own functions run only after a `Fork`, and so are not hot."""
        self.pairs: set[Variable] = set()

    def block(self, tag: int, block: Block) -> Iterator[str]:
        self.locals, self.is_hot = {}, bool(block.home) and tag not in self.in_place
        yield f"def block{tag}(closure, argument, k):"
        if block.fields:
            yield f"{self.atoms(block.fields)} = closure.fields"
        if len(block.parameters) > 1:
            yield f"{self.atoms(block.parameters)} = argument.items"
        elif block.parameters:
            self.locals[block.parameters[0]] = "argument"
        yield from self.body(tag, block)

    def body(self, tag: int, block: Block) -> Iterator[str]:
        naming = self.naming and not block.span.source.library
        if naming:
            yield from self.names(block.parameters)
        for statement in block.statements:
            match statement:
                case Primitive():
                    yield self.primitive(statement)
                    if naming:
                        yield from self.names([statement.target])
                case Make(target, closure):
                    name = self.atom(target)
                    yield f"{name} = closure" if closure.tag == tag else self.make_closure(name, closure)
                case Push(closure):
                    yield self.make_closure("callee", closure)
                    yield self.make("k", "Frame", callee="callee", below="k", note="None")
        yield from self.exit(block.exit)

    def names(self, variables: Sequence[Variable]) -> list[str]:
        return [f"name({self.outside(each.hint)}, {self.atom(each)})" for each in variables if each.hint]

    def primitive(self, statement: Primitive) -> str:
        operation, operands = statement.operation, statement.operands
        if isinstance(operation, GateKind):
            kind, wires = self.outside(operation), f"({self.atoms(operands[operation.angles :])})"
            if operation.angles > 1 or type(operation) is Family:
                angles = self.atoms(operands[: operation.angles])
                return f"machine.apply({kind}, {wires}, ({angles}), {self.outside(statement.span)})"
            if operation.angles:
                return f"rotate({kind}, {wires}, {self.atom(operands[0])}, {self.outside(statement.span)})"
            return f"emit(Gate({kind}, {wires}))"
        target, texts = self.atom(statement.target), [self.atom(operand) for operand in operands]
        if isinstance(operation, Worded):
            given = [self.outside(operation.text), *texts, self.outside(statement.span)]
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
            text = _EXPRESSIONS[operation]
            value = text.format(*texts, span="span" in text and self.outside(statement.span))
        else:
            service = "compare" if operation in ("==", "!=", "<", "<=") else "calculate"
            value = f"{service}({self.outside(operation)}, {self.outside(statement.span)}, {', '.join(texts)})"
        if self.is_hot and operation in _SHORTCUTS:
            value = f"{_SHORTCUTS[operation].format(*texts)} else {value}"
        return f"{target} = {value}"

    def exit(self, exit: Return | Call | Branch | Fail) -> Iterator[str]:
        match exit:
            case Return(value):
                yield f"return k.callee, {self.atom(value)}, k.below"
            case Call(function, arguments, span):
                if len(arguments) != 1:
                    yield self.make("bundle", "Bundle", items=f"({self.atoms(arguments)})")
                yield f"machine.call_site = {self.outside(span)}"
                yield f"return {self.atom(function)}, {self.atom(*arguments) if len(arguments) == 1 else 'bundle'}, k"
            case Branch(condition, then, otherwise, span):
                bit, arms = self.atom(condition), f"{self.closure(then)}, {self.closure(otherwise)}"
                yield f"if {bit} is True: {self.enter(then)}"
                yield f"if {bit} is False: {self.enter(otherwise)}"
                yield f"return Fork({bit}, {arms}, {self.outside(span)}), None, k"
            case Fail(message, span, help):
                yield "raise Error('evaluation', {}, {}, help={})".format(*map(self.outside, (message, span, help)))

    def enter(self, arm: Closure) -> str:
        block = self.blocks[arm.tag]
        if arm.tag not in self.in_place:
            return f"{self.make_closure('callee', arm)}; return callee, None, k"
        return "; ".join([f"machine.steps_left -= {_cost(block)}", *self.body(arm.tag, block)])

    def closure(self, closure: Closure) -> str:
        tag, fields = closure.tag, self.atoms(closure.fields)
        return f"Closure(code{tag}, ({fields}))" if fields else f"closed{tag}"

    def make_closure(self, target: str, closure: Closure) -> str:
        if not closure.fields:
            return f"{target} = {self.closure(closure)}"
        return self.make(target, "Closure", code=f"code{closure.tag}", fields=f"({self.atoms(closure.fields)})")

    def make(self, target: str, kind: str, **slots: str) -> str:
        """The slots are all that the kind has, in the order of its constructor."""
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
