"""Classical logic between measurements and gates: parities, counts, tables, comparisons, corrections and early exits."""

from support.generator.scope import Scope, listed, tuple_of


class Decoders(Scope):
    def decoder(self):
        """Make some rounds that each measure a little, and act on what all the rounds so far have seen."""
        self.syndrome, self.data = [], list("abc"[: self.pick(1, 2, 2, 3)])
        steps = self.check() + self.check()
        for _ in range(self.pick(2, 3, 4)):
            steps += self.check() if len(self.syndrome) < 5 else ""
            steps += self.pick(self.running_parities, self.correction, self.correction, self.cliffords, self.renewal)()
        qubits = listed(self.term("qbit", 0) for _ in self.data)
        type_ = tuple_of("bit", *["qbit"] * len(self.data))
        return type_, f"(let ({listed(self.data)}) = ({qubits}) in {steps}({self.verdict()}, {listed(self.data)}))"

    def check(self):
        bit, qubit = f"s{len(self.syndrome)}", self.pick(*self.data)
        self.syndrome.append(bit)
        if self.maybe(0.5):
            return f"let {bit} = meas (RY 1.2 (new 0)) in "
        return f"let ({qubit}, e) = CNOT ({qubit}, RY 0.9 (new 0)) in let {bit} = meas e in "

    def some_bits(self):
        return self.random.sample(self.syndrome, self.random.randint(2, len(self.syndrome)))

    def count(self, steps):
        fold = self.pick("if b then t + w else t", "t + (if b then w else 0)", "if b then t - w else t + w")
        terms = listed(f"({bit}, {self.pick(*steps)})" for bit in self.some_bits())
        return f"(foldl (fun t (b, w) -> {fold}) {steps[0]} [{terms}])"

    def verdict(self, depth=1):
        kind = self.pick("parity", "parity", "count", "table", "walk", *["compound"] * 2 * depth)
        relation = self.pick("<", "<=", "==", "!=", ">")
        self.features.add(f"{kind} of measured bits")
        if kind == "parity":
            return f"({' xor '.join([*self.some_bits(), *['1'] * self.maybe(0.3)])})"
        if kind == "compound":
            return f"({self.verdict(0)} {self.pick('&&', '||', 'xor')} {self.verdict(0)})"
        if kind == "walk":
            return f"({self.count((0.0, 0.3, 0.71, 1.13, 0.5))} {relation} 0.5)"
        if kind == "count":
            other = self.text("1", "2", "3", lambda: self.count((1, 2)))
            return f"({self.pick('', '2 * ', '3 - ')}{self.count((0, 1, 1, 1, 3, -2))} {relation} {other})"
        bits = self.some_bits()[:3]
        table = listed(self.pick("0", "1", *self.syndrome) for _ in range(self.random.randint(3, 1 << len(bits))))
        look = "let rec look i t = match t with [] -> (0 : bit) | x :: t -> if i == 0 then x else look (i - 1) t"
        return f"({look} in look (to_int [{listed(bits)}]) [{table}])"

    def switched(self, condition):
        some = self.random.sample(self.data, self.pick(1, 1, min(2, len(self.data))))
        if len(some) == 2:
            gate = self.pick("CNOT", "CZ", "SWAP", "(fun (x, y) -> (X x, Z y))", "(fun (x, y) -> (H x, S y))")
        else:
            gate = self.pick("X", "X", "Y", "Z", "Z", "H", "RX pi", "RZ 0.7", "(fun x -> Z (X x))")
        return f"let ({listed(some)}) = if {condition} then {gate} ({listed(some)}) else ({listed(some)}) in "

    def correction(self):
        return self.switched(self.verdict()) + self.cliffords()

    def running_parities(self):
        self.features.add("running parities")
        first, *others = self.some_bits()
        return f"let p = {first} in " + "".join(f"let p = p xor {bit} in {self.switched('p')}" for bit in others * 2)

    def cliffords(self):
        steps = ""
        for _ in range(self.pick(1, 2, 3)):
            some = self.random.sample(self.data, self.pick(1, min(2, len(self.data))))
            singles = ("H", "H", "S", "Sdg", "SX", "RY (pi / 2.0)", "RX (-pi / 2.0)", "RZ pi", "T", "RY 0.4", "RX 0.4")
            gate = self.pick("CNOT", "CY", "CZ", "SWAP") if len(some) == 2 else self.pick(*singles)
            steps += f"let ({listed(some)}) = {gate} ({listed(some)}) in "
        return steps

    def renewal(self):
        """Each arm makes a qubit, or one arm makes it and the other goes on with the old one."""
        qubit = self.pick(*self.data)
        self.features.add("a qubit made in each arm")
        otherwise = self.pick("X (new 0)", f"T (H {qubit})", f"if meas (H {qubit}) then RY 0.3 (new 1) else new 0")
        return f"let {qubit} = if {self.verdict(0)} then H (new 0) else {otherwise} in "

    def early_exit(self):
        self.features.add("early exit")
        last, type_ = self.pick(("q", "qbit"), ("(meas q)", "bit"))
        body = "let (q, e) = ctrl (RY 1.3) (H q, new 0) in if meas e then inr n else go (n - 1) q"
        go = f"let rec go n q = if n == 0 then inl {last} else {body}"
        return ("+", type_, "int"), f"({go} in go {self.pick(2, 3)} {self.term('qbit', 0)})"
