"""Which functions of a program an estimate remembers, and which it treats in a way of their own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qlc.estimate.definitions import Definitions
from qlc.estimate.shapes import Shape
from qlc_runtime.machine import program as host
from qlc_runtime.machine.control import Code
from qlc_runtime.machine.program import Block, HostProgram, Make, Primitive, Push

_ON_LISTS = "<prelude>", "<std/lists>"
"""Their functions take a time in proportion to their data, as it would to look them up, and so are just run."""
_OWN_WAY = "repeat", "within", "costs_alike"


class Roles:
    def __init__(self, program: HostProgram, codes: Sequence[Code], definitions: Definitions | None) -> None:
        """With `definitions`, all that the user has written is remembered, since each has to be told its share."""
        self._blocks = blocks = program.blocks
        made = (each.closure.tag for block in blocks for each in block.statements if type(each) is Make)
        self.remembered: set[Code] = set()
        self.named: dict[Code, str] = {}
        """The prelude's functions that are treated in their own way."""
        self.owners: dict[Code, tuple[str, bool]] = {}
        """The definition that each function is written in, and whether it is that definition."""
        self._unused: dict[Code, list[bool]] = {}
        for tag in {*made, *program.constants.values()}:
            code, block, parts = codes[tag], blocks[tag], list(self._parts(blocks[tag]))
            operations = {each.operation for part in parts for each in part.statements if type(each) is Primitive}
            calls = any(type(part.exit) is host.Call for part in parts) and block.span.source.name not in _ON_LISTS
            if block.span.source.name == _ON_LISTS[0] and block.name in _OWN_WAY and len(block.parameters) == 3:
                self.named[code] = block.name
            if definitions and (owner := definitions.around(block.span)):
                self.owners[code] = owner, definitions.is_defined_by(block.span)
            if calls or "new" in operations or code in self.named or code in self.owners:
                self.remembered.add(code)
                mentioned = set(_mentioned(block))
                if not mentioned.issuperset(block.parameters):
                    self._unused[code] = [parameter not in mentioned for parameter in block.parameters]
        self.remembered_in_branches = self.remembered | {code for code in codes if code.group}

    def _parts(self, start: Block) -> Iterator[Block]:
        """Yield a function's own blocks: its first, and its arms and continuations."""
        todo = [start]
        for block in todo:
            yield block
            closures = [each.closure for each in block.statements if type(each) is Push]
            closures += [block.exit.then, block.exit.otherwise] if type(block.exit) is host.Branch else []
            todo += [self._blocks[closure.tag] for closure in closures]

    def dropped(self, code: Code, argument: Shape) -> int:
        """The qubits in the arguments that a function ignores."""
        if not (unused := self._unused.get(code)):
            return 0
        arguments = argument.parts if len(unused) > 1 else [argument]
        return sum(each.qubits for each, is_unused in zip(arguments, unused, strict=True) if is_unused)


def _mentioned(block: Block) -> Iterator[host.Atom]:
    for statement in block.statements:
        yield from statement.operands if isinstance(statement, Primitive) else statement.closure.fields
    match block.exit:
        case host.Return(value):
            yield value
        case host.Call(function, arguments):
            yield from (function, *arguments)
        case host.Branch(condition, then, otherwise):
            yield from (condition, *then.fields, *otherwise.fields)
