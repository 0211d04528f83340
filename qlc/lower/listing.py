"""Pretty-prints A-normal form, CPS and host programs, for `--emit`."""

from __future__ import annotations

from collections.abc import Iterable

from qlc.lower import anf, cps
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.machine import program as host
from qlc_runtime.machine.program import Atom, Variable

_DEEPEST_INDENT = 40


def show_anf(program: anf.Program) -> str:
    listing = _Listing()
    run_trampoline(each(listing.anf_function(function, 0) for function in (*program.closed, program.main)))
    return listing.text()


def show_cps(program: cps.Program) -> str:
    listing = _Listing()
    run_trampoline(each(listing.cps_function(function, 0) for function in (*program.closed, program.main)))
    return listing.text()


def show_host(program: host.HostProgram) -> str:
    listing = _Listing()
    listing.names.update({variable: f"#{tag}{{}}" for variable, tag in program.constants.items()})
    for tag, block in enumerate(program.blocks):
        listing.block(tag, block)
    return listing.text()


class _Listing:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.names: dict[Variable, str] = {}
        self.continuations = 0

    def text(self) -> str:
        return "\n".join(self.lines) + "\n"

    def say(self, depth: int, line: str) -> None:
        self.lines.append("  " * min(depth, _DEEPEST_INDENT) + line)

    def atom(self, atom: Atom) -> str:
        if isinstance(atom, Variable):
            return self.names.setdefault(atom, f"{atom.hint or 'v'}.{len(self.names)}")
        return "()" if atom is None else str(int(atom) if isinstance(atom, bool) else atom)

    def atoms(self, atoms: Iterable[Atom]) -> str:
        return ", ".join(map(self.atom, atoms))

    def primitive(self, step: host.Primitive) -> str:
        if not isinstance(step.operation, GateKind):
            name = step.operation if isinstance(step.operation, str) else step.operation.name
            return f"{self.atom(step.target)} = {name}({self.atoms(step.operands)})"
        return f"gate {step.operation.name}({self.atoms(step.operands)})"

    def anf_function(self, function: anf.Function, depth: int) -> Trampoline[None]:
        self.say(depth, f"fun {self.atom(function.name)}({self.atoms(function.parameters)}):")
        yield self.anf_body(function.body, depth + 1)

    def anf_body(self, body: anf.Body, depth: int) -> Trampoline[None]:
        for step in body.steps:
            match step:
                case host.Primitive():
                    self.say(depth, self.primitive(step))
                case anf.Call(target, function, arguments):
                    self.say(depth, f"{self.atom(target)} = call {self.atom(function)}({self.atoms(arguments)})")
                case anf.Branch(target, condition, then, otherwise):
                    self.say(depth, f"{self.atom(target)} = if {self.atom(condition)}:")
                    yield self.anf_body(then, depth + 1)
                    self.say(depth, "else:")
                    yield self.anf_body(otherwise, depth + 1)
                case anf.Nested(targets, inner):
                    self.say(depth, f"{self.atoms(targets) or '_'} = do:")
                    yield self.anf_body(inner, depth + 1)
                case anf.Define(functions):
                    yield each(self.anf_function(function, depth) for function in functions)
                case host.Fail():
                    self.say(depth, "fail")
        self.say(depth, self.atom(body.result))

    def cps_function(self, function: cps.Function, depth: int) -> Trampoline[None]:
        self.say(depth, f"fun {self.atom(function.name)}({self.atoms(function.parameters)}; k):")
        yield self.cps_term(function.body, "k", depth + 1)

    def cps_term(self, term: cps.Term, k: str, depth: int) -> Trampoline[None]:
        for step in term.steps:
            if isinstance(step, host.Primitive):
                self.say(depth, self.primitive(step))
            else:
                yield each(self.cps_function(function, depth) for function in step.functions)
        match term.end:
            case cps.If(condition, then, otherwise):
                self.say(depth, f"if {self.atom(condition)}:")
                yield self.cps_term(then, k, depth + 1)
                self.say(depth, "else:")
                yield self.cps_term(otherwise, k, depth + 1)
            case cps.LetContinuation(parameters, rest, first):
                self.continuations += 1
                inner = f"k{self.continuations}"
                self.say(depth, f"with {inner}:")
                yield self.cps_term(first, inner, depth + 1)
                self.say(depth, f"where {inner}({self.atoms(parameters)}) is:")
                yield self.cps_term(rest, k, depth)
            case end:
                self.say(depth, self.exit(end, k))

    def exit(self, exit: host.Return | host.Call | host.Branch | host.Fail, k: str) -> str:
        match exit:
            case host.Return(value):
                return f"{k}({self.atom(value)})"
            case host.Call(function, arguments):
                return f"{self.atom(function)}({self.atoms(arguments)}; {k})"
            case host.Branch(condition, then, otherwise):
                return f"if {self.atom(condition)} enter {self.closure(then)} else {self.closure(otherwise)}"
        return "fail"

    def closure(self, closure: host.Closure) -> str:
        return f"#{closure.tag}{{{self.atoms(closure.fields)}}}"

    def block(self, tag: int, block: host.Block) -> None:
        self.say(0, f"#{tag}{{{self.atoms(block.fields)}}}({self.atoms(block.parameters)}; k):  -- in {block.name}")
        for statement in block.statements:
            match statement:
                case host.Primitive():
                    self.say(1, self.primitive(statement))
                case host.Make(target, closure):
                    self.say(1, f"{self.atom(target)} = {self.closure(closure)}")
                case host.Push(closure):
                    self.say(1, f"k = {self.closure(closure)} :: k")
        self.say(1, self.exit(block.exit, "k"))
