"""The statements of a protocol, and their source text. `support.density` has their meaning.

A condition is `0`, `1` or the name of a bit, or a tuple of an operator and its operands.
"""

from typing import NamedTuple

from support.generator.scope import listed

BITS = "x", "y", "z"


class Angle(NamedTuple):
    base: float
    terms: list = ()
    """Pairs of a condition and what it adds to the angle."""


class Apply(NamedTuple):
    gate: str
    qubits: list
    angles: list = ()


class Named(NamedTuple):
    channel: str
    strengths: tuple
    qubits: list


class Idle(NamedTuple):
    qubits: list


class Exchange(NamedTuple):
    """Two qubits trade their names. That is no gate."""

    first: str
    second: str


class Make(NamedTuple):
    qubit: str
    condition: object


class Read(NamedTuple):
    bit: str
    qubit: str


class Reset(NamedTuple):
    qubit: str


class Drop(NamedTuple):
    qubit: str


class Draw(NamedTuple):
    bit: str
    probability: float


class Store(NamedTuple):
    bit: str
    condition: object


class Select(NamedTuple):
    condition: object


class Branch(NamedTuple):
    condition: object
    then: list
    otherwise: list


class Repeat(NamedTuple):
    count: int
    body: list


class Until(NamedTuple):
    """Runs its body once, and again until the condition holds."""

    body: list
    condition: object


class Quiet(NamedTuple):
    body: list


class Inverse(NamedTuple):
    body: list


class Scratch(NamedTuple):
    """Runs its body with the ancilla `s`."""

    body: list


class Barrier(NamedTuple):
    qubits: list


class Detect(NamedTuple):
    condition: object
    coordinates: list


class Correct(NamedTuple):
    """Corrects a parity into a variable of its own, outside all blocks."""

    bit: str
    condition: object


class Marked(NamedTuple):
    """A statement with a number in a comment before it, by which a place in the source leads back to it."""

    number: int
    statement: object


def source_of(statements, returned):
    plain = (getattr(each, "statement", each) for each in statements)
    qubits = sorted({each.qubit for each in plain if isinstance(each, Make)} - {"e"})
    start = "".join(f"let {bit} : bit = 0 in " for bit in BITS)
    lines = "".join(f"{_text(each, qubits, BITS)}\n" for each in statements)
    return f'import "std/noise.ql"\nimport "std/qec.ql"\nlet main =\n{start}\n{lines}({listed(returned)})\n'


def _condition(condition):
    match condition:
        case ("not", operand):
            return f"(not {_condition(operand)})"
        case (sign, left, right):
            return f"({_condition(left)} {sign} {_condition(right)})"
    return condition


def _angle(angle):
    terms = "".join(f" + (if {_condition(condition)} then {step} else 0.0)" for condition, step in angle.terms)
    return f"({angle.base}{terms})"


def _text(statement, qubits, bits):
    """Write a statement of a block that takes and gives these qubits and bits."""
    every, quantum = f"({listed([*qubits, *bits])})", f"({listed(qubits)})"

    def steps(body, qubits=qubits, bits=bits):
        return "".join(_text(each, qubits, bits) for each in body)

    match statement:
        case Apply(gate, some, angles):
            return f"{' '.join([gate, *map(_angle, angles)])} @ ({listed(some)}); "
        case Named(channel, strengths, some):
            return f"{channel} {' '.join(map(str, strengths))} @ ({listed(some)}); "
        case Idle(some):
            return f"idle @ ({listed(some)}); "
        case Exchange(first, second):
            return f"let ({first}, {second}) = ({second}, {first}) in "
        case Make(qubit, condition):
            return f"let {qubit} = new {_condition(condition)} in "
        case Read(bit, qubit):
            return f"let {bit} = meas {qubit} in "
        case Reset(qubit):
            return f"reset @ {qubit}; "
        case Drop(qubit):
            return f"let _ = {qubit} in "
        case Draw(bit, probability):
            return f"let {bit} = flip {probability} in "
        case Store(bit, condition):
            return f"let {bit} = {_condition(condition)} in "
        case Select(condition):
            return f"let () = postselect {_condition(condition)} in "
        case Marked(number, inner):
            return f"(* {number} *) {_text(inner, qubits, bits)}"
        case Barrier(some):
            return f"barrier @ ({listed(some)}); "
        case Detect(condition, coordinates):
            return f"let () = {f'detector_at {coordinates}' if coordinates else 'detector'} {_condition(condition)} in "
        case Correct(bit, condition):
            return f"let {bit} = corrected {_condition(condition)} in "
        case Branch(condition, then, otherwise):
            value = f"if {_condition(condition)} then ({steps(then)}{every}) else ({steps(otherwise)}{every})"
        case Repeat(count, body):
            value = f"repeat {count} (fun {every} -> {steps(body)}{every}) {every}"
        case Until(body, condition):
            value = f"(let rec go {every} = {steps(body)}if {_condition(condition)} then {every} else go {every} in go {every})"
        case Quiet(body):
            value = f"noiseless (fun {every} -> {steps(body)}{every}) {every}"
        case Inverse(body):
            return f"adjoint (fun {quantum} -> {steps(body, bits=())}{quantum}) @ {quantum}; "
        case Scratch(body):
            return f"with_scratch 1 (fun ([s], {quantum}) -> {steps(body, [*qubits, 's'], ())}([s], {quantum})) @ {quantum}; "
    return f"let {every} = {value} in "
