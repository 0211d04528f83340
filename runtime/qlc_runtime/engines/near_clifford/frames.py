"""Clifford frames. They are immutable, and what each operation makes of one is remembered for the next batch."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache

from qlc_runtime.ir.clifford import PauliString, Tableau

_REMEMBERED = 1 << 14


class CliffordFrame:
    def __init__(self, rows: Tableau, active: tuple[int, ...]) -> None:
        self.rows = rows
        """X and Z on each real qubit in turn, as strings on the virtual qubits."""
        self.active = active
        """The active virtual qubits. The first is the lowest bit in the index of an amplitude."""
        self.width, self.active_bits = len(rows) // 2, sum(1 << qubit for qubit in active)

    def virtual(self, string: PauliString, qubits: tuple[int, ...]) -> PauliString:
        """Translate a Pauli string on some real qubits."""
        return string.substituted([row for qubit in qubits for row in self.rows[2 * qubit : 2 * qubit + 2]])

    def as_bits(self, string: PauliString) -> int:
        """The bits of a virtual string: its X part, and above that its Z part. Z does nothing to a dormant qubit."""
        return string.x | (string.z & self.active_bits) << self.width

    def anticommuting(self, string: PauliString) -> int:
        """The bits whose parity says whether a string anticommutes with this one."""
        return string.z | (string.x & self.active_bits) << self.width

    def on_amplitudes(self, string: PauliString) -> PauliString:
        """The part of a virtual string that is on the active qubits, numbered as in the index of an amplitude."""
        x, z = (sum((part >> qubit & 1) << axis for axis, qubit in enumerate(self.active)) for part in string[:2])
        return PauliString(x, z, string.quarters)

    def pivot(self, string: PauliString) -> int | None:
        """The qubit whose Z a virtual string becomes when it is measured, or None if the frame fixes its outcome."""
        return next(ones(string.x & ~self.active_bits or string.x or string.z & self.active_bits), None)

    @cached_property
    def real(self) -> Tableau:
        """X and Z on each virtual qubit in turn, as strings on the real qubits, but for their phases."""
        found = [[0, 0] for _ in self.rows]
        for place, row in enumerate(self.rows):
            for side, part in enumerate((row.z, row.x)):
                for qubit in ones(part):
                    found[2 * qubit + side][1 - place % 2] |= 1 << place // 2
        return tuple(PauliString(x, z) for x, z in found)

    @cached_property
    def key(self) -> frozenset[int]:
        """The stabilizers, without signs. Frames that agree in these can describe the same states."""
        dormant = (self.real[2 * qubit + 1] for qubit in range(self.width) if not self.active_bits >> qubit & 1)
        return frozenset(echelon_form([each.x << self.width | each.z for each in dormant]))


def ones(bits: int) -> Iterator[int]:
    """Yield the places of the bits that are 1, from the lowest."""
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def echelon_form(vectors: list[int]) -> list[int]:
    """Return the one basis of their span in which no vector has the highest bit of another."""
    basis: dict[int, int] = {}
    for vector in vectors:
        while (top := vector.bit_length() - 1) in basis:
            vector ^= basis[top]
        if vector:
            basis[top] = vector
    lower = 0
    for top in sorted(basis):
        for other in ones(basis[top] & lower):
            basis[top] ^= basis[other]
        lower |= 1 << top
    return sorted(basis.values())


@lru_cache(maxsize=16)
def first_frame(width: int) -> CliffordFrame:
    return CliffordFrame(tuple(PauliString(*each) for n in range(width) for each in ((1 << n, 0), (0, 1 << n))), ())


@lru_cache(maxsize=_REMEMBERED)
def after_gate(frame: CliffordFrame, undoing: Tableau, qubits: tuple[int, ...]) -> CliffordFrame:
    """Apply a Clifford gate, which is given by the tableau of its inverse."""
    rows = list(frame.rows)
    for place, image in enumerate(undoing):
        rows[2 * qubits[place // 2] + place % 2] = frame.virtual(image, qubits)
    return CliffordFrame(tuple(rows), frame.active)


@lru_cache(maxsize=_REMEMBERED)
def activated(frame: CliffordFrame, string: PauliString, qubit: int) -> CliffordFrame:
    """Make a virtual string, which has X or Y on this dormant qubit, the X of a new active one."""
    return CliffordFrame(_pivoted(frame.rows, string, qubit), (*frame.active, qubit))


@lru_cache(maxsize=_REMEMBERED)
def measured(frame: CliffordFrame, string: PauliString, qubit: int) -> CliffordFrame:
    """Make a virtual string the Z of a qubit, which is then dormant. The string has X or Y on it, or it is active."""
    rows = frame.rows
    if not string.x >> qubit & 1:
        rows, string = tuple(_exchanged(row, qubit) for row in rows), _exchanged(string, qubit)
    rows = tuple(_exchanged(row, qubit) for row in _pivoted(rows, string, qubit))
    return CliffordFrame(rows, tuple(each for each in frame.active if each != qubit))


def _pivoted(rows: Tableau, string: PauliString, qubit: int) -> Tableau:
    """Take `string` as a qubit's new X. Any other X or Z that anticommutes with it is multiplied by that qubit's Z."""
    bit, found = 1 << qubit, []
    for row in rows:
        rest = row.times(string) if row.x & bit else row
        anticommutes = ((rest.x & string.z) ^ (rest.z & string.x)).bit_count() % 2
        rest = rest._replace(z=rest.z ^ bit) if anticommutes != bool(rest.z & bit) else rest
        found.append(rest.times(PauliString(x=bit)) if row.x & bit else rest)
    return tuple(found)


def _exchanged(string: PauliString, qubit: int) -> PauliString:
    """Exchange X and Z on one qubit."""
    x, z = string.x & 1 << qubit, string.z & 1 << qubit
    return (
        PauliString(string.x ^ x ^ z, string.z ^ x ^ z, (string.quarters + 2 * bool(x & z)) % 4) if x or z else string
    )


@lru_cache(maxsize=1024)
def generators_in(frame: CliffordFrame, other: CliffordFrame) -> Tableau:
    """Return X and Z on each virtual qubit of `other` in turn, as strings on those of `frame`."""
    return tuple(
        _translated(each, frame).times(PauliString(), -_translated(each, other).quarters) for each in other.real
    )


def _translated(string: PauliString, frame: CliffordFrame) -> PauliString:
    qubits = tuple(ones(string.x | string.z))
    x, z = (sum((part >> qubit & 1) << place for place, qubit in enumerate(qubits)) for part in string[:2])
    return frame.virtual(PauliString(x, z), qubits)
