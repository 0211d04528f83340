"""Builds A-normal form. It skips the projections of a known pair, and reuses a pair that is put back together."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qlc.lower import anf
from qlc_runtime.base.errors import Span
from qlc_runtime.base.trampoline import Trampoline
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.machine.program import Atom, Primitive, TextOperation, Variable


class Builder:
    def __init__(self) -> None:
        self.steps: list[anf.Step] = []
        self.closed: list[anf.Function] = []
        self.home = 0
        self._groups = 0
        self._pairs: dict[Atom, tuple[Atom, Atom]] = {}
        self._wholes: dict[tuple[Atom, Atom], Atom] = {}
        self._parts: dict[tuple[str, Atom], Variable] = {}
        self._originals: dict[Atom, Variable] = {}
        self._depths: dict[Variable, int] = {}
        """The function nesting depth at which each variable is bound. A closed function has no entry."""
        self._reaches: list[int] = []
        """The least depth of a variable that is mentioned, for each function under construction."""

    def variable(self, hint: str = "") -> Variable:
        variable = Variable(hint)
        self._depths[variable] = len(self._reaches)
        return variable

    def mention(self, *atoms: Atom) -> None:
        for atom in atoms:
            if type(atom) is Variable and self._depths.get(atom, self._reaches[-1]) < self._reaches[-1]:
                self._reaches[-1] = self._depths[atom]

    def primitive(self, operation: str | GateKind | TextOperation, operands: Sequence[Atom], span: Span) -> Variable:
        self.mention(*operands)
        target = self.variable()
        self.steps.append(Primitive(target, operation, tuple(operands), span))
        return target

    def call(self, function: Atom, arguments: Sequence[Atom], span: Span) -> Variable:
        self.mention(function, *arguments)
        target = self.variable()
        self.steps.append(anf.Call(target, function, tuple(arguments), span))
        return target

    def pack(self, items: Sequence[Atom], span: Span) -> Atom:
        """Build a tuple, as pairs nested to the right."""
        result = items[-1] if items else None
        for item in reversed(items[:-1]):
            if self._is_local(whole := self._wholes.get((item, result))):
                result = whole
                continue
            pair = self.primitive("pair", (item, result), span)
            self._pairs[pair], result = (item, result), pair
        return result

    def unpack(self, atom: Atom, count: int, span: Span) -> list[Atom]:
        """Return the items of a tuple."""
        items: list[Atom] = []
        for _ in range(count - 1):
            if atom in self._pairs and self._is_local(atom):
                first, atom = self._pairs[atom]
            else:
                whole, first, atom = atom, self._part("first", atom, span), self._part("second", atom, span)
                self._wholes[first, atom] = whole
            items.append(first)
        return [*items, atom][:count]

    def _part(self, side: str, pair: Atom, span: Span) -> Variable:
        """Project a pair. A repeated projection keeps the first one's name, since the first variable may go unused."""
        part = self.primitive(side, [pair], span)
        self._originals[part] = self._parts.setdefault((side, self._originals.get(pair, pair)), part)
        part.hint = self._originals[part].hint
        return part

    def _is_local(self, atom: Atom) -> bool:
        return isinstance(atom, Variable) and self._depths.get(atom) == len(self._reaches)

    def body(self, result: Trampoline[Atom]) -> Trampoline[anf.Body]:
        outer, self.steps = self.steps, []
        body = anf.Body(self.steps, (yield result))
        self.mention(body.result)
        self.steps = outer
        return body

    def branch(
        self, condition: Atom, then: Trampoline[Atom], otherwise: Trampoline[Atom], span: Span
    ) -> Trampoline[Atom]:
        self.mention(condition)
        target = self.variable()
        step = anf.Branch(target, condition, (yield self.body(then)), (yield self.body(otherwise)), span)
        self.steps.append(step)
        return target

    def functions(self, headers: Sequence[Header], *, recursive: bool = False) -> Trampoline[None]:
        """Define functions together. Their names become constants if they capture nothing."""
        outer_home, depth = self.home, len(self._reaches) + 1
        self._groups += recursive
        self.home = self._groups if recursive else outer_home
        self._reaches.append(depth)
        self._depths.update({name: depth for name, _, _, _ in headers})
        functions = []
        for name, hints, build, span in headers:
            parameters = [self.variable(hint) for hint in hints]
            body = yield self.body(build(parameters))
            functions.append(anf.Function(name, parameters, body, span, self.home * recursive, self.home))
        reach, self.home = self._reaches.pop(), outer_home
        for function in functions:
            del self._depths[function.name]
        if reach == depth:
            self.closed += functions
        else:
            self._depths.update({function.name: depth - 1 for function in functions})
            self._reaches[-1] = min(self._reaches[-1], reach)
            self.steps.append(anf.Define(functions))


Header = tuple[Variable, Sequence[str], Callable[[Sequence[Variable]], Trampoline[Atom]], Span]
"""A function to define: its name, name hints for its parameters, a builder of its body from them, and its span."""


def constant(value: Atom) -> Trampoline[Atom]:
    """Build a branch arm that has no steps and returns `value`."""
    yield from ()
    return value
