"""Whole programs: a sequence of statements, and an ending that shows what they have left."""

import re
from typing import NamedTuple

from support.generator import channels, projects
from support.generator.data import FORMS, Data, declarations
from support.generator.decoders import Decoders
from support.generator.experiments import Experiments, preamble
from support.generator.loops import Loops
from support.generator.scope import is_linear, listed, tuple_of, written
from support.generator.shapes import Shapes
from support.generator.terms import Terms
from support.generator.unitaries import Unitaries
from support.generator.unitary_blocks import UnitaryBlocks

FEATURES = (
    *("branch", "sum", "list", "data", "closure holds a qubit", "huge real", "chosen angle"),
    *("loop", "counted recursion", "recursion that is no tail call", "loop carries a counter and chosen closures"),
    *("adjoint", "ctrl", "within", "oracle", "declared gate", "declared gate near a special one"),
    *(f"{operator} on a measured shape" for operator in ("a function", "adjoint", "ctrl")),
    *("dense unitary block", "similar arms", "ancilla", "qubits come in", "parameters", "measured at the end"),
    *(f"{kind} of measured bits" for kind in ("parity", "count", "table", "walk", "compound")),
    *("running parities", "a qubit made in each arm", "early exit", "raw"),
    *("variant", "record", "recursive type", "declared function", "comparison of data", "step in place"),
    *("barrier", "delay", "noise", "gate with parameters", "borrowed qubit", "repeat", "picked by position"),
    *channels.FEATURES,
    *projects.FEATURES,
)
_MOST_LIVE = 5


class Program(NamedTuple):
    source: str
    qubits: int = 0
    """The number of qubits that `main` takes, after its real parameters."""
    parameters: tuple = ()
    """The values to try for the real parameters."""
    measure: bool = False
    raw: bool = False

    @property
    def closed(self):
        """A program whose state fixes the whole channel: each input is half of a Bell pair, and the other is returned."""
        if not self.qubits and not self.parameters:
            return self.source
        inputs, halves = ([f"{letter}{number}" for number in range(self.qubits)] for letter in "qr")
        pairs = "".join(f"let ({q}, {r}) = CNOT (H (new 0), new 0) in " for q, r in zip(inputs, halves, strict=True))
        call = " ".join(["main", *(f"({value})" for value in self.parameters), *inputs])
        return f"{self.source}let main = {pairs}{f'({call}, [{listed(halves)}])' if halves else call}\n"


class Generator(
    Terms, Data, Unitaries, Shapes, UnitaryBlocks, Loops, Decoders, Experiments, channels.Channels, projects.Projects
):
    def __init__(self, seed):
        super().__init__(seed)
        self.choose_gates()
        self.experiments = self.has_trait("experiments", 0.25)
        self.recursions, self.specials, self.shown = self.pick(0, 1, 2), 4, 4
        kinds = [self.operated, self.controlled, self.shaped, self.unitary_block, self.similar_arms, self.with_ancillas]
        kinds += [*kinds, self.shaped, self.rotated, self.copies, self.carousel]
        self.favourites = self.random.sample(kinds, self.pick(1, 2, 3))
        """Each program dwells on a few kinds of statement, so that two of a kind meet."""
        self.favourites += [self.comparison] if self.declares else []
        self.favourites += [self.experiment] if self.experiments else []
        self.favourites += [self.operated, self.controlled] if self.has_trait("operates", 0.12) else []
        self.favourites += [self.repeated, self.repeated, self.picked] if self.has_trait("repeats", 0.2) else []
        if self.has_trait("long", 0.08):
            self.favourites = [self.long_unitary_block, self.selected_rotations]
        self.decodes = self.has_trait("decodes", 0.2)
        if self.decodes:
            self.favourites, self.measurements = [self.decoder, self.decoder, self.decoder, self.early_exit], 2
        if self.has_trait("has channels", 0.2):
            self.favourites += [self.noisy_block] * 4 + [self.flipped, self.pauli_measurement, self.pauli_measurement]
        self.favourites += [self.selection] * 4 if self.has_trait("selects", 0.2) else []
        self.favourites += [self.project_form] * 8 if self.has_trait("is a project", 0.25) else []

    def statement(self, size):
        owned = self.available(is_linear)
        if self.specials > 0 and size > 0 and self.maybe(0.9 if self.decodes else 0.55):
            self.specials -= 1
            kind = self.pick(*self.favourites)
            self.specials -= 2 * (kind in (self.carousel, self.repeated)) + 3 * (kind == self.decoder)
            type_, bound = kind()
        elif self.recursions and size > 0 and self.maybe(0.4):
            self.recursions -= 1
            type_ = self.type(1)
            bound = self.scoped(lambda: self.recursion(type_, size))
        elif len(owned) > 1 and self.maybe(0.35):
            type_ = ("*", *(self.scope[name] for name in self.random.sample(owned, 2)))
            bound = self.branch(type_, min(size, 1)) if self.maybe(0.6) else self.term(type_, size)
        else:
            type_ = self.type()
            bound = self.branch(type_, size) if self.maybe(0.4) else self.term(type_, size)
        return f"let {self.pattern(type_)} = {bound} in\n"

    def operated(self):
        width = self.pick(1, 2, 2, 3, 3, 4)
        qubits = listed(self.term("qbit", 0) for _ in range(width))
        return tuple_of(*["qbit"] * width), f"{self.unitary(width, 3)} ({qubits})"

    def controlled(self):
        """Apply oracles and gates with many controls, for which the compiler allocates ancillas."""
        names, steps = list("abcd"[: self.pick(3, 4, 4)]), ""
        for _ in range(self.pick(1, 2)):
            some, controls = self.random.sample(names, len(names)), self.pick(2, len(names) - 1)
            function = f"{'(ctrl ' * controls}{self.unitary(len(some) - controls, self.pick(0, 0, 1))}{')' * controls}"
            if self.maybe(0.5):
                steps += self.oracle(some)
            else:
                self.features.add("ctrl")
                steps += f"let ({listed(some)}) = {function} ({listed(some)}) in "
        return self.on_qubits(names, steps)

    def observe(self, text, type_):
        """Most qubits are returned as they are, until their density matrix would grow large. A function is called."""
        form = type_[0]
        if type_ == "qbit":
            if self.shown > 0 and self.maybe(0.75):
                self.shown -= 1
                return text
            return self.pick(f"(meas {text})", f"(meas (RY 0.8 {text}))")
        if isinstance(type_, str):
            return text
        if form in FORMS:
            return self.observe_data(text, type_)
        if form == "*":
            return f"(let (a, b) = {text} in ({self.observe('a', type_[1])}, {self.observe('b', type_[2])}))"
        holds_functions = re.search("->|later|often", written(type_))
        if form in ("+", "list") and self.shown > 1 and not holds_functions and self.maybe(0.6):
            self.shown -= 2 * is_linear(type_)
            return text
        if form == "+":
            left, right = self.observe("a", type_[1]), self.observe("a", type_[2])
            return f"(match {text} with inl a -> inl {left} | inr a -> inr {right})"
        if form == "list":
            self.shown -= is_linear(type_)
            return f"(map (fun a -> {self.observe('a', type_[1])}) {text})"
        argument = self.scoped(lambda: self.introduce(type_[1], -1), reusable=True)
        return self.observe(f"({text} {argument})", type_[2])

    def opening(self, size):
        start = ""
        for state in ("RY 0.6 (new 0)", "T (RX 2.5 (new 0))")[len(self.scope) : self.pick(1, 2)]:
            start += f"let {self.fresh('qbit')} = {state} in\n"
        for _ in range(self.pick(0, 1, 1, 2)):
            start += f"let {self.fresh('bit')} = {self.coin()} in\n"
        return start + "".join(self.statement(self.pick(1, 2, 2, 3)) for _ in range(size))

    def ending(self):
        classical = self.available(lambda type_: type_ != "unit" and not is_linear(type_))
        names = [self.use(name) for name in (*self.available(is_linear)[::-1][:_MOST_LIVE], *classical[-3:])]
        return f"({listed(self.observe(name, self.scope[name]) for name in names)})"

    def with_gates(self, text):
        gates = "".join(line for name, line in self.declarations.items() if re.search(rf"\b{name[:2]}", text))
        return projects.preamble(text) + preamble(text) + gates + declarations(text) + text

    def program(self, largest=4):
        size = self.random.randint(1, 2 if self.decodes else largest)
        inputs = [self.fresh("qbit") for _ in range(self.pick(1, 2, 2) if self.maybe(0.3) else 0)]
        values = self.pick((0.9,), (-2.3, 0.35)) if self.maybe(0.5 if inputs else 0.1) else ()
        self.parameters = [f"t{number}" for number in range(len(values))]
        measure = not inputs and self.maybe(0.25)
        head = "".join([*(f" ({name} : real)" for name in self.parameters), *(f" ({name} : qbit)" for name in inputs)])
        source = self.with_gates(f"let main{head} =\n{self.opening(size)}{self.ending()}\n")
        raw = self.maybe(0.4)
        flags = {"qubits come in": inputs, "parameters": values, "measured at the end": measure, "raw": raw}
        self.features.update(feature for feature, present in flags.items() if present)
        return Program(source, len(inputs), values, measure, raw)
