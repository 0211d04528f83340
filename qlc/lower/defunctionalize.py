"""Defunctionalization, from CPS to a first-order host program.

Each function, continuation and arm becomes a block, and its closure a tag with the block's free variables as fields
(Reynolds, "Definitional interpreters for higher-order programming languages"). Dead code is dropped, so a closure holds
a qubit only if it still needs it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from qlc.lower import cps
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.machine import program as host
from qlc_runtime.machine.program import PURE, Atom, Block, Closure, HostProgram, Make, Primitive, Push, Variable

_MAX_FIELDS = 4_000_000
"""Bounds the total number of fields in the closures of all blocks."""
_Free: TypeAlias = dict[Variable, None]
"""A set that keeps its order, so that the same program always gives the same blocks."""
_Code: TypeAlias = tuple[list[Primitive | Make | Push], host.Return | host.Call | host.Branch | host.Fail, _Free]
"""Statements, last first, the exit after them, and their free variables."""


def defunctionalize(program: cps.Program) -> HostProgram:
    converter = _Converter(program)
    for function in converter.wanted:
        converter.constants[function.name] = run_trampoline(converter.functions([function]))[0].tag
    return HostProgram([converter.blocks[tag] for tag in range(converter.tags)], converter.constants)


class _Converter:
    def __init__(self, program: cps.Program) -> None:
        self.closed = {function.name: function for function in program.closed}
        self.wanted = [program.main]
        self.constants: dict[Variable, int] = {}
        self.blocks: dict[int, Block] = {}
        self.tags = 0
        self.fields = 0

    def reserve(self) -> int:
        self.tags += 1
        return self.tags - 1

    def need(self, atoms: Iterable[Atom], free: _Free) -> None:
        for atom in atoms:
            if type(atom) is not Variable:
                continue
            if atom not in self.closed:
                free[atom] = None
            elif atom not in self.constants:
                self.constants[atom] = -1
                self.wanted.append(self.closed[atom])

    def functions(self, functions: Sequence[cps.Function]) -> Trampoline[list[Closure]]:
        """Convert a group of functions. They share their fields, so each can make the others' closures."""
        tags = [self.reserve() for _ in functions]
        bodies: list[_Code] = []
        for function in functions:
            bodies.append((yield self.term(function.body, function)))
        own = {name for function in functions for name in (function.name, *function.parameters)}
        fields = list({variable: None for _, _, free in bodies for variable in free if variable not in own})
        closures = [Closure(tag, fields) for tag in tags]
        for closure, function, (statements, exit, free) in zip(closures, functions, bodies, strict=True):
            statements += [Make(f.name, c) for f, c in zip(functions, closures, strict=True) if f.name in free]
            name, parameters, span = function.name.hint, function.parameters, function.span
            block = Block(name, fields, parameters, statements[::-1], exit, span, function.group, function.home)
            self.add_block(closure.tag, block)
        return closures

    def part(
        self, term: cps.Term, parameters: Sequence[Variable], span: Span, owner: cps.Function
    ) -> Trampoline[Closure]:
        """Convert a branch arm or a continuation to a block, and return its closure."""
        tag = self.reserve()
        statements, exit, free = yield self.term(term, owner)
        for parameter in parameters:
            free.pop(parameter, None)
        fields = list(free)
        self.add_block(tag, Block(owner.name.hint, fields, parameters, statements[::-1], exit, span, 0, owner.home))
        return Closure(tag, fields)

    def add_block(self, tag: int, block: Block) -> None:
        self.blocks[tag] = block
        self.fields += len(block.fields)
        if self.fields > _MAX_FIELDS:
            help = "keep them in a list, or split the definition up"
            raise Error("limit", "too many variables are in use at once here", block.span, help=help)

    def term(self, term: cps.Term, owner: cps.Function) -> Trampoline[_Code]:
        statements, exit, free = yield from self.end(term.end, owner)
        for step in reversed(term.steps):
            if isinstance(step, Primitive):
                if step.target in free or step.operation not in PURE:
                    free.pop(step.target, None)
                    self.need(step.operands, free)
                    statements.append(step)
            elif any(function.name in free for function in step.functions):
                closures = yield self.functions(step.functions)
                for function, closure in zip(step.functions, closures, strict=True):
                    if function.name in free:
                        del free[function.name]
                        statements.append(Make(function.name, closure))
                self.need(closures[0].fields, free)
        return statements, exit, free

    def end(self, end: cps.End, owner: cps.Function) -> Trampoline[_Code]:
        free: _Free = {}
        match end:
            case cps.LetContinuation(parameters, rest, first, span):
                statements, exit, free = yield self.term(first, owner)
                continuation = yield self.part(rest, parameters, span, owner)
                self.need(continuation.fields, free)
                return [*statements, Push(continuation)], exit, free
            case cps.If(condition, then, otherwise, span):
                arms = (yield self.part(then, (), span, owner)), (yield self.part(otherwise, (), span, owner))
                self.need((condition, *arms[0].fields, *arms[1].fields), free)
                return [], host.Branch(condition, *arms, span), free
            case host.Call(function, arguments):
                self.need((function, *arguments), free)
            case host.Return(value):
                self.need((value,), free)
        return [], end, free
