"""Clifford protocols with detectors and corrections, in which only Pauli gates depend on measurements.

Parities are picked at random, and then Stim is asked which of them are fixed without noise. The others are dropped.
"""

from support import by_stim
from support.generator.protocols import Protocols
from support.generator.trees import (
    BITS,
    Apply,
    Barrier,
    Branch,
    Correct,
    Detect,
    Exchange,
    Make,
    Named,
    Quiet,
    Read,
    Repeat,
    Store,
)

FEATURES = (
    *("rounds", "nested rounds", "accumulated parity", "window of two rounds", "feedback", "coordinates", "barrier"),
    *("qubits change places", "reset", "named channel", "negated parity", "early correction", "noiseless"),
)
_GATES = {1: ["H", "S", "Sdg", "SX", "X", "Y", "Z"], 2: ["CNOT", "CNOT", "CY", "CZ", "SWAP"]}
_MOST_DETECTORS = 9


class Codes(Protocols):
    def __init__(self, seed):
        super().__init__(f"code {seed}")
        self.is_clifford, self.qubits = True, list("abc")
        self.is_quantum = self.maybe(0.5)
        """Otherwise the state stays a basis state, in which every parity is fixed."""

    def experiment(self):
        """Return statements that end in corrections, and a detector among them that is random, if there is one."""
        start = [Make(q, self.pick("0", "1")) for q in self.qubits] + self.gates()
        rounds = [*self.rounds(1), *self.block(1, 1)]
        early = [Correct("u", self.parity())] if self.maybe(0.4) else []
        last = self.check(self.pick(*BITS))
        ending = [Read(bit, q) for bit, q in zip(BITS, self.qubits, strict=True) if self.maybe(0.7)]
        ending += [self.detector(), self.detector(), *([] if early else [Correct("u", self.parity())])]
        statements = [*start, *rounds, *early, *last, self.detector(), *ending, Correct("v", self.parity())]
        self.features.update(["early correction"] * len(early))
        return by_stim.with_fixed_parities(statements, _MOST_DETECTORS)

    def statements(self, depth):
        simple = [self.gates, self.idle, self.named, self.feedback, self.renewal, self.exchange, self.barrier]
        if depth and self.maybe(0.2):
            return [Quiet(self.inside("noiseless", lambda: self.block(depth - 1)))]
        return self.pick(*simple)()

    def rounds(self, depth):
        new, old, third = self.random.sample(BITS, 3)
        check, extra = self.check(new), []
        if self.maybe(0.3):
            self.features.add("accumulated parity")
            extra = [Store(third, ("xor", third, new))]
        elif self.maybe(0.4):
            self.features.add("window of two rounds")
            extra = [Detect(("xor", third, new), []), Store(third, old)]
        if depth and self.maybe(0.25):
            extra += self.inside("nested rounds", lambda: self.rounds(0))
        body = [Store(old, new), *self.block(1, 1), *check, Detect(("xor", new, old), self.coordinates()), *extra]
        self.features.add("rounds")
        return [*check, Repeat(self.pick(3, 4, 5) if depth else 3, body)]

    def check(self, bit):
        if self.is_quantum:
            return super().check(bit)
        return [Make("e", "0"), *(Apply("CNOT", [q, "e"]) for q in self.random.sample(self.qubits, 2)), Read(bit, "e")]

    def gate(self, qubits=None):
        qubits, width = qubits or self.qubits, self.pick(1, 2)
        names = [name for name in _GATES[width] if self.is_quantum or name not in ("H", "SX")]
        return Apply(self.pick(*names), self.random.sample(qubits, width))

    def exchange(self):
        self.features.add("qubits change places")
        return [Exchange(*self.random.sample(self.qubits, 2))]

    def barrier(self):
        self.features.add("barrier")
        return [Barrier(self.qubits)]

    def named(self):
        self.features.add("named channel")
        name = self.pick("bit_flip", "phase_flip", "depolarize", "depolarize2")
        return [Named(name, (self.pick(0.07, 0.19),), self.random.sample(self.qubits, 1 + (name == "depolarize2")))]

    def feedback(self):
        self.features.add("feedback")
        then, otherwise = ([Apply(self.pick(*"XYZ"), [self.pick(*self.qubits)])] for _ in range(2))
        return [Branch(self.parity(), then, otherwise if self.maybe(0.3) else [])]

    def parity(self):
        first, second = self.random.sample(BITS, 2)
        found = self.pick(first, first, ("xor", first, second), ("==", first, second), ("not", first))
        self.features.update(["negated parity"] * (found[0] in ("==", "not")))
        return found

    def coordinates(self):
        found = self.pick([], [], [1.0, -2.5])
        self.features.update(["coordinates"] * len(found))
        return found

    def detector(self):
        return Detect(self.parity(), self.coordinates())
