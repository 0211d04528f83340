"""The channels of `std/noise.ql`, what speaks to a noise model, Pauli measurements and post-selection."""

from support.generator.scope import QUBIT_LIST, listed, tuple_of

FEATURES = (
    *("depolarize2", "pauli_channel", "flip", "probability that a measurement decides", "idle", "noiseless"),
    *("measure_pauli", "postselect", "postselect in a branch", "postselect in a loop", "postselect guards a division"),
)


class Channels:
    def probability(self):
        if self.maybe(0.7):
            return self.pick("0.1", "0.25", "0.3", "0.5", "0.9", "1.0", "0.0")
        self.features.add("probability that a measurement decides")
        return f"(if {self.condition(-1)} then {self.pick(0.2, 1.0)} else {self.pick(0.0, 0.5, 0.7)})"

    def noisy_step(self):
        """Return a step on the qubits `a` and `b`."""
        q, pair = self.pick("a", "b"), self.pick("(a, b)", "(b, a)")
        shares = self.pick("0.1 0.2 0.3", "0.0 0.4 0.0", "0.5 0.25 0.25", "0.3 0.0 0.1", "0.0 0.2 0.8")
        feature, text = self.pick(
            ("depolarize2", lambda: f"depolarize2 {self.probability()} @ {pair}; "),
            ("pauli_channel", lambda: f"pauli_channel {shares} @ {q}; "),
            ("flip", lambda: f"(if flip {self.probability()} then {self.gate(1)} else id) @ {q}; "),
            ("idle", lambda: f"idle @ {self.pick(q, pair)}; "),
            ("noiseless", lambda: f"noiseless {self.unitary(2, 1)} @ {pair}; "),
            ("noiseless", lambda: f"noiseless (fun q -> damp {self.probability()} (H q)) @ {q}; "),
            ("noise", lambda: f"{self.pick('bit_flip', 'phase_flip', 'depolarize')} {self.probability()} @ {q}; "),
        )
        self.features.add(feature)
        step = text()
        return (
            f"(if {self.measured_bit()} then (fun (a, b) -> {step}(a, b)) else id) @ (a, b); "
            if self.maybe(0.25)
            else step
        )

    def noisy_block(self):
        """Put channels between gates that would otherwise cancel or merge."""
        gate = self.step("ab")
        return self.on_qubits("ab", "".join(gate + self.noisy_step() for _ in range(self.pick(2, 3))) + gate)

    def flipped(self):
        self.features.add("flip")
        return "bit", f"(flip {self.probability()})"

    def pauli_measurement(self):
        self.features.add("measure_pauli")
        string = [self.pick(*"0123123") for _ in range(self.pick(1, 2, 2, 3))]
        qubits = listed(self.term("qbit", 0) for _ in string)
        return ("*", "bit", QUBIT_LIST), f"(measure_pauli [{listed(string)}] [{qubits}])"

    def likely(self):
        """Return a bit that is 1 in some shots, whatever came before."""
        return self.text("(meas (RY 2.2 (new 0)))", "(flip 0.8)", lambda: f"({self.condition(0)} || coin ())")

    def selection(self):
        self.features.add("postselect")
        return self.pick(self.plain_selection, self.selection_in_a_branch, self.selection_in_a_loop, self.quotient)()

    def plain_selection(self):
        return self.on_qubits("a", "let (a, e) = CNOT (a, RY 2.0 (new 0)) in let () = postselect (meas e) in ")

    def selection_in_a_branch(self):
        self.features.add("postselect in a branch")
        type_, keeps = self.type(1), self.pick(self.likely, lambda: "0")
        test = f"({self.condition(0)} && coin ())"
        arms = self.arms(
            lambda: f"(let () = postselect {keeps()} in {self.term(type_, 1)})", lambda: self.term(type_, 1)
        )
        return type_, f"(if {test} then {arms[0]} else {arms[1]})"

    def selection_in_a_loop(self):
        self.features.add("postselect in a loop")
        keeps = self.pick("meas (RY 2.6 (new 0))", "flip 0.9", "meas e || coin ()")
        check = f"let (q, e) = CNOT ({self.gate(1)} q, new 0) in let () = postselect ({keeps}) in"
        stop = self.pick("coin ()", "meas (RY 2.3 (new 0))")
        loop = self.pick(
            f"repeat {self.pick(3, 4)} (fun q -> {check} q)",
            f"(mu go q. {check} if {stop} then q else go q)",
            f"(mu go q. if {stop} then q else ({check} go q))",
        )
        return "qbit", f"({loop} {self.term('qbit', 0)})"

    def quotient(self):
        """Divide by a measured number that is 0 only in shots that have been discarded."""
        self.features.add("postselect guards a division")
        divisor = self.pick(
            "(if b then 2 else 0)", "(to_int [b, coin ()])", "(if b then 3 else if coin () then 0 else 1)"
        )
        guard, quotient = self.pick("b", "(n != 0)"), self.pick("(7 div n)", "(7 mod n)", "(floor (4.5 / real n))")
        start = f"let b = {self.likely()} in let n : int = {divisor} in let () = postselect {guard} in"
        return tuple_of("int", "qbit"), f"({start} ({quotient}, RY (real {quotient}) {self.term('qbit', 0)}))"
