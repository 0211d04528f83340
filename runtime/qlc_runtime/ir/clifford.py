"""The one test for being a Clifford gate, and the one table of how such a gate acts on Pauli strings.

Both are worked out from the gate's matrix, so they hold for every gate however it is spelled. The table is the gate's
tableau: see Aaronson and Gottesman, "Improved simulation of stabilizer circuits".
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")
Unitary: TypeAlias = tuple[tuple[complex, ...], ...]
LETTERS = "IXZY"
"""The Pauli matrices by their codes, whose low bit stands for X and whose high bit for Z."""
_TOLERANCE = 1e-12
"""Room for the rounding in a product of gates. Stim's own test would accept a gate that is off by far more."""
_POWERS_OF_I = 1, 1j, -1, -1j


class PauliString(NamedTuple):
    """The operator i^quarters X^x Z^z, where bit n of `x` and of `z` belongs to qubit n."""

    x: int = 0
    z: int = 0
    quarters: int = 0

    def times(self, other: PauliString, quarters: int = 0) -> PauliString:
        quarters += self.quarters + other.quarters + 2 * (self.z & other.x).bit_count()
        return PauliString(self.x ^ other.x, self.z ^ other.z, quarters % 4)

    def substituted(self, generators: Sequence[PauliString]) -> PauliString:
        """The string with `generators[2 * n]` in place of X on qubit n, and `generators[2 * n + 1]` in place of Z."""
        product = PauliString(quarters=self.quarters)
        for index, generator in enumerate(generators):
            if self[index % 2] >> index // 2 & 1:
                product = product.times(generator)
        return product

    def letter(self, qubit: int) -> str:
        return LETTERS[(self.x >> qubit & 1) + 2 * (self.z >> qubit & 1)]

    @property
    def is_negative(self) -> bool:
        """Whether it is minus the product of its letters. Y is i X Z."""
        return (self.quarters - (self.x & self.z).bit_count()) % 4 == 2


Tableau: TypeAlias = tuple[PauliString, ...]
"""The image U P U* of each generator P under a gate U: X on the first qubit, Z on the first, X on the second, ..."""


@lru_cache(maxsize=4096)
def tableau(matrix: Unitary) -> Tableau | None:
    """The tableau of a Clifford gate, or None for any other matrix. The matrix has its first qubit most significant."""
    width = len(matrix).bit_length() - 1
    order = [int(f"{index:0{width}b}"[::-1], 2) for index in range(len(matrix))]
    matrix = tuple(tuple(matrix[row][column] for column in order) for row in order)
    images = []
    for qubit in range(width):
        for generator in (PauliString(x=1 << qubit), PauliString(z=1 << qubit)):
            if (image := _conjugated(generator, matrix)) is None:
                return None
            images.append(image)
    return tuple(images)


def linear_image(images: Tableau, qubit: int, bits: Sequence[Any], zero: T) -> tuple[T, T]:
    """Propagate a Pauli frame through a gate: return one qubit's X and Z bits, from all bits before. Uses only `^`."""
    x = z = zero
    for image, bit in zip(images, bits, strict=True):
        x, z = x ^ bit if image.x >> qubit & 1 else x, z ^ bit if image.z >> qubit & 1 else z
    return x, z


def pauli_letter(images: Tableau | None) -> str:
    """The letter of a gate that is I, X, Y or Z on one qubit, up to a phase, and "" for any other."""
    if images and [(each.x, each.z) for each in images] == [(1, 0), (0, 1)]:
        return LETTERS[images[1].is_negative + 2 * images[0].is_negative]
    return ""


def _conjugated(generator: PauliString, matrix: Unitary) -> PauliString | None:
    """Return U P U* if it is a Pauli string. It is guessed from a few entries, and then checked against them all."""
    indices = range(len(matrix))

    def entry(row: int, column: int) -> complex:
        terms = (matrix[row][n ^ generator.x] * _sign(n & generator.z) * matrix[column][n].conjugate() for n in indices)
        return sum(terms, 0j)

    x = max(indices, key=lambda row: abs(entry(row, 0)))
    quarters = min(range(4), key=lambda power: abs(entry(x, 0) - _POWERS_OF_I[power]))
    phase = _POWERS_OF_I[quarters]
    z = sum(bit for bit in indices if bit.bit_count() == 1 and (entry(x ^ bit, bit) / phase).real < 0)
    errors = (entry(row, n) - (phase * _sign(n & z) if row == n ^ x else 0) for n in indices for row in indices)
    return PauliString(x, z, quarters) if all(abs(error) <= _TOLERANCE for error in errors) else None


def _sign(bits: int) -> int:
    return -1 if bits.bit_count() % 2 else 1
