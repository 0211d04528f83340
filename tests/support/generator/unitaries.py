"""Gates, and reusable functions on tuples of qubits that may stand under `adjoint` and `ctrl`."""

import numpy as np

from support.generator import matrices
from support.generator.scope import listed

_GATES = {
    1: ["H", "H", "X", "X", "Y", "Z", "S", "Sdg", "T", "Tdg", "SX", "RX", "RY", "RZ", "P"],
    2: ["CNOT", "CNOT", "CNOT", "CY", "CZ", "SWAP", "CP"],
    3: ["CCX", "CCX", "CCX", "CSWAP"],
}
_ROTATIONS = ("RX", "RY", "RZ", "P", "CP")


class Unitaries:
    def choose_gates(self):
        """Most gates of a program come from a small palette, so that equal ones meet."""
        rng = np.random.default_rng(self.random.getrandbits(48))
        self.declared, self.declarations = {1: [], 2: [], 3: []}, {}
        for number, qubits in enumerate(self.pick((), (1, 1), (1, 1, 1), (1, 1, 2), (1, 1, 2), (2, 2), (1, 2, 3))):
            distance = self.pick(0, 0, 10 ** self.random.uniform(-7, -3.5))
            kind = self.pick(*matrices.KINDS, *["generic"] * 3 * (qubits == 1))
            self.declared[qubits].append(name := f"G{number}" + "'" * bool(distance))
            self.declarations[name] = matrices.declaration(name, matrices.unitary(rng, qubits, kind, distance))
        self.palette = {
            qubits: self.random.choices(names, k=self.pick(1, 2, 3)) + self.declared[qubits] * (2 if qubits < 3 else 1)
            for qubits, names in _GATES.items()
        }

    def gate(self, qubits):
        if self.experiments and qubits < 3 and self.maybe(0.3):
            return self.experimental_gate(qubits)
        name = self.pick(*(self.palette if self.maybe(0.75) else _GATES)[qubits])
        if name in self.declarations:
            self.features.add("declared gate near a special one" if name.endswith("'") else "declared gate")
        if name not in _ROTATIONS:
            return name
        reals = self.available(lambda type_: type_ == "real")
        return f"({name} {self.pick(*reals, *self.parameters, *self.parameters, '0.7', '(-0.7)', '(pi / 2)')})"

    def unitary(self, qubits, size):
        names = "abcd"[:qubits]
        every, kind = listed(names), self.pick(*range(9)) if size > 0 else None
        if kind is None and qubits < 4:
            return self.gate(qubits)
        if kind == 1 and qubits > 1:
            self.features.add("ctrl")
            return f"(ctrl {self.unitary(qubits - 1, size - 1)})"
        if kind in (0, 1, 2, 3):
            return self.combined(lambda: self.unitary(qubits, size - 1))
        if kind == 4:
            return f"(fun ({every}) -> {self.oracle(names)}({every}))"
        steps = ""
        for _ in range(self.pick(1, 2, 3)):
            some = self.random.sample(names, self.random.randint(1, min(qubits, 3)))
            function, given = self.unitary(len(some), size - self.pick(1, 2, 3)), f"({listed(some)})"
            self.features.add("step in place")
            steps += f"{function} @ {given}; " if len(steps) % 3 != 1 else f"let {given} = {function} {given} in "
        order = self.random.sample(names, qubits) if self.maybe(0.3) else names
        return f"(fun ({every}) -> {steps}({listed(order)}))"

    def combined(self, part):
        """Return a unitary function of any type, from others of that type."""
        feature, text = self.pick(
            ("adjoint", lambda: f"(adjoint {part()})"),
            ("adjoint", lambda: f"(adjoint {part()})"),
            ("within", lambda: f"(within {part()} {part()})"),
            ("branch", lambda: f"(fun x -> if {self.measured_bit()} then {part()} x else {part()} x)"),
        )
        self.features.add(feature)
        return text()

    def oracle(self, names):
        """Return a `let` that changes the first of these qubits, or the phase."""
        self.features.add("oracle")
        if self.maybe(0.5):
            return f"let [{listed(names)}] = phase_oracle {self.predicate(names)} [{listed(names)}] in "
        argument = f"([{listed(names[1:])}], {names[0]})"
        return f"let {argument} = oracle {self.predicate(names[1:])} {argument} in "

    def predicate(self, names):
        def formula(size):
            if size == 0:
                return self.pick(*names, *names, self.measured_bit(), "1")
            if self.maybe(0.2):
                return f"((to_int [{listed(names)}] * 3 + 1) mod 5 {self.pick('<', '==')} 2)"
            return f"({self.pick('', '', 'not')} ({formula(size - 1)} {self.pick('&&', '||', 'xor')} {formula(self.pick(0, size - 1))}))"

        return f"(fun [{listed(names)}] -> {formula(self.pick(1, 2, 3))})"
