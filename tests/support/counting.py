"""Judges `qlc estimate` by plain counts: of programs that are made as trees and unrolled here, and of flat circuits."""

import random
from collections import Counter

import qlc
from qlc import pipeline
from qlc.api.costs import estimated
from qlc.api.request import request
from qlc_runtime.ir.circuit import Gate, If, Measure, While, walk
from qlc_runtime.ir.stats import non_clifford
from support.generator import Generator

FIGURES = "toffolis", "t_gates", "rotations", "measurements"
_WIRES = "abcd"
_LOOPS = {
    "repeat": "repeat {n} {f}",
    "down": "(let rec go n x = if n == 0 then x else go (n - 1) ({f} x) in go {n})",
    "up": "(let rec go i x = if 3 * i + 1 > 3 * {n} then x else go (i + 1) ({f} x) in go 0)",
    "after": "(let rec go n x = if n < 2 then x else {f} (go (n - 2) x) in go (2 * {n}))",
    "around": "(let rec go n x = if n <= 0 then x else {g} (go (n - 1) ({f} x)) in go {n})",
    "two stretches": "(let rec go i x = if i == {n} then x else go (i + 1) (if i < 7 then {f} x else {g} x) in go 0)",
    "alternating": "(let rec go i x = if i == {n} then x else go (i + 1) (if i mod 2 == 0 then {f} x else {g} x) in go 0)",
}
FORMS = "gate", "order", "both", "adjoint", "ctrl", "within", "alike", "branch", *_LOOPS


def estimate(source, *args, by_function=False, max_steps=5_000_000, **flags):
    return estimated(request(source, "main", args, max_steps, **flags), by_function=by_function)


def _price(name, controls):
    """From the manual: all controls but one, or for an X two, are ANDed onto ancillas and uncomputed again."""
    if name in ("CNOT", "CCX", "SWAP"):
        return Counter(toffolis=max(0, 2 * (controls + 1 + (name == "CCX")) - 3))
    if not controls:
        return Counter(["t_gates" if name == "T" else "rotations"])
    return Counter(toffolis=2 * (controls - 1), rotations=3 if name == "T" else 2)


class _Trees:
    """Makes functions on a tuple of qubits. Each has its text, and a plain count of it for a number of controls."""

    def __init__(self, seed):
        self.random, self.forms = random.Random(f"count {seed}"), Counter()

    def function(self, width, depth, is_controlled=False):
        """Return the text, and a function from controls and wires to the cost and the wires afterwards."""
        rng, names = self.random, _WIRES[:width]
        form, pattern = rng.choice(FORMS if depth else FORMS[:2]), f"({', '.join(names)})"
        if (form == "ctrl" and width == 1) or (form == "branch" and is_controlled):
            form = "both"
        self.forms[form] += 1
        if form == "gate":
            gate, size = rng.choice([("T", 1), ("RY 0.3", 1), ("CNOT", 2), ("CCX", 3)][: width + 1])
            text = f"(fun {pattern} -> {gate} @ ({', '.join(rng.sample(names, size))}); {pattern})"
            return text, lambda controls, wires: (_price(gate, controls), wires)
        if form == "order":
            order = rng.sample(range(width), width)
            text = f"(fun {pattern} -> ({', '.join(names[place] for place in order)}))"
            return text, lambda _, wires: (Counter(), [wires[place] for place in order])
        if form == "ctrl":
            text, run = self.function(width - 1, depth - 1, True)
            return f"(ctrl {text})", lambda controls, wires: (_controlled(run, controls + 1, wires[1:]), wires)
        (f, first), (g, second) = (self.function(width, depth - 1, is_controlled) for _ in range(2))
        if form in _LOOPS:
            n = rng.choice([0, 1, 3, 9, 14, 23])
            runs = {
                "around": [first] * n + [second] * n,
                "two stretches": [first if i < 7 else second for i in range(n)],
                "alternating": [second if i % 2 else first for i in range(n)],
            }
            return f"({_LOOPS[form].format(n=n, f=f, g=g)})", _in_turn(runs.get(form, [first] * n))
        if form == "branch":
            return f"(fun x -> if b then {f} x else {g} x)", lambda *given: (
                first(*given)[0] | second(*given)[0],
                given[1],
            )
        return {
            "both": (f"(fun x -> {g} ({f} x))", _in_turn([first, second])),
            "alike": (f"(fun x -> costs_alike 2 {f} x)", first),
            "adjoint": (f"(adjoint {f})", _undoing(first)),
            "within": (f"(within {f} {g})", _within(first, second)),
        }[form]


def _in_turn(runs):
    def run(controls, wires):
        cost = Counter()
        for each in runs:
            more, wires = each(controls, wires)
            cost += more
        return cost, wires

    return run


def _undoing(forwards):
    def run(controls, wires):
        cost, order = forwards(controls, list(range(len(wires))))
        return cost, [wires[order.index(place)] for place in range(len(wires))]

    return run


def _within(outer, inner):
    def run(controls, wires):
        _, between = outer(0, wires)
        free = controls if inner(controls, between)[1] != between else 0
        return _in_turn([lambda _, x: outer(free, x), inner, lambda _, x: _undoing(outer)(free, x)])(controls, wires)

    return run


def _controlled(run, controls, wires):
    cost, after = run(controls, wires)
    after = list(after)
    for place, wire in enumerate(wires):
        if after[place] != wire:
            after[after.index(wire)], after[place] = after[place], wire
            cost = cost + _price("SWAP", controls)
    return cost


def try_tree(seed):
    trees = _Trees(seed)
    text, run = trees.function(4, 4)
    source = f"let work b = {text}\nlet main = work (coin ()) (new 0, new 0, new 0, new 0)"
    expected = run(0, list(range(4)))[0] + Counter(measurements=1)
    for found in (estimate(source), by_function := estimate(source, by_function=True)):
        assert {name: found[name] for name in FIGURES} == {name: expected[name] for name in FIGURES}, source
        assert not found["notes"] and found["qubits"] >= 4, source
    for name in FIGURES:
        assert sum(row["own"][name] for row in by_function["functions"].values()) == expected[name], source
    return trees.forms


def try_program(seed):
    """An estimate covers what every shot of the stager's circuit does, and equals it if that has no choices to make."""
    source = Generator(seed).program().closed
    try:
        found = estimate(source)
        job = request(source, "main", [], 1_000_000)
        ops = pipeline.flatten(job, *pipeline.lower(job)).ops
    except qlc.Error as error:
        assert error.code in ("limit", "needs-host"), source
        return Counter(["skipped"])
    certain = Counter(measurements=sum(type(op) is Measure for op in ops))
    gates = [op for op in ops if type(op) is Gate]
    for gate in (gate for gate in gates if gate.kind.qasm):
        is_toffoli = gate.kind.name in ("CCX", "CSWAP")
        certain.update(["toffolis"] if is_toffoli else dict(zip(FIGURES[1:], non_clifford(gate), strict=False)))
    is_plain = all(gate.kind.qasm for gate in gates) and not {If, While} & set(map(type, walk(ops)))
    if is_plain and not any(word in source for word in ("if ", "match ", "ctrl", "flip", "&&", "||")):
        assert all(found[name] == certain[name] for name in FIGURES), source
        return Counter(["equal"])
    is_noisy = "flip" in source  # A noisy coin is a measurement to the stager.
    assert found["notes"] or all(found[name] >= certain[name] for name in FIGURES[: 4 - is_noisy]), source
    return Counter(["covered"])
