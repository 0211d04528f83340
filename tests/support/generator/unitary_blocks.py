"""Dense unitary blocks on a few qubits, in which the optimiser's patterns occur."""

import re

from support.generator.scope import listed, tuple_of

_CLIFFORDS = {1: ["H", "S", "X", "SX"], 2: ["CNOT", "CNOT", "CZ", "CY", "SWAP"]}
_CLASSICAL = {1: ["X", "T"], 2: ["CNOT", "CNOT", "CNOT", "SWAP"], 3: ["CCX"]}


class UnitaryBlocks:
    def on_qubits(self, names, steps):
        """Return the type and text of a term that applies the steps to qubits, some of which are in known states."""
        known = "new 0", "new 0", "H (new 1)"
        qubits = [self.pick(*known) if self.maybe(0.25) else self.term("qbit", 0) for _ in names]
        text = f"(let ({listed(names)}) = ({listed(qubits)}) in\n{steps}({listed(names)}))"
        return tuple_of(*["qbit"] * len(names)), text

    def step(self, names, gates=None):
        width = self.pick(*[width for width in (1, 1, 2, 2, 3) if width <= min(len(names), len(gates or "..."))])
        some = listed(self.random.sample(names, width))
        return f"let ({some}) = {self.pick(*gates[width]) if gates else self.gate(width)} ({some}) in "

    def unitary_block(self):
        self.features.add("dense unitary block")
        gates, steps = self.pick(None, None, _CLIFFORDS, _CLASSICAL), []
        names = list("abcd"[: self.pick(3, 4) if gates else self.pick(2, 2, 3)])
        for _ in range(self.random.randint(4, 20 if gates is _CLIFFORDS else 10)):
            step = self.pick(*steps) if steps and self.maybe(0.3) else self.step(names, gates)
            if not gates and self.maybe(0.15):
                every = f"({listed(names)})"
                step = f"let {every} = if {self.measured_bit()} then {step}{every} else {every} in "
            cnot = re.fullmatch(r"let .* = CNOT \(., (.)\) in ", step)
            if cnot and gates is _CLASSICAL and len(steps) % 4 == 1:
                step += f"let {cnot[1]} = {'RZ' if len(steps) == 1 else 'P'} 0.7 {cnot[1]} in {step}"
            steps.append(step)
        return self.on_qubits(names, "".join(steps + steps[::-1][1:4] * self.maybe(0.3)))

    def long_unitary_block(self):
        """Make a block with more CX than any matrix on three qubits needs."""
        gates = {1: ["T", "RY 0.4"], 2: ["CP 0.3"], 3: ["CCX"]}
        return self.on_qubits("abc", "".join(self.step("abc", gates) for _ in range(18)))

    def selected_rotations(self):
        """Make rotations under various values of their controls, with a few others in between."""
        steps, usual = "", self.pick("RX", "RY", "RZ", "P")
        for _ in range(self.pick(4, 6, 8)):
            names = list("abc") if self.maybe(0.7) else self.random.sample("abc", self.pick(1, 2, 3))
            gate = f"({usual if self.maybe(0.8) else self.pick('RX', 'RY', 'P')} {self.pick(*self.parameters, 0.3, 1.9, 2.6)})"
            steps += f"{'(ctrl ' * (len(names) - 1)}{gate}{')' * (len(names) - 1)} @ ({listed(names)}); X @ {self.pick(*'aabbc')}; "
        return self.on_qubits("abc", steps)

    def copies(self):
        """Make a chain of copies onto new qubits, with a few gates in between that may or may not spoil it."""
        names, steps = list("abcd"), ""
        for index, target in enumerate(names[1:], 1):
            source = names[index - 1 if self.maybe(0.7) else 0]
            steps += f"let ({source}, {target}) = CNOT ({source}, new 0) in "
            steps += self.step(names[: index + 1]) * self.maybe(0.25)
        return tuple_of(*["qbit"] * 4), f"(let a = {self.term('qbit', 0)} in {steps}({listed(names)}))"

    def similar_arms(self):
        """The arms of a branch share most of their gates."""
        self.features.add("similar arms")
        names = list("ab"[: self.pick(1, 1, 2)])
        steps, every = [self.step(names) for _ in range(self.pick(2, 3, 4))], f"({listed(names)})"

        def arm():
            some = self.random.sample(steps, len(steps)) if self.maybe(0.3) else steps
            return "".join(step for step in some if self.maybe(0.75)) + every

        condition = self.text(self.measured_bit, self.coin, lambda: self.condition(1))
        return self.on_qubits(names, f"let {every} = if {condition} then ({arm()}) else ({arm()}) in ")

    def rotated(self):
        self.features.add("chosen angle")
        return self.on_qubits("a", f"let a = {self.pick('RX', 'RY', 'RZ', 'P')} {self.angle(2)} a in ")

    def with_ancillas(self):
        """Ancillas are computed and used. Most are then uncomputed, and dropped."""
        self.features.add("ancilla")
        names, ancillas, steps = list("abc"[: self.pick(2, 3, 3)]), list("st"[: self.pick(1, 1, 2)]), []
        for index, target in enumerate(ancillas):
            x, y = self.random.sample(names[:2] + ancillas[:index], 2)
            oracle = f"let ([{x}, {y}], {target}) = oracle {self.predicate([x, y])} ([{x}, {y}], {target}) in "
            toffoli = f"let ({x}, {y}, {target}) = CCX ({x}, {y}, {target}) in "
            options = [toffoli, toffoli, oracle, f"let ({x}, {target}) = CNOT ({x}, {target}) in "]
            steps += [self.pick(*options), *[f"let {target} = X {target} in "] * self.maybe(0.3)]
        last, other = ancillas[-1], names[-1]
        controlled = f"let ({last}, {other}) = ctrl {self.gate(1)} ({last}, {other}) in "
        use = self.pick(f"let {last} = T {last} in ", controlled)
        uncomputation = steps[::-1][: None if self.maybe(0.85) else -1]
        start = "".join(f"let {target} = new 0 in " for target in ancillas)
        return self.on_qubits(names, "".join([start, *steps, use, *uncomputation]))
