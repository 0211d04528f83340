"""Programs for a controller: loops that count their iterations, and loops whose numbers have no bound."""

from support.generator.programs import Generator, Program
from support.generator.scope import listed, tuple_of

FEATURES = (
    *("counted loop", "nested counted loops", "iteration permutes its qubits", "counted loop in a branch"),
    *("unbounded loop", "number from a loop under adjoint or ctrl", "number from a loop counts iterations"),
)


class Counters(Generator):
    def __init__(self, seed):
        super().__init__(seed)
        self.favourites, self.recursions, self.specials = [self.counted, self.unbounded], 0, 2
        self.decodes = False

    def integer(self, *names):
        a, b = self.pick(*names), self.pick(*names, "3", "(-2)")
        divisions = f"({a} div 2)", f"({a} * {b} mod 7)", f"({b} mod (-3))", f"(7 div (2 * {a} + 1))"
        return self.pick(a, f"({a} + {b})", f"({b} - {a})", *divisions)

    def numeric_step(self, names, ints, reals):
        qubit = self.pick(*names)
        test = f"{self.integer(*ints)} {self.pick('<', '==', '!=', '>=')} {self.pick(*ints, 1, 2)}"
        angle = self.pick(*reals, f"(0.3 * real {self.integer(*ints)})")
        if self.maybe(0.2):
            self.features.add("number from a loop under adjoint or ctrl")
            inner = f"(fun q -> RZ (2 * {angle}) (if {test} then RY {angle} q else H q))"
            return f"ctrl {inner} @ (a, b); " if len(names) > 1 and self.maybe(0.5) else f"adjoint {inner} @ {qubit}; "
        return self.pick(
            f"{self.pick('RX', 'RY', 'RY', 'P')} {angle} @ {qubit}; ",
            f"(if {test} then {self.gate(1)} else H) @ {qubit}; ",
            f"(if {angle} < 0.7 then SX else id) @ {qubit}; ",
            f"CR {self.integer(*ints)} @ (a, b); "
            if len(names) > 1
            else f"RY (0.5 ^ ({self.integer(*ints)} mod 4)) @ a; ",
        )

    def iteration(self, names, ints, reals):
        steps = [self.step(names) for _ in range(self.pick(1, 2))]
        steps += [self.numeric_step(names, ints, reals) for _ in range(self.pick(0, 1, 1, 2))]
        if self.maybe(0.25):
            steps.append("let (a, e) = CNOT (a, new 0) in let a = if meas (H a) then Z e else e in ")
        if self.maybe(0.15):
            self.features.add("nested counted loops")
            steps.append(f"repeat {self.pick(4, 5)} (fun q -> RY 0.2 (T q)) @ a; ")
        order = self.random.sample(names, len(names)) if self.maybe(0.4) else names
        if order != names:
            self.features.add("iteration permutes its qubits")
        return "".join(self.random.sample(steps, len(steps))), f"({listed(order)})"

    def loop(self, stop, following, start):
        """Return the type and text of a loop that carries qubits, a counter `k`, a bit `f`, an int `n` and a real `t`."""
        names = list("abc"[: self.pick(1, 2, 2, 3)])
        every, (steps, order), go = f"({listed(names)})", self.iteration(names, "kn", "t"), f"f{next(self.names)}"
        flag = self.pick("f", "(not f)", "(f xor (n < k))", "(meas (RY 0.5 (new 0)))")
        number = self.pick("n", "(n + 2)", "(if f then n + 1 else n)", f"({self.integer('k', 'n')} mod 5)")
        real = self.pick("t", "t", "(t / 2)", "(t + 0.25)", "(if f then -t else t)")
        again = f"{go} {following} {flag} {number} {real} {order}"
        if self.maybe(0.2):
            again = f"if f then {again} else (H @ a; {again})"
        call = f"{go} {start} {self.measured_bit()} {self.pick(0, 1, '(-3)')} 1.1 {every}"
        if self.maybe(0.25):
            self.features.add("counted loop in a branch")
            call = f"(if {self.measured_bit()} then {call} else (1, 0, {every}))"
        last = self.pick("k", "n", "(k + n)", "(floor (t * 2))")
        text = (
            f"let rec {go} (k : int) (f : bit) (n : int) (t : real) {every} =\n"
            f"if {stop} then ({last}, f, {every}) else ({steps}{again}) in\nlet (n, f, {every}) = {call} in "
        )
        if self.maybe(0.2):
            self.features.add("number from a loop counts iterations")
            text += "repeat (n mod 4) (RY 0.9) @ a; "
        type_, text = self.on_qubits(names, text + self.numeric_step(names, "n", ["0.4"]))
        return tuple_of("int", "bit", type_), f"{text.removesuffix(f'{every})')}(n mod 3, f, {every}))"

    def counted(self):
        self.features.add("counted loop")
        trips = self.pick(4, 5, 6, 7, 9, 13)
        headers = ("k <= 0", "(k - 1)", trips), (f"k == {trips}", "(k + 1)", 0), (f"{trips} * 2 < k", "(k + 2)", 1)
        return self.loop(*self.pick(*headers))

    def unbounded(self):
        self.features.add("unbounded loop")
        stop = self.pick("coin ()", "meas (RY 2.3 (new 0))", "coin () || k == 3", "k < -1 || meas (RY 2.0 (new 0))")
        return self.loop(stop, self.pick("(k + 1)", "(k + 1)", "(if coin () then k + 1 else k - 1)"), 0)

    def program(self, largest=2):
        """Return a program without inputs that has at least one counted or unbounded loop."""
        opening = self.opening(self.pick(0, 0, 1))
        type_, loop = self.pick(self.counted, self.unbounded)()
        statement = f"let {self.pattern(type_)} = {loop} in\n"
        return Program(self.with_gates(f"let main =\n{opening}{statement}{self.ending()}\n"))
