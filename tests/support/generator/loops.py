"""Recursion that measurements or a counter end."""

from support.generator.scope import GATE, QUBIT_LIST, QUBIT_PAIR, is_linear, listed, tuple_of, written


class Loops:
    def recursion(self, result, size):
        """Make one or two functions that call each other: until a coin says stop, or a given number of times."""
        owned = [self.scope[name] for name in self.available(lambda type_: is_linear(type_) or type_ == GATE)]
        width = self.pick(1, 2, 2, 3)
        state = [self.pick(*owned) if owned and self.maybe(0.6) else self.type(1) for _ in range(width)]
        names = [f"f{next(self.names)}" for _ in range(self.pick(1, 1, 1, 2))]
        counted, modulus = self.maybe(0.35), self.pick(3, 3, 5)
        self.features.add("counted recursion" if counted else "loop")

        def argument(type_):
            text = self.term(type_, self.pick(0, 0, 1))
            return f"({text} mod {modulus})" if type_ == "int" else text

        def call(counter):
            arguments = " ".join(map(argument, state))
            return f"({self.pick(*names)} {counter if counted else ''} {arguments})"

        def again():
            if self.maybe(0.4):
                condition = self.condition(0)
                return "(if {} then {} else {})".format(condition, *self.arms(again, again))
            if self.maybe(0.5 if counted else 0.1):
                self.features.add("recursion that is no tail call")
                inner = call("(n - 1)")
                return self.scoped(lambda: f"(let {self.pattern(result)} = {inner} in {self.term(result, 1)})")
            return call(self.pick("(n - 1)", "(n - 1)", "(n - 2)"))

        def body():
            head = f"{'(n : int)' if counted else ''} {' '.join(map(self.pattern, state))} : {written(result)} ="
            first = self.statement(min(size, 2) - 1) if self.maybe(0.5) else ""
            coins = "coin ()", "meas (RY 2.3 (new 0))", lambda: f"coin () || {self.condition(0)}"
            stop = "n <= 0" if counted else self.text(*coins)
            then, otherwise = self.arms(lambda: self.term(result, 1), again)
            return f"{head} {first}if {stop} then {then} else {otherwise}"

        functions = " and ".join(f"{name} {self.scoped(body, reusable=True)}\n" for name in names)
        return f"(let rec {functions} in {call(self.pick('2', '3'))})"

    def repeated(self):
        """Make a `repeat`. Most iterations give back what they got, but for the wires, and so are copied."""
        self.features.add("repeat")
        state = self.pick("qbit", QUBIT_PAIR, QUBIT_PAIR, tuple_of("qbit", self.type(1)))
        start = self.term(state, 0)

        def body():
            head, inner = self.pattern(state), self.pick(self.hop, self.hop, lambda: self.statement(1))()
            return f"(fun {head} -> {inner}{self.term(state, self.pick(0, 1, 1))})"

        return state, f"repeat {self.pick(3, 3, 4)} {self.scoped(body, reusable=True)} {start}"

    def hop(self):
        """A qubit's state goes to a new wire, or round a loop."""
        old = self.term("qbit", 0)
        if self.maybe(0.2):
            return f"let {self.fresh('qbit')} = (mu go q. if meas (RY 2.6 (new 0)) then q else go (SX q)) {old} in "
        bit, gate = self.fresh("bit"), self.gate(1)
        fixed = f"let (a, b) = CNOT ({old}, new 0) in let m = meas (H a) in (m, if m then Z b else {gate} b)"
        return f"let ({bit}, {self.fresh('qbit')}) = ({fixed}) in "

    def picked(self):
        """Items are picked by position, and some come back on other wires."""
        self.features.add("picked by position")
        text = f"[{listed(self.term('qbit', 0) for _ in range(3))}]"
        for _ in range(self.pick(2, 3)):
            i, j = self.random.sample(range(3), 2)
            first = self.pick(i, i, f"(if {self.measured_bit()} then {i} else {3 - i - j})")
            gate, remeasure = self.gate(2), f"(fun (a, b) -> (a, {self.gate(1)} (new (meas b))))"
            pair = self.pick(gate, "(fun (a, b) -> (b, a))", remeasure)
            one = self.pick(self.gate(1), "reset")
            text += self.pick(f" |> apply_at_pair ({first}, {j}) {pair}", f" |> apply_at {first} {one}")
        return QUBIT_LIST, f"({text})"

    def carousel(self):
        """Make a loop with a counter that permutes closures, which measurements chose before it or choose in it."""
        self.features.add("loop carries a counter and chosen closures")
        closures = list("fgh"[: self.pick(1, 2, 2, 2, 3)])
        # Choices between the same two closures differ only in when they were made.
        alike = self.maybe(0.5) and self.random.sample(["X", "H", "S", "I"], 2)

        def chosen(*options):
            condition = self.text(self.measured_bit, self.coin, self.coin)
            then, otherwise = alike or (self.gate(1), self.gate(1))
            return f"(if {condition} then {self.pick(*options, then)} else {otherwise})"

        following = self.random.sample(closures, len(closures))
        if self.maybe(0.25):
            following[0] = chosen(*closures)
        counter = f"((n + {self.pick(1, 1, 2)}) mod {self.pick(2, 5, 7, 11)})"
        body = self.pick("q", "(f q)", "(RY (real n) q)", "(if n == 1 then f q else q)")
        stop = self.pick("coin ()", "meas (RY 2.3 (new 0))", "meas (RY 2.5 (new 0)) || n == 6")
        go, kept = f"f{next(self.names)}", self.pick(*closures)
        start = " ".join(chosen() for _ in closures)
        return tuple_of("int", GATE, "qbit"), (
            f"(let rec {go} (n : int) {' '.join(closures)} q = if {stop} then ({listed(['n', kept, 'f q'])})\n"
            f"else {go} {counter} {' '.join(following)} {body} in {go} 0 {start} {self.term('qbit', 0)})"
        )
