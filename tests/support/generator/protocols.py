"""Small protocols for noise models. Each is made as a tree, which `support.density` interprets, and written as source.

A protocol has the qubits `a`, `b` and perhaps `c`, and the bits `x`, `y` and `z`. Every block of statements takes and
gives all of them. The qubit `e` lives from a `Make` to the `Read` or `Drop` that soon follows.
"""

import math
from typing import NamedTuple

from support.generator.scope import Scope
from support.generator.trees import (
    BITS,
    Angle,
    Apply,
    Branch,
    Draw,
    Drop,
    Exchange,
    Idle,
    Inverse,
    Make,
    Named,
    Quiet,
    Read,
    Repeat,
    Reset,
    Scratch,
    Select,
    Store,
    Until,
    source_of,
)

FEATURES = (
    *("Clifford", "new of a measured bit", "reset", "dropped qubit", "branch", "measurement in a branch", "repeat"),
    *("retry loop", "loop until two agree", "nested loops", "idle", "named channel", "flip", "postselect"),
    *("noiseless", "noiseless around a loop", "noiseless around adjoint", "noiseless under adjoint", "adjoint"),
    *("branch under adjoint", "measured angle", "with_scratch", "with_scratch under adjoint", "returned qubit"),
)
_CLIFFORDS = {1: ["H", "H", "H", "S", "Sdg", "SX", "X", "Y", "Z", "I"], 2: ["CNOT", "CNOT", "CX", "CY", "CZ", "SWAP"]}
_OTHERS = {1: ["T", "T", "Tdg", "RX", "RY", "RZ", "P", "U"], 2: ["CP"], 3: ["CCX", "CSWAP"]}
_ANGLES = {"RX": 1, "RY": 1, "RZ": 1, "P": 1, "CP": 1, "U": 3}
_KINDS = "new", "one", "two", "three", "meas", "idle"
_NAMES = "I", "X", "Y", "Z", "H", "S", "T", "SX", "RY", "RZ", "P", "U", "CZ", "CP", "SWAP", "CCX"


class Protocol(NamedTuple):
    statements: list
    returned: list
    """The bits and then the qubits that `main` returns."""
    is_clifford: bool

    @property
    def source(self):
        return source_of(self.statements, self.returned)


def random_model(random):
    """Return a model as a dict, in which `None` has the bare rate. The rates are high, so that an error shows."""
    names = [*random.sample(_KINDS, random.randint(0, 4)), *random.sample(_NAMES, random.randint(0, 6))]
    names += random.choice([[], [], ["CX"], ["CNOT"]])
    model = {name: random.choice([0, *[round(random.uniform(0.02, 0.3), 3)] * 3]) for name in names}
    return model if model and random.random() < 0.25 else {None: round(random.uniform(0.02, 0.1), 3)} | model


def as_option(model):
    """Return the value of `noise=` for a model: a dict, a number or text."""
    if None not in model:
        return model
    parts = [f"{name}={rate}" if name else str(rate) for name, rate in model.items()]
    return ",".join(parts) if parts[1:] else model[None]


class Protocols(Scope):
    def __init__(self, seed):
        super().__init__(f"protocol {seed}")
        self.is_clifford = self.maybe(0.5)
        self.qubits = list("abc"[: self.pick(2, 2, 3)])
        self.around = []
        """The features of the blocks around the statement that is being made."""
        self.loops = 2

    def protocol(self):
        start = [Make(q, self.pick("0", "0", "1")) for q in self.qubits] + [self.gate() for _ in range(2)]
        statements = [*start, *self.check(BITS[0]), *self.block(2, self.pick(1, 2, 3)), self.gate(), self.gate()]
        qubits = self.random.sample(self.qubits, self.pick(0, 1, 2, 2))
        statements += [
            Read(bit, q) for bit, q in zip(BITS[::-1], self.qubits, strict=False) if q not in qubits and self.maybe(0.6)
        ]
        self.features.update(["Clifford"] * self.is_clifford + ["returned qubit"] * len(qubits))
        return Protocol(statements, [*self.random.sample(BITS, self.pick(2, 3)), *qubits], self.is_clifford)

    def block(self, depth, size=None):
        return [each for _ in range(size or self.pick(1, 2, 2)) for each in self.statements(depth)]

    def inside(self, feature, make):
        self.features.add(feature)
        self.around.append(feature)
        made = make()
        self.around.pop()
        return made

    @property
    def iterating(self):
        """The number of loops around the statement. Three deep, an exact run would take long."""
        return sum(each in ("repeat", "retry loop") for each in self.around)

    def note(self, feature, *, inside):
        if set(inside) & set(self.around):
            self.features.add(feature)

    def statements(self, depth):
        simple = [self.gates, self.gates, self.idle, self.exchange]
        compound = [self.branch, self.branch, self.quiet, self.inverse, self.repeated]
        compound += [] if "with_scratch" in self.around else [self.scratch]
        if not {"adjoint", "with_scratch"} & set(self.around):
            simple += [self.measurement, self.measurement, self.renewal, self.named, self.selection]
            compound += [self.retry, self.retry, self.agreement] if self.loops and self.iterating < 2 else []
        return self.pick(*compound)(depth - 1) if depth and self.maybe(0.35 * depth) else self.pick(*simple)()

    def condition(self):
        first, second = self.random.sample(BITS, 2)
        return self.pick(first, first, BITS[0], ("not", first), (self.pick("xor", "&&", "||", "=="), first, second))

    def angle(self, name):
        quarters = (0, 2) if name == "CP" else (0, 1, 2, -1)
        values = [count * math.pi / 2 for count in quarters] if self.is_clifford else [0.0, 0.4, 1.3, -2.2, math.pi]
        terms = [(self.condition(), self.pick(*values)) for _ in range(self.pick(0, 1, 1, 2))]
        self.features.update(["measured angle"] * len(terms))
        return Angle(self.pick(*values), terms)

    def gate(self, qubits=None):
        qubits = qubits or self.qubits
        width = min(len(qubits), self.pick(1, 1, 1, 2, 2, 2 if self.is_clifford else 3))
        if width == 3 or self.maybe(0.1 if self.is_clifford else 0.5):
            name = self.pick(*(each for each in _OTHERS[width] if each in _ANGLES or not self.is_clifford))
        else:
            # The inverse of SX has no name, and `-O0` decomposes it.
            name = self.pick(*(each for each in _CLIFFORDS[width] if each != "SX" or "adjoint" not in self.around))
        return Apply(name, self.random.sample(qubits, width), [self.angle(name) for _ in range(_ANGLES.get(name, 0))])

    def gates(self):
        """Some gates come twice, so that they would cancel but for their noise."""
        first = self.gate()
        return [first, self.pick(first, self.gate(), self.gate())]

    def idle(self):
        self.features.add("idle")
        return [Idle(self.random.sample(self.qubits, self.pick(1, 2)))]

    def exchange(self):
        return [self.gate(), Exchange(*self.random.sample(self.qubits, 2))]

    def check(self, bit):
        """Measure a Pauli string with an ancilla."""
        some = self.random.sample(self.qubits, self.pick(1, 2))
        if self.maybe(0.5):
            return [Make("e", "0"), *(Apply("CNOT", [q, "e"]) for q in some), Read(bit, "e")]
        couplings = [Apply(self.pick("CNOT", "CY", "CZ"), ["e", q]) for q in some]
        return [Make("e", "0"), Apply("H", ["e"]), *couplings, Apply("H", ["e"]), Read(bit, "e")]

    def measurement(self):
        self.note("measurement in a branch", inside=["branch"])
        bit, q = self.pick(*BITS), self.pick(*self.qubits)
        if self.maybe(0.6):
            return self.check(bit)
        self.features.add("new of a measured bit")
        return [Read(bit, q), Make(q, self.pick(bit, self.condition()))]

    def renewal(self):
        q = self.pick(*self.qubits)
        feature, statements = self.pick(
            ("reset", [Reset(q)]),
            ("dropped qubit", [Drop(q), Make(q, "1")]),
            ("dropped qubit", [Make("e", "0"), self.gate([q, "e"]), Apply("CNOT", [q, "e"]), Drop("e")]),
        )
        self.features.add(feature)
        return statements

    def named(self):
        p = self.pick(0.05, 0.2, 0.3)
        if self.maybe(0.25):
            self.features.add("flip")
            return [Draw(self.pick(*BITS), p)]
        self.features.add("named channel")
        name = self.pick(
            "bit_flip", "phase_flip", "depolarize", "depolarize2", "pauli_channel", *["damp"] * (not self.is_clifford)
        )
        strengths = (p, 0.1, self.pick(0.0, 0.25)) if name == "pauli_channel" else (p,)
        return [Named(name, strengths, self.random.sample(self.qubits, 2 if name == "depolarize2" else 1))]

    def selection(self):
        self.features.add("postselect")
        bit = self.pick(*BITS)
        return [*self.coin(bit), Select(("||", bit, self.condition()))]

    def coin(self, bit):
        """Measure a bit that is 1 in about half the shots or more, whatever the state is."""
        start = Apply("H", ["e"]) if self.is_clifford else Apply("RY", ["e"], [Angle(2.3)])
        return [Make("e", "0"), start, Apply(self.pick("CNOT", "CZ"), ["e", self.pick(*self.qubits)]), Read(bit, "e")]

    def branch(self, depth):
        self.note("branch under adjoint", inside=["adjoint"])
        arms = self.inside("branch", lambda: (self.block(depth), self.block(depth) if self.maybe(0.5) else []))
        return [Branch(self.condition(), *arms)]

    def quiet(self, depth):
        self.note("noiseless under adjoint", inside=["adjoint"])
        return [Quiet(self.inside("noiseless", lambda: self.block(depth + self.pick(0, 1))))]

    def inverse(self, depth):
        self.note("noiseless around adjoint", inside=["noiseless"])
        return [Inverse(self.inside("adjoint", lambda: self.block(depth + self.pick(0, 1))))]

    def repeated(self, depth):
        return [Repeat(self.pick(2, 3, 3, 4), self.inside("repeat", lambda: self.block(depth, 1)))]

    def scratch(self, _):
        """Copy a qubit to an ancilla, use that as a control, and uncompute it. Only noise leaves it dirty."""
        self.note("with_scratch under adjoint", inside=["adjoint"])
        self.features.add("with_scratch")
        control, target = self.random.sample(self.qubits, 2)
        copy = Apply("CNOT", [control, "s"])
        uses = [Apply(self.pick("CNOT", "CY", "CZ"), ["s", target]), Apply(self.pick("S", "I", "Z"), ["s"])]
        return [Scratch([copy, *uses, self.pick(copy, Inverse([copy]), Quiet([copy]))])]

    def loop_body(self, feature, make):
        self.loops -= 1
        self.note("nested loops", inside=["retry loop"])
        self.note("noiseless around a loop", inside=["noiseless"])
        return self.inside(feature, make)

    def retry(self, depth):
        first, second = self.random.sample(BITS, 2)
        body = self.loop_body("retry loop", lambda: self.block(depth + self.pick(0, 1)))
        return [Until([*body, *self.coin(first), *self.coin(second)], ("||", first, second))]

    def agreement(self, _):
        new, old = self.random.sample(BITS, 2)
        check = self.check(new)
        return [
            *check,
            Until(
                self.loop_body("loop until two agree", lambda: [Store(old, new), *self.idle(), *check]),
                ("==", new, old),
            ),
        ]


class Guarded(Protocols):
    """Protocols in which some results are certain without noise. Most gates keep basis states, or are undone."""

    def __init__(self, seed):
        super().__init__(f"guarded {seed}")
        self.qubits = list("abc")

    def protocol(self):
        start = [Make(q, self.pick("0", "0", "1")) for q in self.qubits]
        statements = [*start, *self.block(2, self.pick(2, 3, 4)), *map(Read, BITS, self.qubits[: self.pick(2, 3, 3)])]
        return Protocol(statements, BITS, self.is_clifford)

    def gate(self, qubits=None):
        while (gate := super().gate(qubits)).gate in ("H", "SX", "RX", "RY", "U"):
            pass
        return gate

    def gates(self):
        if self.maybe(0.4):
            return [self.gate(), self.gate()]
        self.features.add("superposition")
        turn = Apply("H", [self.pick(*self.qubits)]) if self.maybe(0.7) else Protocols.gate(self)
        there = [turn._replace(gate=turn.gate.replace("SX", "H")), self.gate(), self.gate()]
        return [*there, *self.idle(), Inverse(there)]

    def check(self, bit):
        if self.maybe(0.1):
            return super().check(bit)
        return [Make("e", "0"), *(Apply("CNOT", [q, "e"]) for q in self.random.sample(self.qubits, 2)), Read(bit, "e")]

    def coin(self, bit):
        start = Apply("H", ["e"]) if self.is_clifford else Apply("RY", ["e"], [Angle(2.3)])
        return [Make("e", "0"), start, Apply("CZ", ["e", self.pick(*self.qubits)]), Read(bit, "e")]

    def named(self):
        (statement,) = super().named()
        return [statement._replace(channel="bit_flip") if getattr(statement, "channel", "") == "damp" else statement]
