"""Small programs that take the different ways through `qlc run`."""

from support.generator.scope import Scope


class Routes(Scope):
    """Programs of which some have a circuit for every target, some only with loops, and some need the host."""

    def angle(self):
        return f"{self.random.uniform(0.2, 2.9):.2f}"

    def step(self):
        """Return a function on a pair of qubits."""
        gate, coin = f"{self.pick('RY', 'RX')} {self.angle()}", f"meas (RY {self.pick(2.2, 2.6)} (new 0))"
        text = self.pick(
            f"CNOT ({gate} a, b)",
            f"ctrl ({gate}) (H a, b)",
            f"with_scratch 1 (fun ([s], (a, b)) -> CNOT @ (a, s); CZ @ (s, b); CNOT @ (a, s); ([s], (a, H b))) ({gate} a, b)",
            f"let (a, b, _, c) = ctrl (ctrl (ctrl ({gate}))) (H a, H b, new 1, new 0) in (a, c)",
            f"(new 0, if meas (H a) then {gate} b else T b)",
            f"let rec go a = if {coin} then a else go ({gate} a) in (go a, b)",
            f"let rec go (k : int) a = if {coin} then RY (real k) a else go (k + 1) a in (go 0 a, b)",
            f"(if meas (new 0) then RY (1 / 0) a else {gate} a, b)",  # No shot fails, but there is no circuit.
        )
        return f"(fun (a, b) -> {text})"

    def program(self):
        steps = "".join(f"\n|> {self.step()}" for _ in range(self.pick(1, 2, 2, 3)))
        return f"let main = (RY {self.angle()} (new 0), new 0){steps}\n|> (fun (a, b) -> (meas a, meas b))\n"


class Costs(Scope):
    """Programs that start with a coin, on whose outcome their cost depends. Each comes with the probability of a 1."""

    def unequal(self):
        gate, trips = self.pick("H", "H", "RY 0.3"), self.pick(3, 8, 20)
        work = f"repeat {trips} (fun (a, b) -> CNOT ({gate} b, a))"
        costly = self.pick(
            f"let rec wait p = if meas (RY 0.7 (new 0)) then p else wait (if meas (RY 0.01 (new 0)) then {work} p else p) in wait p",
            f"let rec wait p = if meas (RY 0.9 (new 0)) then p else wait ({work} p) in wait p",
            f"let rec wait (k : int) p = if meas (RY 1.2 (new 0)) then repeat k ({work}) p else wait (k + 1) p in wait 0 p",
            f"repeat {trips} (fun (a, b) -> if coin () then CNOT (H a, b) else (S a, {gate} b)) p",
        )
        first = self.pick("()", "let rec short () = if meas (RY 3.0 (new 0)) then () else short () in short ()")
        arms = self.pick(f"({costly}) else p", f"p else ({costly})")
        angle, probability = self.pick(("pi / 2", 1 / 2), ("pi / 3", 1 / 4), ("2 * pi / 3", 3 / 4))
        return (
            f"let main =\nlet () = {first} in\nlet c = meas (RY ({angle}) (new 0)) in\nlet p = (new 0, new 0) in\n"
            f"let (a, _) = if c then {arms} in\n(c, meas a)\n"
        ), probability

    def retries(self):
        """No qubit lives from one try to the next, and each has a circuit of its own. So each try is a job."""
        angle, probability = self.pick(("pi / 2", 1 / 2), ("2 * pi / 3", 3 / 4))
        phase = self.pick("RZ (real k)", "P (0.3 * real k)", "repeat k T")
        coin = f"meas ({phase} (RY ({angle}) (new 0)))"
        return f"let rec tries k = if {coin} then k else tries (k + 1)\nlet main = tries 0\n", probability
