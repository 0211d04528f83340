"""The algorithms that the compilers are compared on: a program for qlc, and the same work as steps for the peers.

Each function takes the arguments of its program's `main`.
"""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import polar

OURS = Path(__file__).parent / "programs"
TESTED = Path(__file__).parent.parent / "tests/programs/optimize"


class Step(NamedTuple):
    """A gate by its name in OpenQASM, or one of these, which a peer takes from its library:

    qft, iqft   the first wire is the most significant, and the reversal is included
    mcx, mcz    the last wire is the target
    add         on a, b and a new top bit of b, each with the least significant first
    evolve      e^(-i t P / 2) for each (P, t) of the value, in order
    unitary     the first wire is the most significant index of the matrix
    clifford    the value is a list of steps
    """

    name: str
    wires: Sequence[int]
    value: Any = None


class Problem(NamedTuple):
    title: str
    program: Path
    args: list[int]
    forms: list[list[Step]]
    """Alternative ways to write the circuit. A peer tries every one that it can express."""
    result: Sequence[int]
    """The wires of the result, in the program's order. Any others are dropped."""
    measured: bool = False


def width(form: Sequence[Step]) -> int:
    return 1 + max(wire for step in form for wire in step.wires)


def _each(name: str, wires: Iterable[int], value: float | None = None) -> list[Step]:
    return [Step(name, [wire], value) for wire in wires]


def _product_state(n: int) -> list[Step]:
    return [Step("ry", [k], 0.3 + k) for k in range(n)]


def fourier(n: int) -> Problem:
    form = [*_product_state(n), Step("qft", range(n))]
    return Problem(f"Fourier transform on {n}, not measured", OURS / "fourier.ql", [n], [form], range(n))


def fourier_then_measure(n: int) -> Problem:
    title = f"Fourier transform on {n}, then measured"
    return fourier(n)._replace(title=title, program=TESTED / "fourier_then_measure.ql", measured=True)


def phase_estimation(n: int) -> Problem:
    kicks = [Step("cp", [k, n], 2 * math.pi / 3 * 2**k) for k in range(n)]
    digits = range(n)[::-1]
    form = [Step("ry", [n], 2.5), *_each("h", digits), *kicks, Step("iqft", digits)]
    return Problem(f"Phase estimation, {n} digits", TESTED / "phase_estimation.ql", [n], [form], digits, True)


def bernstein_vazirani(n: int) -> Problem:
    query = [Step("cx", [k, n]) for k in range(n)]
    form = [Step("x", [n]), *_each("h", range(n + 1)), *query, *_each("h", range(n))]
    return Problem(f"Bernstein-Vazirani, {n}", TESTED / "bernstein_vazirani.ql", [n], [form], range(n), True)


def ghz(n: int) -> Problem:
    form = [Step("h", [0]), *(Step("cx", pair) for pair in pairwise(range(n))), *_each("h", range(n))]
    return Problem(f"GHZ state on {n}, as a chain", TESTED / "ghz_state.ql", [n], [form], range(n))


def adder(n: int) -> Problem:
    top, carry = 2 * n, 2 * n + 1
    start = [Step("ry", [first + k], angle + k) for first, angle in ((0, 0.4), (n, 2.1)) for k in range(n)]
    places = [(k - 1 if k else carry, k, n + k) for k in range(n)]
    up = [wires for c, a, b in places for wires in ([a, b], [a, c], [c, b, a])]
    down = [wires for c, a, b in places[::-1] for wires in ([c, b, a], [a, c], [c, b])]
    written = [Step("c" * (len(wires) - 1) + "x", wires) for wires in [*up, [n - 1, top], *down]]
    result = [top, *(wire for _, a, b in places for wire in (a, b))]
    forms = [start + middle + _each("h", result) for middle in (written, [Step("add", range(top + 1))])]
    return Problem(f"Ripple adder, {n} bits", TESTED / "ripple_adder.ql", [n], forms, result)


def many_controls(n: int) -> Problem:
    start = [*(Step("ry", [k], 2 + k / 10) for k in range(n)), Step("ry", [n], 0.5)]
    form = [*start, Step("mcx", range(n + 1)), *_each("h", range(n + 1))]
    return Problem(f"X with {n} controls", TESTED / "many_controls.ql", [n], [form], [n, *range(n)])


def grover(n: int) -> Problem:
    def mark(number: int) -> list[Step]:
        flips = _each("x", [k for k in range(n) if not number >> (n - 1 - k) & 1])
        return [*flips, Step("mcz", range(n)), *flips, *_each("h", range(n))]

    form = _each("h", range(n)) + (mark(5) + mark(0)) * math.floor(math.pi / 4 * math.sqrt(2**n))
    return Problem(f"Grover, {n} bits", TESTED / "grover.ql", [n], [form], range(n), True)


def heisenberg(n: int, steps: int) -> Problem:
    firsts = [*range(0, n - 1, 2), *range(1, n - 1, 2)]
    terms = [((2 * pauli).rjust(k + 2, "I").ljust(n, "I"), 0.2) for k in firsts for pauli in "XYZ"]
    form = [*_product_state(n), Step("evolve", range(n), terms * steps)]
    title = f"Heisenberg chain of {n}, {steps} Trotter steps"
    return Problem(title, OURS / "heisenberg.ql", [n, steps], [form], range(n))


def excitations(n: int) -> Problem:
    strings = ["".join(letters) for letters in product("XY", repeat=4) if letters.count("Y") % 2]
    terms = [(("I" * k + string).ljust(n, "I"), 0.2) for k in range(n - 3) for string in strings]
    form = [*_product_state(n), Step("evolve", range(n), terms)]
    return Problem(f"Double excitations on {n}, 1 Trotter step", OURS / "excitations.ql", [n], [form], range(n))


def qaoa(n: int, layers: int) -> Problem:
    edges = [(k, (k + 1) % n) for k in range(n)] + [(k, k + n // 2) for k in range(n // 2)]
    strings = ["".join("Z" if k in edge else "I" for k in range(n)) for edge in edges]
    form = _each("h", range(n))
    for layer in range(layers):
        form.append(Step("evolve", range(n), [(string, 0.4 + layer / 10) for string in strings]))
        form += _each("rx", range(n), 0.7 - layer / 10)
    return Problem(f"QAOA on {n} nodes, {layers} layers", OURS / "qaoa.ql", [n, layers], [form], range(n), True)


def dense(n: int) -> Problem:
    program = OURS / "dense.ql"
    entries = re.findall(r"(-?[\d.]+) ([-+]) ([\d.]+) \* i", program.read_text())
    matrix = np.reshape([complex("".join(parts) + "j") for parts in entries], (8, 8))
    nearest_unitary = polar(matrix)[0]  # The peers want more digits than the file has.
    form = _product_state(n) + [Step("unitary", range(k, k + 3), nearest_unitary) for k in range(n - 2)]
    return Problem(f"Dense gate on 3, {n - 2} times", program, [n], [form], range(n))


def clifford(n: int, rounds: int) -> Problem:
    seeds = [2024 * pow(48271, k, 2**31 - 1) % (2**31 - 1) for k in range(2 * rounds)]
    gates = []
    for first, second in zip(seeds[::2], seeds[1::2], strict=True):
        control = first % n
        gates += [Step("hs"[first // n % 2], [control]), Step("cx", [control, (control + 1 + second % (n - 1)) % n])]
    forms = [_product_state(n) + rest for rest in (gates, [Step("clifford", range(n), gates)])]
    return Problem(f"Random Clifford on {n}, {rounds} CX", OURS / "clifford.ql", [n, rounds], forms, range(n))


PROBLEMS = [
    fourier_then_measure(16),
    phase_estimation(8),
    bernstein_vazirani(32),
    ghz(64),
    adder(8),
    many_controls(10),
    grover(6),
    fourier(16),
    heisenberg(10, 4),
    excitations(8),
    qaoa(12, 2),
    dense(6),
    clifford(8, 100),
]
