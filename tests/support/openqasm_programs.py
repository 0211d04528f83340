"""Generates OpenQASM 3 programs. Each piece is a text and its meaning, a Python function that shares no code with qlc.

A meaning takes a `Shot` and yields those that follow from it.
"""

import math
import operator
import random
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import fractional_matrix_power

WIDTH = 3
HEAD = f"""OPENQASM 3.1;
include "stdgates.inc";
gate tilt(t) a {{ U(t, 0, 0) a; s a; }}
def first_one(qubit[2] r) -> int {{
  for int k in [0:1] {{ h r[k]; bit m = measure r[k]; if (m) {{ return k; }} }}
  return -1;
}}
output bit[{WIDTH}] c;
output int n;
output uint[3] u;
qubit[{WIDTH}] q;
c = "{"0" * WIDTH}"; n = 1; u = 5;
ry(1.1) q;
"""
GATES = {
    "h": library.HGate().to_matrix(),
    "x": library.XGate().to_matrix(),
    "t": library.TGate().to_matrix(),
    "sx": library.SXGate().to_matrix(),
    "rz(0.7)": library.RZGate(0.7).to_matrix(),
    "U(0.9, 0.2, 0.4)": np.exp(0.45j) * library.UGate(0.9, 0.2, 0.4).to_matrix(),
    "tilt(1.3)": np.exp(0.65j) * library.SGate().to_matrix() @ library.RYGate(1.3).to_matrix(),
}
_BIT_BY_BIT = "(int(c[0]) + 2 * int(c[1]) + 4 * int(c[2]))"
"""Q# casts a register with bit 0 as the most significant, against the specification."""
RELATIONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


@dataclass(frozen=True)
class Shot:
    state: Statevector
    """Its squared norm is the probability of the shot."""
    values: dict
    exit: str = ""

    def given(self, **values):
        return replace(self, values=self.values | values)

    def evolved(self, matrix, *qubits):
        return replace(self, state=self.state.evolve(Operator(matrix), qubits))

    def measured(self, qubit):
        for bit in (0, 1):
            shot = self.evolved(np.diag([1 - bit, bit]), qubit)
            if np.linalg.norm(shot.state.data) > 1e-9:
                yield bit, shot


def in_turn(meanings, shot):
    if shot.exit or not meanings:
        yield shot
    else:
        for after in meanings[0](shot):
            yield from in_turn(meanings[1:], after)


def quotient(a, b):
    return math.trunc(a / b)


class Generator:
    def __init__(self, seed, for_qsharp):
        """`for_qsharp` leaves out what Q# lacks, such as `end`, a `uint` that wraps, and a controlled `pow`."""
        self.random, self.for_qsharp = random.Random(seed), for_qsharp
        self.counters, self.loops, self.measurements = [], 0, 0

    def number(self, depth=2):
        pick = self.random
        if depth and pick.random() < 0.6:
            (a, f), (b, g), k = self.number(depth - 1), self.number(depth - 1), pick.choice([2, 3, -2])
            options = [
                (f"({a} + {b})", lambda v: f(v) + g(v)),
                (f"({a} - {b})", lambda v: f(v) - g(v)),
                (f"({a} * {k})", lambda v: f(v) * k),
                (f"({a} / {k})", lambda v: quotient(f(v), k)),
                (f"({a} % {k})", lambda v: f(v) - k * quotient(f(v), k)),
            ]
            bitwise = [
                (f"({a} ^ {b})", lambda v: f(v) ^ g(v)),
                (f"({a} | {b})", lambda v: f(v) | g(v)),
                (f"({a} >> 1)", lambda v: f(v) >> 1),
            ]
            return pick.choice(options + ([] if self.for_qsharp else bitwise))
        k, name = pick.randrange(-2, 5), pick.choice(["n", *self.counters, *([] if self.for_qsharp else ["u"])])
        register = (
            _BIT_BY_BIT if self.for_qsharp else f"int(uint[{WIDTH}](c))",
            lambda v: sum(bit << place for place, bit in enumerate(v["c"])),
        )
        return pick.choice([(f"({k})", lambda v: k), (name, lambda v: v[name]), (name, lambda v: v[name]), register])

    def index(self):
        pick = self.random
        if self.counters and pick.random() < 0.5:
            name = pick.choice(self.counters)
            return name, lambda v: v[name]
        if pick.random() < 0.1 and not self.for_qsharp:
            return f"u % {WIDTH}", lambda v: v["u"] % WIDTH
        k = pick.randrange(0 if self.for_qsharp else -WIDTH, WIDTH)
        return str(k), lambda v: k % WIDTH

    def condition(self, depth=1):
        pick, kind = self.random, self.random.randrange(4 if depth else 3)
        if kind == 3:
            (a, f), (b, g) = self.condition(0), self.condition(0)
            return pick.choice(
                [(f"{a} && {b}", lambda v: f(v) and g(v)), (f"!({a}) || {b}", lambda v: not f(v) or g(v))]
            )
        if kind == 2:
            (a, f), (b, g), sign = self.number(1), self.number(1), pick.choice(list(RELATIONS))
            return f"{a} {sign} {b}", lambda v: RELATIONS[sign](f(v), g(v))
        (i, f), bit = self.index(), pick.randrange(2)
        return f"c[{i}] == {bit}", lambda v: v["c"][f(v)] == bit

    def gate(self):
        pick, (i, f) = self.random, self.index()
        name = pick.choice(list(GATES))
        prefix, power = pick.choice([("", 1), ("", 1), ("inv @ ", -1), ("pow(2) @ ", 2)])
        matrix = np.linalg.matrix_power(GATES[name], power)
        if not self.for_qsharp and name in ("rz(0.7)", "U(0.9, 0.2, 0.4)", "tilt(1.3)") and pick.random() < 0.3:
            a, g = self.number(1)
            text, whole = f"pow(0.3 * {a}) @ {name} q[{i}];", GATES[name]
            return text, lambda s: [s.evolved(fractional_matrix_power(whole, 0.3 * g(s.values)), f(s.values))]
        if pick.random() < 0.5 or (self.for_qsharp and power == 2):
            return f"{prefix}{name} q[{i}];", lambda s: [s.evolved(matrix, f(s.values))]
        on = pick.randrange(2)
        both = np.kron(matrix, np.diag([1 - on, on])) + np.kron(np.eye(2), np.diag([on, 1 - on]))
        text = f"{'ctrl' if on else 'negctrl'} @ {prefix}{name} q[{i}], q[({i} + {WIDTH + 1}) % {WIDTH}];"
        return text, lambda s: [s.evolved(both, f(s.values), (f(s.values) + 1) % WIDTH)]

    def rotation(self):
        (i, f), (a, g) = self.index(), self.number(1)
        if not self.for_qsharp and self.random.random() < 0.3:

            def root(shot):
                angle = math.remainder(2.5 * g(shot.values), 4 * math.pi)
                return [shot.evolved(library.RYGate(0.4 * angle), f(shot.values))]

            return f"pow(0.4) @ ry(2.5 * {a}) q[{i}];", root
        return f"ry(0.3 * {a}) q[{i}];", lambda s: [s.evolved(library.RYGate(0.3 * g(s.values)), f(s.values))]

    def measurement(self):
        (i, f), (j, g), kind = self.index(), self.index(), self.random.randrange(6)

        def measure(shot):
            for bit, after in shot.measured(f(shot.values)):
                yield after.given(c=tuple(bit if k == g(shot.values) else b for k, b in enumerate(shot.values["c"])))

        def reset(shot):
            qubit = f(shot.values)
            return [s.evolved(GATES["x"], qubit) if bit else s for bit, s in shot.measured(qubit)]

        def first_one(shot, k=0):
            for bit, after in shot.evolved(GATES["h"], k + 1).measured(k + 1):
                yield from [after.given(n=k if bit else -1)] if bit or k else first_one(after, 1)

        self.measurements += 3**self.loops
        others = {0: (f"reset q[{i}];", reset), 1: ("n = first_one(q[1:2]);", first_one)}
        return others.get(kind, (f"c[{j}] = measure q[{i}];", measure))

    def assignment(self):
        a, f = self.number()
        if self.for_qsharp or self.random.random() < 0.5:
            return f"n = {a} % 7;", lambda s: [s.given(n=f(s.values) - 7 * quotient(f(s.values), 7))]
        return f"u += {a};", lambda s: [s.given(u=(s.values["u"] + f(s.values)) % 8)]

    def exit(self):
        word = self.random.choice(["break", "continue"] * bool(self.loops) + ["end"] * (not self.for_qsharp))
        a, f = self.condition()
        return f"if ({a}) {{ {word}; }}", lambda s: [replace(s, exit=word) if f(s.values) else s]

    def branch(self, depth):
        (a, f), (then, g), (otherwise, h) = self.condition(), self.block(depth), self.block(depth)
        return f"if ({a}) {then} else {otherwise}", lambda s: (g if f(s.values) else h)(s)

    def switch(self, depth):
        (a, f), (first, g), (default, h) = self.number(1), self.block(depth), self.block(depth)
        text = f"switch ({a}) {{ case 0, 2 {first} default {default} }}"
        return text, lambda s: (g if f(s.values) in (0, 2) else h)(s)

    def loop(self, depth):
        name, kinds = f"k{self.loops}", [("[0:2]", [0, 1, 2]), ("[2:-2:0]", [2, 0]), ("{1, 1}", [1, 1]), ("", [0, 1])]
        values, counts = self.random.choice(kinds)
        self.counters, self.loops = [*self.counters, name], self.loops + 1
        body, f = self.block(depth)
        self.counters, self.loops = self.counters[:-1], self.loops - 1

        def turns(shot, counts=counts):
            for after in f(shot.given(**{name: counts[0]})):
                left = after if after.exit == "end" else replace(after, exit="")
                yield from turns(left, counts[1:]) if counts[1:] and after.exit in ("", "continue") else [left]

        counted = f"if (true) {{ int {name} = -1; while ({name} < 1) {{ {name} += 1; {body[1:]} }}"
        return f"for int {name} in {values} {body}" if values else counted, turns

    def block(self, depth, length=None):
        pieces = []
        for _ in range(length or self.random.randint(1, 3)):
            simple = [self.gate, self.gate, self.rotation, self.assignment]
            simple += [self.measurement] * 3 * (self.measurements + 3**self.loops < 7)
            simple += [self.exit] * (bool(self.loops) or not self.for_qsharp)
            is_nested = depth and self.random.random() < 0.4
            nested = self.random.choice([self.branch, self.switch, self.loop, self.loop])
            pieces.append(nested(depth - 1) if is_nested else self.random.choice(simple)())
        texts, meanings = zip(*pieces, strict=True)
        return "{\n" + "\n".join(texts) + "\n}", lambda s: in_turn(meanings, s)


def program(seed, *, for_qsharp=False):
    """Return a text, and the probability of each (c, n, u)."""
    text, meaning = Generator(seed, for_qsharp).block(2, 7)
    start = Shot(Statevector.from_int(0, 2**WIDTH), {"c": (0,) * WIDTH, "n": 1, "u": 5})
    for qubit in range(WIDTH):
        start = start.evolved(library.RYGate(1.1), qubit)
    found = Counter()
    for shot in meaning(start):
        values = shot.values
        for number, p in enumerate(abs(shot.state.data) ** 2):
            bits = values["c"] if shot.exit else (number & 1, *values["c"][1:])
            found[bits, values["n"], values["u"]] += p
    return f"{HEAD}{text[2:-1]}c[0] = measure q[0];\n", {value: p for value, p in found.items() if p > 1e-12}
