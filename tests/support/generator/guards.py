"""Numbers that can fail or overflow, under guards that measurements decide, for the controllers."""

from support.generator.scope import Scope

FEATURES = (
    *("guarded division", "guarded overflow", "guarded infinity", "arm on qubits of its own", "guard in a loop"),
    *("known number beyond 64 bits", "fault that some shots reach", "postselect as a guard"),
)


class Guards(Scope):
    """A loop leaves a measured number `n` from 0 to 4, or from 0 on, which only the controller knows."""

    def counter(self):
        coin = f"meas (RY {self.pick(1.1, 1.6, 2.0)} (new 0))"
        return self.pick(
            f"repeat 4 (fun n -> if {coin} then n + 1 else n) (0 : int)",
            "fst (repeat 4 (fun (n, q) -> (if meas (H q) then n + 1 else n, new 0)) ((0 : int), new 0))",
            f"(let rec tries (k : int) = if {coin} || coin () then k else tries (k + 1) in tries 0)",
        )

    def risk(self, n):
        """Return a test, and an angle that has a value where that holds. Elsewhere a controller cannot compute it."""
        k = self.pick(0, 1, 2)
        feature, test, angle = self.pick(
            ("division", f"{n} != {k}", f"real (7 {self.pick('div', 'mod')} ({n} - {k}))"),
            ("division", f"{n} != {k}", f"1.3 / real ({n} - {k})"),
            ("division", f"({k} < {n} || {n} < {k})", f"pi * real {n} / real ({n} - {k})"),
            ("division", f"1 <= {n}", f"real (2 ^ (({n} - 1) mod 9 + ({n} - 1) div 99 * 9))"),
            ("overflow", f"{n} <= {k}", f"real ((2 ^ 63 - 1 - {k} + {n}) mod 5)"),
            ("overflow", f"{n} <= 1", f"real ({n} * 2 ^ 62 mod 7)"),
            ("overflow", f"{n} < 2", f"real (floor (5e18 * real {n}) mod 3)"),
            ("infinity", f"{n} <= 1", f"1e308 * real {n} / 1e308"),
        )
        self.features.add(f"guarded {feature}")
        return test, f"({angle})"

    def guarded(self, n):
        """Return a guarded function on the qubit `q`."""
        test, angle = self.risk(n)
        gate, coin = self.pick("RY", "RX"), self.pick("", "", " && coin ()")
        own = f"meas ({gate} {angle} (new 0))"
        arm = self.pick(f"{gate} {angle} q", f"(if {own} then X q else q)", f"adjoint ({gate} {angle}) q")
        return self.pick(
            f"(fun q -> if {test}{coin} then {arm} else q)",
            f"(fun q -> if not ({test}) then H q else {arm})",
            f"(fun q -> if {test} && {own} then X q else q)",
            f"(fun q -> {gate} (if {test} then {angle} else 0.4) q)",
        )

    def bit(self):
        """An arm that touches only its own qubits could run in every shot, but for its arithmetic."""
        self.features.add("arm on qubits of its own")
        test, angle = self.risk("n")
        own = f"meas (RY {angle} (new 0))"
        return self.pick(f"(if {test} then {own} else 0)", f"({test} && {own})", f"(if not ({test}) then 1 else {own})")

    def in_a_loop(self):
        self.features.add("guard in a loop")
        if self.maybe(0.5):
            return f"repeat {self.pick(4, 5)} {self.guarded('n')}"
        step = f"(if coin () then m + 1 else m) ({self.guarded('m')} q)"
        return f"(let rec go (k : int) (m : int) q = if k == 4 then q else go (k + 1) {step} in go 0 0)"

    def known_and_wide(self):
        """Return a loop whose known numbers exceed 64 bits. Unrolled, it has only small constants."""
        self.features.add("known number beyond 64 bits")
        trips, stop = self.pick(6, 8, 9), self.pick("", "", " || meas (RY 0.6 (new 0))")
        following, used, last = self.pick(
            ("x", "3 ^ (2 ^ k + 20)", "1"),
            ("(x * 100003)", "x", "x"),
            ("(x * x + 1)", "x + k", "1"),
            ("x", "floor (1e18 * real k * real k)", "1"),
            ("(x + 2 ^ 59)", "k", "x * 16") if not stop else ("(x + 2 ^ 61)", "x", "1"),
        )
        body = f"if k == {trips}{stop} then RX (real (({last}) mod 5)) q else go (k + 1) {following}"
        return f"(let rec go (k : int) (x : int) q = {body} (RY (real (({used}) mod 7)) q) in go 0 2)"

    def programs(self):
        """Return a program, and one that means the same but gives `inr ()` in the shots that fail in the first."""
        kinds = lambda: self.guarded("n"), self.in_a_loop, self.known_and_wide
        steps = [self.text(*kinds) for _ in range(self.pick(0, 1, 2))]
        start = f"let main =\nlet n = {self.counter()} in\n"
        angle = "0.7"
        if self.has_trait("selects", 0.25):
            self.features.add("postselect as a guard")
            test, angle = self.risk("n")
            start += f"let () = postselect ({test}) in\n"
        state = "".join([f"RY {angle} (new 0)", *(f"\n|> {step}" for step in steps)])
        value = self.bit() if not steps and angle == "0.7" else f"(meas ({state}), {self.text(self.bit, 'n < 2')})"
        if self.maybe(0.8):
            return f"{start}{value}\n", f"{start}inl {value}\n"
        self.features.add("fault that some shots reach")
        test, angle = self.risk("n")
        value = f"({value}, meas (RY {angle} (new 0)))"
        return f"{start}{value}\n", f"{start}if {test} then inl {value} else inr ()\n"
