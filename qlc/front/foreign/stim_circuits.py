"""Translates a Stim circuit into a `.ql` function from a list of qubits to that list and the measurement record.

Each qubit is a variable that is updated in place, and `r` is the record so far, with the latest bit first. `s0`, `s1`,
... add up the `SHIFT_COORDS`. A gate that the language lacks is replaced by Stim's own decomposition.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import stim

from qlc.front.foreign.errors import Untranslatable

_GATES = {"S_DAG": "Sdg", "SQRT_X": "SX"} | {
    name: name for name in ["I", "X", "Y", "Z", "H", "S", "CX", "CY", "CZ", "SWAP"]
}
_CHANNELS = {
    "X_ERROR": "_bit_flip",
    "Z_ERROR": "_phase_flip",
    "DEPOLARIZE1": "_depolarize",
    "DEPOLARIZE2": "_depolarize2",
    "PAULI_CHANNEL_1": "_pauli_channel",
    "PAULI_CHANNEL_2": "_pauli_channel2",
}
_WITHOUT_EFFECT = "QUBIT_COORDS", "OBSERVABLE_INCLUDE", "I_ERROR", "II_ERROR", "II"
_UNDER_A_BIT = {"CX": "X", "CY": "Y", "CZ": "Z", "XCZ": "X", "YCZ": "Y"}
_MOST_QUBITS = 100_000
_START = """let rec walk (k : int) (b :: earlier) : bit = if k == 0 then b else walk (k - 1) earlier in
let back (k : int) r : bit = match _pick [k] (-1) r with inl (b :: _, _) -> b | _ -> walk k r in
let r : list bit = [] in
"""


def to_ql(text: str, title: str) -> str:
    try:
        circuit = stim.Circuit(text + "\n")  # Without the newline, Stim never finds the end of an open tag.
    except (ValueError, IndexError) as error:
        raise Untranslatable(" ".join(str(error).split())) from None
    if circuit.num_qubits > _MOST_QUBITS:
        raise Untranslatable(f"it has more than {_MOST_QUBITS:,} qubits")
    writer = _Writer(circuit)
    try:
        steps = "\n".join(writer.block(circuit))
    except RecursionError:
        raise Untranslatable("its `REPEAT` blocks are nested too deeply") from None
    start = _START + "".join(f"let {shift} = 0.0 in " for shift in writer.shifts)
    record = "rev r" if circuit.num_measurements else ""
    return _on_a_list(title, writer.qubits, start + steps, record)


def _on_a_list(title: str, qubits: Sequence[str], steps: str, bits: str) -> str:
    """Return a function that does steps in place on a list of qubits, and returns them and any `bits`."""
    listed, title = f"[{', '.join(qubits)}]", re.sub(r'["{}\s]', " ", title)
    message = f"{title} takes a list of {len(qubits)} qubit{'' if len(qubits) == 1 else 's'}, and this one has {{}}"
    return "\n".join([
        "let circuit (qs : list qbit) = match qs with",
        f"| {listed} ->",
        f"{steps} ({listed}, {bits})" if bits else f"{steps} {listed}",
        f'| qs -> fail "{message}" [length qs]',
    ])  # fmt: skip


def _dimensions(circuit: stim.Circuit) -> int:
    """The most coordinates that a `SHIFT_COORDS` has."""
    found, todo = 0, [circuit]
    while todo:
        for item in todo.pop():
            if isinstance(item, stim.CircuitRepeatBlock):
                todo.append(item.body_copy())
            elif item.name == "SHIFT_COORDS":
                found = max(found, len(item.gate_args_copy()))
    return found


def _real(value: float) -> str:
    return f"({float(value)!r})"


def _on(function: str, targets: Sequence[stim.GateTarget]) -> str:
    return f"{function} @ ({', '.join(f'q{target.value}' for target in targets)});"


class _Writer:
    def __init__(self, circuit: stim.Circuit) -> None:
        self.qubits = [f"q{number}" for number in range(circuit.num_qubits)]
        self.shifts = [f"s{number}" for number in range(_dimensions(circuit))]
        self.measurements = 0
        """The length of the record, in the first iteration of each open `REPEAT`."""

    def block(self, circuit: stim.Circuit) -> Iterator[str]:
        has_error = False
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                state, before = f"({', '.join([*self.qubits, *self.shifts, 'r'])})", self.measurements
                body = "\n".join(self.block(item.body_copy()))
                self.measurements += (item.repeat_count - 1) * (self.measurements - before)
                yield f"repeat {item.repeat_count} (fun {state} ->\n{body} {state}) @ {state};"
                has_error = False
            elif item.name == "ELSE_CORRELATED_ERROR" and not has_error:
                raise Untranslatable("an `ELSE_CORRELATED_ERROR` does not follow an `E`, or a `REPEAT` parts the two")
            else:
                has_error |= item.name == "E"
                yield from self.instruction(item)

    def instruction(self, item: stim.CircuitInstruction) -> Iterator[str]:
        name, numbers, targets = item.name, item.gate_args_copy(), item.targets_copy()
        arguments = list(map(_real, numbers))
        if name == "DETECTOR":
            shifted = [f"{each} + {shift}" for each, shift in zip(arguments, self.shifts, strict=False)]
            parity = " xor ".join(map(self.bit, targets)) or "0"
            yield f"let () = _detector [{', '.join([*shifted, *arguments[len(shifted) :]])}] ({parity}) in"
        elif name == "SHIFT_COORDS":
            yield from (f"let {s} = {s} + {step} in" for s, step in zip(self.shifts, arguments, strict=False))
        elif name == "TICK":
            yield f"barrier @ ({', '.join(self.qubits)});" if self.qubits else ""
        elif name in ("E", "ELSE_CORRELATED_ERROR"):
            yield f"let e = _flip {arguments[0]}{'' if name == 'E' else ' && not erred'} in"
            yield f"let erred = e{'' if name == 'E' else ' || erred'} in"
            yield from (_on(f"(if e then {target.pauli_type} else id)", [target]) for target in targets)
        elif name not in _WITHOUT_EFFECT:
            for group in item.target_groups():
                yield from self.operation(name, numbers, group)

    def operation(self, name: str, numbers: list[float], group: list[stim.GateTarget]) -> Iterator[str]:
        """Translate an instruction on one qubit, one pair or one Pauli product."""
        if any(target.is_sweep_bit_target for target in group):
            raise Untranslatable(f"a `{name}` has a `sweep` bit; pass a bit to a function of your own instead")
        if any(target.is_measurement_record_target for target in group):
            yield from self.feedback(name, group)
        elif name in _GATES:
            yield _on(_GATES[name], group)
        elif name in _CHANNELS:
            yield _on(" ".join([_CHANNELS[name], *map(_real, numbers)]), group)
        elif name == "Y_ERROR":
            yield _on(f"_pauli_channel 0.0 {_real(numbers[0])} 0.0", group)
        elif name == "R":
            yield _on("reset", group)
        elif name == "MPAD":
            yield self.record(str(group[0].value), numbers)
        elif name in ("M", "MR"):
            qubit = f"q{group[0].value}"
            yield f"let b = meas {qubit} in let {qubit} = {'_noiseless new b' if name == 'M' else 'new 0'} in"
            yield self.record("not b" if group[0].is_inverted_result_target else "b", numbers)
        elif name.startswith("HERALDED_"):
            errors = numbers if name == "HERALDED_PAULI_CHANNEL_1" else [numbers[0] / 4] * 4
            strengths = " ".join(map(_real, [0, 0, 0, *errors, *[0] * 8]))
            yield f"let h = _noiseless new 0 in _pauli_channel2 {strengths} @ (h, q{group[0].value});"
            yield self.record("_noiseless meas h", [])
        else:
            yield from self.decomposed(name, numbers, group)

    def feedback(self, name: str, group: list[stim.GateTarget]) -> Iterator[str]:
        first, second = group
        control, target = (second, first) if second.is_measurement_record_target else (first, second)
        if name != "CZ" and (target.is_measurement_record_target or (control is first) != name.startswith("C")):
            raise Untranslatable(f"a `{name}` would change a bit of the measurement record")
        if target.is_qubit_target:
            yield _on(f"(if {self.bit(control)} then {_UNDER_A_BIT[name]} else id)", [target])

    def decomposed(self, name: str, numbers: list[float], group: list[stim.GateTarget]) -> Iterator[str]:
        """Translate what Stim can write with H, S, CX, M and R. The probability of a wrong result goes on the M."""
        if stim.gate_data(name).takes_pauli_targets:
            group = [each for target in group for each in (stim.target_combiner(), target)][1:]
        alone = stim.Circuit()
        # Stim would leave the `!` of an `MX` on the gates around it.
        inverts = sum(each.is_inverted_result_target for each in group if each.is_qubit_target) % 2
        alone.append(name, [each.value if each.is_qubit_target else each for each in group])
        try:
            pieces = alone.decomposed()
        except ValueError as error:
            raise Untranslatable(f"`{alone}` has no meaning: {' '.join(str(error).split())}") from None
        for piece in pieces:
            if piece.name == name:
                raise Untranslatable(f"qlc does not know `{name}`")
            for part in piece.target_groups():
                yield from self.operation(piece.name, numbers if piece.name in ("M", "MPAD") else [], part)
        if inverts:
            yield "let b :: earlier = r in let r = not b :: earlier in"

    def record(self, bit: str, wrong: list[float]) -> str:
        self.measurements += 1
        return f"let r = (({bit}){f' xor _flip {_real(wrong[0])}' if any(wrong) else ''}) :: r in"

    def bit(self, target: stim.GateTarget) -> str:
        if -target.value > self.measurements:
            raise Untranslatable(f"`rec[{target.value}]` looks back to before its first measurement")
        return f"back {-target.value - 1} r"
