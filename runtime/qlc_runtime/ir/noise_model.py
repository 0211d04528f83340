"""A circuit-level noise model: an error rate for each kind of operation, and for single gates (docs/noise.md)."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping

from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.record import Record
from qlc_runtime.ir.gates import GATES, U

DEFAULT_RATE = 0.001
"""The model of a decoder, and of a search for faults, if the program names no channel and none is given."""
_BY_WIDTH = {1: "one", 2: "two", 3: "three"}
_KINDS = ("new", *_BY_WIDTH.values(), "meas", "idle")
_GATE_NAMES = {name: name for name in sorted(["I", *GATES, U.name])} | {"CNOT": "CX"}
_PAULIS = ("I", "X", "Y", "Z")
_EXAMPLES = "as in 0.001, or two=0.001,meas=0.01, or 0.001,one=0,T=0.01"


class NoiseModel(Record):
    rates: Mapping[str, float]
    """The rate of every kind, and of each gate that the model names."""

    def gate_rate(self, name: str, qubits: int) -> float:
        """A gate's own rate, or that of `T` for `Tdg` and of `S` for `Sdg`, or else that of its kind."""
        of_its_kind = 0.0 if name in _PAULIS else self.rates[_BY_WIDTH[qubits]]
        return self.rates.get(name, self.rates.get(name.removesuffix("dg"), of_its_kind))


def read_model(given: object) -> NoiseModel:
    """Read a model from the text of `--noise`, a rate for all kinds, or a mapping of kinds and gates to rates."""
    rates: dict[str | None, float] = {}
    for name, rate, part in _parts(given):
        if name is not None and name not in _KINDS and name not in _GATE_NAMES:
            raise UsageError(
                f"in the noise model, {part:.80} names no kind or gate; the kinds are {', '.join(_KINDS)},"
                f" and the gates {', '.join(_GATE_NAMES)}"
            )
        if isinstance(rate, bool) or not isinstance(rate, numbers.Real):
            raise UsageError(
                f"in the noise model, {part:.80} has no rate; a model is a rate from 0 to 1 for all kinds, and"
                f" KIND=RATE for exceptions, {_EXAMPLES}"
            )
        if not (rate <= 1 and not rate < 0):
            raise UsageError(f"in the noise model, {part:.80} is no probability; a rate is from 0 to 1")
        if (key := name and _GATE_NAMES.get(name, name)) in rates:
            raise UsageError(f"in the noise model, {part:.80} gives {key or 'all kinds'} a second rate; give one")
        rates[key] = float(rate)
    general = rates.get(None, 0.0)
    return NoiseModel(dict.fromkeys(_KINDS, general) | {name: rate for name, rate in rates.items() if name})


def _parts(given: object) -> Iterator[tuple[str | None, object, str]]:
    """Yield the name of each part (None for the bare rate), its rate, and the part as a message quotes it."""
    if isinstance(given, str):
        for part in given.split(","):
            name, equals, rate = part.rpartition("=")
            yield name.strip() if equals else None, _number(rate), repr(part.strip())
    elif isinstance(given, Mapping):
        yield from ((str(name), rate, f"{name!r}: {rate!r}") for name, rate in given.items())
    else:
        yield None, given, repr(given)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
