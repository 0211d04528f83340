"""A bit-packed stabiliser tableau for synthesis, and the global phase of a Clifford circuit, which a tableau omits."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, reduce
from operator import and_

from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.clifford import LETTERS, PauliString, linear_image
from qlc_runtime.ir.gates import GateKind, tableau_of


@cache
def _signs(kind: GateKind) -> list[list[int]]:
    """Return when a Clifford gate negates a string, as an ESOP over the string's X and Z bits in tableau order."""
    images, indices = tableau_of(kind), range(2 * kind.qubits)
    assert images
    table = []
    for bits in range(1 << len(indices)):
        x, z = (sum((bits >> 2 * qubit + half & 1) << qubit for qubit in range(kind.qubits)) for half in range(2))
        table.append(PauliString(x, z, (x & z).bit_count()).substituted(images).is_negative)
    products = [bits for bits in range(len(table)) if sum(table[n] for n in range(bits + 1) if n & bits == n) % 2]
    return [[index for index in indices if bits >> index & 1] for bits in products]


class Strings:
    """Signed Pauli strings. Bit r of each number belongs to string r, so one operation serves them all."""

    def __init__(self, width: int) -> None:
        self.xs, self.zs, self.signs, self.count = [0] * width, [0] * width, 0, 0

    def add(self, wire: int, letter: str) -> None:
        self.xs[wire] |= (letter != "Z") << self.count
        self.zs[wire] |= (letter != "X") << self.count
        self.count += 1

    def conjugate(self, gate: Gate) -> None:
        before = [bits[wire] for wire in gate.wires for bits in (self.xs, self.zs)]
        for product in _signs(gate.kind):
            self.signs ^= reduce(and_, map(before.__getitem__, product))
        for place, wire in enumerate(gate.wires):
            self.xs[wire], self.zs[wire] = linear_image(tableau_of(gate.kind) or (), place, before, 0)

    def letters(self, row: int) -> dict[int, str]:
        """Return the letters of a string other than I, by wire."""
        codes = ((x >> row & 1) + 2 * (z >> row & 1) for x, z in zip(self.xs, self.zs, strict=True))
        return {wire: LETTERS[code] for wire, code in enumerate(codes) if code}

    def is_negative(self, row: int) -> bool:
        return bool(self.signs >> row & 1)


def follow_zero(gates: Iterable[Gate], width: int) -> tuple[int, float]:
    """Apply Clifford gates to state 0, and return one basis state of the result with the phase of its amplitude.

    Only `H` mixes in another amplitude, and the stabiliser that flips just its wire says which.
    """
    stabilisers, state, eighths = Strings(width), 0, 0
    for wire in range(width):
        stabilisers.add(wire, "Z")
    for gate in gates:
        amplitudes: dict[int, complex] = {state: 1}
        if gate.kind.name == "H":
            amplitudes[state ^ 1 << gate.wires[0]] = _neighbour(stabilisers, state, gate.wires[0])
        state, amplitude = max(_applied(gate, amplitudes).items(), key=lambda item: abs(item[1]))
        eighths += round(cmath.phase(amplitude) / (math.pi / 4))
        stabilisers.conjugate(gate)
    return state, eighths % 8 * math.pi / 4


def _applied(gate: Gate, amplitudes: Mapping[int, complex]) -> dict[int, complex]:
    found: dict[int, complex] = defaultdict(complex)
    wires = gate.wires[::-1]
    for state, amplitude in amplitudes.items():
        column = sum((state >> wire & 1) << place for place, wire in enumerate(wires))
        for row, entries in enumerate(gate.kind.matrix()):
            flips = sum(((row ^ column) >> place & 1) << wire for place, wire in enumerate(wires))
            found[state ^ flips] += entries[column] * amplitude
    return found


def _neighbour(stabilisers: Strings, state: int, wire: int) -> complex:
    """Return the amplitude of the basis state with this wire flipped, relative to that of `state`."""
    rows = _solution([x << 1 | (place == wire) for place, x in enumerate(stabilisers.xs)])
    if rows is None:
        return 0
    quarters = 2 * (stabilisers.signs & rows).bit_count()
    for place, (x, z) in enumerate(zip(stabilisers.xs, stabilisers.zs, strict=True)):
        x, z = x & rows, z & rows
        # Each string is i^(its Ys) X^x Z^z. The lower rows act first, so their flips change what a later Z finds.
        quarters += (x & z).bit_count() + 2 * (state >> place & 1) * z.bit_count()
        while z and x:
            lowest = z & -z
            quarters, z = quarters + 2 * (x & (lowest - 1)).bit_count(), z ^ lowest
    return (1, 1j, -1, -1j)[quarters % 4]


def _solution(equations: Sequence[int]) -> int | None:
    """Solve linear equations modulo 2 by Gaussian elimination. The lowest bit of each is its right-hand side."""
    pivots: dict[int, int] = {}
    for equation in equations:
        while equation.bit_length() in pivots:
            equation ^= pivots[equation.bit_length()]
        if equation == 1:
            return None
        pivots |= {equation.bit_length(): equation} if equation else {}
    solution = 1
    for length in sorted(pivots):
        solution |= (pivots[length] & solution).bit_count() % 2 << length - 1
    return solution >> 1
