"""Takes tables through the steps of a sim program. A subclass says what becomes of chance, of noise and of loops.

A guarded Pauli gate changes only the rows' own strings. Any other guarded step splits a table by its guard, and tables
are joined again once their frames have the same stabilizers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge, most_amplitudes
from qlc_runtime.engines.near_clifford import amplitudes, frames
from qlc_runtime.engines.near_clifford.frames import CliffordFrame, ones
from qlc_runtime.engines.near_clifford.gates import SplitGate, pauli_string, split_gate
from qlc_runtime.engines.near_clifford.steps import in_kept_shots, prepared
from qlc_runtime.engines.near_clifford.table import Bit, Places, Table
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.steps import Guard, SimProgram, Slot, Step
from qlc_runtime.ir.channels import PauliErrors
from qlc_runtime.ir.clifford import PauliString
from qlc_runtime.results.columns import Array, computed
from qlc_runtime.results.decoder import compute

_Guarded: TypeAlias = sim.Apply | sim.Noise | sim.Measure | sim.Reset | sim.Bernoulli


class Prepared:
    """A sim program, ready for any number of walks."""

    def __init__(self, program: SimProgram) -> None:
        self.decoder, self.leaves, self.width = program.decoder, program.leaves, max(1, program.width)
        self.steps = prepared(program)
        self.in_kept_shots = in_kept_shots(program, self.steps)


class Walk(ABC):
    least_dropped = 0.0
    """The share of a table's rows that must be bound to be discarded, before they are taken out."""

    def __init__(self, program: Prepared, listener: Listener) -> None:
        self.program, self.listener, self.places = program, listener, Places(program.width)
        self.work = 0
        """The amplitudes that have been worked on."""
        self.widest = 0
        """The most qubits that have been active."""

    @abstractmethod
    def choose(self, table: Table, zeros: Any, ones: Any) -> Any:
        """Return an outcome for each row, given the columns of their probabilities. The table may get other rows."""

    @abstractmethod
    def toss(self, table: Table) -> Bit:
        """Return a fair coin for each row."""

    @abstractmethod
    def add_noise(self, step: sim.Noise, table: Table) -> list[Table]: ...

    @abstractmethod
    def loop(self, step: sim.Loop, tables: list[Table]) -> list[Table]: ...

    @abstractmethod
    def join(self, tables: list[Table]) -> list[Table]:
        """Return the rows of some tables, whose frames have the same stabilizers, in as few as is worth while."""

    def discard(self, count: int) -> None:  # noqa: B027
        """A hook to count the rows that are dropped early."""

    def after_step(self, step: Step, tables: list[Table]) -> list[Table]:
        """A hook to watch the costs, and to merge rows."""
        return tables

    def run(self, start: Table) -> list[Table]:
        return self.block(self.program.steps, [start], is_outermost=True)

    def block(self, steps: Sequence[Step], tables: list[Table], *, is_outermost: bool = False) -> list[Table]:
        guard: Guard = True
        for number, step in enumerate(steps):
            if type(step) is sim.Compute:
                for table in tables:
                    self.compute(step, table)
                if (value := self.program.in_kept_shots.get(step.slot)) is not None:
                    tables = [table for table in tables if self.keeps_any(table, step.slot, value)]
            elif type(step) is sim.Free:
                for table in tables:
                    self.free(step, table)
            elif type(step) is sim.Loop:
                tables = self.regrouped(self.loop(step, self.regrouped(tables)))
            else:
                assert isinstance(step, _Guarded)
                if step.guard is not guard or type(step) is sim.Reset:
                    tables, guard = self.regrouped(tables, step.guard), step.guard
                tables = [after for table in tables for after in self.guarded(step, table)]
            tables = self.after_step(step, tables)
            if is_outermost and not number % 32:
                self.listener.progress(number / len(steps), f"{sum(each.size for each in tables):,} rows")
        return tables

    def regrouped(self, tables: list[Table], guard: Guard = True) -> list[Table]:
        """Join the tables that can be, other than those that this guard would part again."""
        if len(tables) < 2:
            return tables
        groups: dict[Hashable, list[Table]] = {}
        frames_differ = any(table.frame is not tables[0].frame for table in tables)
        for table in tables:
            key = frames_differ and table.frame.key, guard is not True and table.slots[guard] is True
            groups.setdefault(key, []).append(table)
        return [table for group in groups.values() for table in self.join(group)]

    def align(self, table: Table, frame: CliffordFrame) -> None:
        """Describe a table's rows in another frame, which has the same stabilizers."""
        if (old := table.frame) is frame:
            return
        generators, changes = frames.generators_in(old, frame), list[tuple[int, Bit]]()
        for qubit in range(frame.width):
            x, z = generators[2 * qubit : 2 * qubit + 2]
            is_active = bool(frame.active_bits >> qubit & 1)
            if not is_active and z.is_negative:
                changes.append((1 << qubit, Bit(True)))
            for bit, source in (qubit, z), (frame.width + qubit, x if is_active else PauliString()):
                was_used = bit < frame.width or old.active_bits >> qubit & 1
                if differing := old.anticommuting(source) ^ (1 << bit if was_used else 0):
                    changes.append((1 << bit, table.parity(differing)))
        for bit, where in changes:
            table.flip(bit, where)
        if frame.active:
            xs, zs = ([old.on_amplitudes(generators[2 * each + side]) for each in frame.active] for side in (0, 1))
            table.states = amplitudes.in_other_basis(table.states, xs, zs)
        table.frame = frame

    def settle(self, table: Table, gauges: frozenset[int]) -> None:
        """Decide the coin that is the sum of these gauges. The bit that they flipped is then a plain column."""
        if gauges:
            place, *others = gauges
            for other in others:
                table.gauges[other] ^= table.gauges[place]
            gauge = table.gauges.pop(place)
            table.apply_gauge(gauge, self.choose(table, 0.5, 0.5))

    def settled(self, table: Table, operands: Sequence[Any]) -> list[Any]:
        """Return the columns of some slots and constants."""
        for each in operands if table.gauges else ():
            if type(each) is Slot:
                self.settle(table, table.slot(each).gauges)
        return [table.slots[each] if type(each) is Slot else each for each in operands]

    def parted(self, table: Table, slot: Slot) -> dict[bool, Table]:
        """Split a table by the value of a slot, which is then a constant in each part."""
        (column,) = self.settled(table, [slot])
        if not isinstance(column, np.ndarray) or (count := np.count_nonzero(column)) in (0, table.size):
            parts = {bool(count if isinstance(column, np.ndarray) else column): table}
        else:
            parts = {True: table.only(np.flatnonzero(column)), False: table.only(np.flatnonzero(~column))}
        for value, part in parts.items():
            part.slots[slot] = value
        return parts

    def keeps_any(self, table: Table, slot: Slot, value: bool) -> bool:
        (column,) = self.settled(table, [slot])
        is_kept = np.broadcast_to(column == value, table.size)
        if (count := table.size - int(np.count_nonzero(is_kept))) >= max(1, self.least_dropped * table.size):
            self.discard(count)
            table.keep(np.flatnonzero(is_kept))
            table.slots[slot] = value
        return table.size > 0

    def compute(self, step: sim.Compute, table: Table) -> None:
        bits = [table.slot(each) if type(each) is Slot else Bit(each) for each in step.operands]
        constants = [bit for bit in bits if type(bit.column) is bool and not bit.gauges]
        if step.kind in ("copy", "not", "xor"):
            found = bits[0] if step.kind == "copy" else bits[0] ^ (Bit(True) if step.kind == "not" else bits[1])
        elif step.kind == "and" and constants:
            found = bits[bits[0] is constants[0]] if constants[0].column else Bit(False)
        elif np.ndarray in map(type, columns := self.settled(table, step.operands)):
            found = Bit(computed(step.kind, columns, table.size))
        else:
            found = Bit(compute(step.kind, columns))
        table.assign(step.slot, found)

    def free(self, step: sim.Free, table: Table) -> None:
        """A qubit that is dropped is reset, so that tables which differ only there can be joined."""
        for place in step.places:
            if isinstance(place, int):
                self.reset(place % self.program.width, table)
            elif place in table.slots:
                table.free(place)

    def guarded(self, step: _Guarded, table: Table) -> list[Table]:
        if step.guard is True:
            return self.take(step, table)
        if type(step) is sim.Apply and (pauli := split_gate(step.matrix).pauli) is not None:
            table.flip(table.frame.as_bits(table.frame.virtual(pauli, self.qubits(step))), table.slot(step.guard))
            return [table]
        parts = self.parted(table, step.guard)
        if False in parts and isinstance(step, sim.Measure | sim.Bernoulli):
            parts[False].assign(step.slot, Bit(False))
        return [after for value, part in parts.items() for after in (self.take(step, part) if value else [part])]

    def qubits(self, step: Step) -> tuple[int, ...]:
        return tuple([wire % self.program.width for wire in sim.wires_of(step)])

    def take(self, step: Step, table: Table) -> list[Table]:
        match step:
            case sim.Apply():
                self.apply(split_gate(step.matrix), self.qubits(step), table)
            case sim.Noise():
                return self.add_noise(step, table)
            case sim.Measure(wire, slot):
                table.assign(slot, self.measure(wire % self.program.width, table))
            case sim.Reset(wire):
                self.reset(wire % self.program.width, table)
            case sim.Bernoulli(probability, slot):
                is_fair = abs(probability - 0.5) < 1e-15
                table.assign(
                    slot, self.toss(table) if is_fair else Bit(self.choose(table, 1 - probability, probability))
                )
        return [table]

    def apply(self, gate: SplitGate, qubits: tuple[int, ...], table: Table) -> None:
        for generator in gate.generators:
            if dormant := (string := table.frame.virtual(generator, qubits)).x & ~table.frame.active_bits:
                self.activate(string, next(ones(dormant)), table)
        frame = table.frame
        strings = [frame.virtual(generator, qubits) for generator in gate.generators]
        if any((each.x | each.z) & frame.active_bits for each in strings):  # Otherwise the sum is only a phase.
            for string in strings if table.gauges else ():
                self.settle(table, table.parity(frame.anticommuting(string)).gauges)
            states, signs = table.variants([table.parity(frame.anticommuting(each)).column for each in strings])
            terms = [
                (each, frame.on_amplitudes(frame.virtual(string, qubits)), bits) for each, string, bits in gate.terms
            ]
            self.charge(states, len(terms))
            table.set_states(amplitudes.after_sum(states, terms, signs))
        if gate.undoing:
            table.frame = frames.after_gate(frame, gate.undoing, qubits)

    def charge(self, states: Array, passes: int) -> None:
        self.work += states.size * passes
        if states.size > most_amplitudes():
            raise TooLarge(f"the states of {states.shape[1].bit_length() - 1} active qubits do not fit in memory")

    def activate(self, string: PauliString, qubit: int, table: Table) -> None:
        frame = table.frame
        table.flip(frame.as_bits(string) ^ 1 << qubit, table.parity(1 << qubit))
        self.charge(table.states, 2)
        table.frame, table.states = frames.activated(frame, string, qubit), np.hstack([table.states, 0 * table.states])
        self.widest = max(self.widest, len(table.frame.active))

    def measure(self, qubit: int, table: Table) -> Bit:
        """Measure a real qubit. If the outcome is open, its Z first becomes that of a dormant qubit."""
        frame = table.frame
        string = frame.rows[2 * qubit + 1]
        if (pivot := frame.pivot(string)) is None:
            return table.parity(string.z) ^ Bit(string.is_negative)
        if pivot in frame.active:
            self.release(string, pivot, table)
        else:
            table.flip(frame.as_bits(string), table.parity(1 << pivot))
            table.flip(1 << pivot, self.toss(table))
        table.frame = frames.measured(frame, string, pivot)
        return table.parity(1 << pivot)

    def release(self, string: PauliString, pivot: int, table: Table) -> None:
        """Measure a string that acts on the amplitudes, and leave its outcome in the X bit of the pivot."""
        frame = table.frame
        x, z = 1 << pivot, 1 << frame.width + pivot
        sign = table.parity(frame.anticommuting(string))
        table.flip(frame.as_bits(string), table.parity(x if string.x & x else z))
        table.clear(x | z)
        table.flip(x, sign)
        self.charge(table.states, 4)
        states, probabilities = amplitudes.after_measuring(
            table.states, frame.on_amplitudes(string), frame.active.index(pivot)
        )
        outcomes = self.choose(table, *(each[table.which] for each in probabilities))
        table.flip(x, Bit(outcomes))
        table.states, table.which = states, 2 * table.which + outcomes
        table.set_states(table.variants([])[0])

    def reset(self, qubit: int, table: Table) -> None:
        outcome = self.measure(qubit, table)
        table.flip(table.frame.as_bits(table.frame.rows[2 * qubit]), outcome)

    def add_errors(self, step: sim.Noise, table: Table, rows: Any, errors: Array) -> None:
        """Give each of these rows the error with its number. A row that is named twice gets its last."""
        masks = _error_words(table.frame, step.errors, self.qubits(step), len(table.words))
        for word, mask in zip(table.words, masks, strict=True):
            if mask.any():
                word[rows] ^= mask[errors]


@lru_cache(maxsize=1 << 14)
def _error_words(frame: CliffordFrame, errors: PauliErrors, qubits: tuple[int, ...], words: int) -> Array:
    bits = (frame.as_bits(frame.virtual(pauli_string(letters), qubits)) for letters, _ in errors)
    return np.frombuffer(b"".join(each.to_bytes(8 * words, "little") for each in bits), "<u8").reshape(-1, words).T
