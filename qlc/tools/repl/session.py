"""The state of a REPL session, and its commands. An entry that fails, or is interrupted, changes nothing."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable

from qlc.calculi.reference.notation import ket
from qlc.front.core import terms as t
from qlc.front.core.entry import value_type_of
from qlc.front.core.show_type import TypeNames
from qlc.front.infer.infer import Typing
from qlc.front.infer.names import Resolver
from qlc.front.infer.scope import Scope
from qlc.front.infer.signatures import Signatures
from qlc.front.syntax import source
from qlc.front.syntax.lexer import KEYWORDS
from qlc.frontend import calculus
from qlc.tools.editing import vocabulary
from qlc.tools.repl.checking import Entry, History, check
from qlc.tools.repl.running import Store, run
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.host.returned import with_outcomes
from qlc_runtime.ir.data import Value, unfolded_size, wires_in
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.names import name_wires
from qlc_runtime.results.presenting import present
from qlc_runtime.results.values import Function, show

COMMANDS = {
    ":type": ("EXPR", "the type of an expression, which is not run and uses up nothing"),
    ":load": ("FILE", 'run the definitions of a file; `import "FILE"` leaves out its `main`'),
    ":names": ("", "all that is defined and not used up"),
    ":state": ("", "the state of the live qubits"),
    ":reset": ("", "forget everything"),
    ":help": ("", "this list"),
    ":quit": ("", "leave, as Ctrl-D does"),
}
_WITHOUT_COLON = {"help": ":help", "quit": ":quit", "exit": ":quit"}
"""Words from Python's REPL that work as commands, unless the user has defined them."""
_HELP = """\
Type an expression or a definition. The value of an expression is named `it`.
An entry that is not complete goes on over further lines, up to an empty one.
"""
_LONGEST_VALUE, _MOST_PARTS, _MOST_AMPLITUDES = 2000, 1_000_000, 1 << 10


class Session:
    def __init__(self, max_steps: int, seed: int | None) -> None:
        self.max_steps, self.seeds = max_steps, Seeds(seed)
        self.count = 1
        """The number of the next entry, by which errors refer to it."""
        self.has_ended = False
        self.reset()

    def reset(self) -> None:
        self.history, self.store = History(Resolver(), Scope()), Store()
        self.typing: Typing | None = None

    def answer(self, text: str) -> list[str]:
        name, self.count = f"<entry {self.count}>", self.count + 1
        if (plain := text.strip(" ()")) in _WITHOUT_COLON and plain not in self.history.scope:
            text = _WITHOUT_COLON[plain]
        if not text.lstrip().startswith(":"):
            return self.enter(check(self.history, source.from_text(name, text), lone_name="it"))
        word, rest = (*text.split(None, 1), "")[:2]
        match _command(word, rest):
            case ":type":
                entry = check(self.history, source.from_text(name, rest), lone_name=" ".join(rest.split()))
                return [f"{binder.name} : {type_}" for binder, type_ in _types(entry.typing, _defined(entry))]
            case ":load":
                return self.load(os.path.expanduser(rest.strip().strip("\"'")))
            case ":names":
                return self.describe(self.store.values)
            case ":state":
                return self.state()
            case ":reset":
                self.reset()
                return []
            case ":help":
                return [_HELP, *(f"{f'{name} {what}':<12} {does}" for name, (what, does) in COMMANDS.items())]
        self.has_ended = True
        return []

    def load(self, path: str) -> list[str]:
        text = source.from_file(path)
        if calculus(text) != "ql":
            raise UsageError("the REPL is for .ql; `qlc run` and `qlc trace` take the other calculi and OpenQASM")
        return self.enter(check(self.history, text, lone_name="main"))

    def enter(self, entry: Entry) -> list[str]:
        match entry.own:
            # A lone variable is only printed, so its qubits are not used up.
            case [t.Binding(pattern, t.Name() as name)] if pattern.span is name.span and (
                entry.typing.program.meanings[name] in self.store.values
            ):
                return self.describe(entry.history.resolver.used)
        self.store = run(self.store, entry, self.max_steps, self.seeds.next())
        self.history, self.typing = entry.history, entry.typing
        for warning in entry.history.scope.warnings:
            print(warning, file=sys.stderr)
        return self.describe(_defined(entry))

    def describe(self, binders: Iterable[t.Binder]) -> list[str]:
        lines = []
        for binder, type_ in _types(self.typing, binders) if self.typing else ():
            assert self.typing
            if binder in self.store.values:
                text = _shown(self.store.values[binder], value_type_of(self.typing.skeleton.types[binder], binder.span))
            else:
                text = show(Function()) if binder in self.typing.program.gates else "<used up>"
            shown = f"{text[:_LONGEST_VALUE]}..." if len(text) > _LONGEST_VALUE else text
            lines.append(f"{binder.name} : {type_} = {shown}")
        return lines

    def state(self) -> list[str]:
        names: dict[int, str] = {}
        for binder, value in self.store.values.items():
            name_wires(binder.name, value, names)
            names |= {wire: f"in {binder.name}" for wire in wires_in(value) if wire not in names}
        if not names:
            return ["no qubit is live"]
        vector = self.store.qubits.arranged(list(names)).ravel()
        indices = (abs(vector) > 1e-9).nonzero()[0][:_MOST_AMPLITUDES]
        amplitudes = {tuple(map(int, f"{index:0{len(names)}b}")): complex(vector[index]) for index in indices}
        return [f"qubits: {', '.join(names.values())}", ket(amplitudes)]

    def words(self) -> dict[str, str]:
        """Return the words for tab completion, with their types."""
        own = [binder for binder in self.history.resolver.gates if self.history.is_reachable(binder)]
        own += self.store.values
        types = {binder.name: type_ for binder, type_ in _types(self.typing, own)} if self.typing else {}
        scope = self.history.scope
        imported = [name for name in scope if "." in name or not isinstance(scope[name][-1], t.Binder)]
        untyped = [*KEYWORDS, *imported, *scope.types, *scope.fields]
        return dict.fromkeys(untyped, "") | vocabulary.always_in_scope() | types


def _shown(value: Value, value_type: ValueType) -> str:
    if unfolded_size(value) > _MOST_PARTS:
        return f"<more than {_MOST_PARTS:,} parts>"
    return show(present(with_outcomes(value, dict.fromkeys(wires_in(value))), value_type))


def _command(word: str, argument: str) -> str:
    """Return the command of which `word` is a unique prefix, and check its argument."""
    names = [name for name in COMMANDS if name.startswith(word)]
    if len(names) != 1:
        raise UsageError(f"there is no command {word}; the commands are {', '.join(COMMANDS)}")
    takes, *_ = COMMANDS[names[0]]
    if bool(argument) != bool(takes):
        raise UsageError(f"write {names[0]} {takes or 'alone'}")
    return names[0]


def _defined(entry: Entry) -> list[t.Binder]:
    return [binder for definition in entry.own for binder in t.defined(definition)]


def _types(typing: Typing, binders: Iterable[t.Binder]) -> list[tuple[t.Binder, str]]:
    signatures = Signatures(typing)
    return [(binder, signatures.of(binder, TypeNames())) for binder in binders]
