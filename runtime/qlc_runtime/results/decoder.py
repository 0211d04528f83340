"""Result decoders: the classical post-processing that maps a circuit's measured bits to the value of its program.

A decoder is data: a list of nodes, each of which refers to earlier ones. Every compiled file stores one as JSON, which
docs/formats.md describes.
"""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS, NumberFault, calculate
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.memory import require_room_for
from qlc_runtime.base.record import Record
from qlc_runtime.ir.data import Pair, Value, either, make_list
from qlc_runtime.ir.error_model import ErrorModel
from qlc_runtime.ir.flat import CONTAINERS, SOURCES, Node
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.results import stored_types
from qlc_runtime.results.stored_types import earlier

T = TypeVar("T")
FORMATS = 1, 2, 3, 4, 5, 6
"""The stored formats. A file gets the lowest that will do.

Format 2 adds comparisons, 3 adds declared types and more functions, 4 a controller's outputs, 5 the flag of
discarded shots, and 6 error models.
"""
_FROM_FORMAT_3 = {"tan", "atan", "atan2", "exp", "log"}
_NAMED = {"true": True, "false": False, "none": None}
_KINDS = "bit", "int", "real"
_MOST_PARTS = 5_000_000


class Decoded(NamedTuple):
    counts: Counter[Any]
    unfinished: int
    discarded: int


class ResultDecoder(Record):
    type: str
    value_type: ValueType
    registers: Sequence[tuple[str, int]]
    nodes: Sequence[Node]
    value: int
    unfinished: int
    discarded: int | None = None
    """The node that flags a discarded shot, if there can be any. A shot that has both flags is unfinished."""
    detectors: Sequence[int] | None = None
    """The nodes of the detectors that fired, if a run is to keep them. No file has these."""
    outputs: Sequence[str] | None = None
    """For a controller, which has no registers: whether each thing that it gives out is a `bit`, `int` or `real`."""

    @property
    def width(self) -> int:
        return sum(size for _, size in self.registers)

    @property
    def places(self) -> list[int]:
        """The indices of the classical bits that the decoder reads."""
        return list({node.place: None for node in self.nodes if node.kind == "clbit"})

    @property
    def parts(self) -> int:
        """An upper bound on the size of the value, written out as a tree."""
        sizes: list[int] = []
        for kind, operands, _, constant in self.nodes:
            inner = sum(map(sizes.__getitem__, operands)) if kind in CONTAINERS else 0
            sizes.append(1 + inner + (constant.bit_length() >> 6 if isinstance(constant, int) else 0))
        return sizes[self.value]

    @property
    def error_models(self) -> list[ErrorModel]:
        return [node.constant for node in self.nodes if type(node.constant) is ErrorModel]

    def with_decoder(self, decoder: object) -> ResultDecoder:
        """Return a copy in which this one of sinter's decoders reads the error models."""
        models = {model: model.with_decoder(decoder) for model in self.error_models}
        return self.replace(
            nodes=[node._replace(constant=models.get(node.constant, node.constant)) for node in self.nodes]
        )

    def without_value(self) -> ResultDecoder:
        """Return a decoder that only tells the shots that have a value from those that have none."""
        nodes = [Node("constant") if node.kind in CONTAINERS else node for node in self.nodes]
        return self.replace(value_type=ValueType("unit"), nodes=[*nodes, Node("constant")], value=len(nodes))

    def decode_bits(self, outcomes: Mapping[int, int]) -> Decoded:
        """Decode and count outcomes. Bit i of an outcome is classical bit i."""
        mask = sum(1 << place for place in self.places)
        relevant: Counter[int] = Counter()
        for outcome, shots in outcomes.items():
            relevant[outcome & mask] += shots
        return self.count(relevant)

    def count(self, outcomes: Mapping[Any, int]) -> Decoded:
        """Decode and count outcomes, each an int of classical bits or the tuple of a controller's outputs."""
        from qlc_runtime.results.presenting import present

        counts: Counter[Any] = Counter()
        unfinished, discarded, parts = 0, 0, self.parts
        with refusing_other_counts():
            for outcome, shots in outcomes.items():
                require_room_for(len(counts) + 1, parts)
                values = self.evaluate(partial(_source, outcome), compute)
                if values[self.unfinished]:
                    unfinished += shots
                elif self.discarded is not None and values[self.discarded]:
                    discarded += shots
                elif shots:
                    counts[present(values[self.value], self.value_type)] += shots
        return Decoded(counts, unfinished, discarded)

    def evaluate(self, source: Callable[[int], T], operation: Callable[[str, list[T]], T]) -> list[T]:
        """The value of each node. `source` gives the bit or the output at a place, and `operation` combines values."""
        values: list[T] = []
        for kind, operands, place, constant in self.nodes:
            if kind == "constant":
                values.append(cast(T, constant))
            else:
                values.append(source(place) if kind in SOURCES else operation(kind, [values[n] for n in operands]))
        return values

    def to_json(self) -> str:
        type_ = stored_types.stored(self.value_type)
        kinds = {kind for kind, *_ in self.nodes}
        version = 3 if "declared" in type_ or kinds & _FROM_FORMAT_3 else 2 if kinds & COMPARISONS.keys() else 1
        stored = {"format": version, "type": self.type, "registers": self.registers, **type_}
        stored |= {"nodes": list(map(_stored, self.nodes)), "value": self.value, "unfinished": self.unfinished}
        stored |= {} if self.outputs is None else {"format": 4, "outputs": self.outputs}
        stored |= {} if self.discarded is None else {"format": 5, "discarded": self.discarded}
        stored |= {"format": 6} if self.error_models else {}
        return json.dumps(stored, separators=(",", ":"))


@contextmanager
def refusing_other_counts() -> Iterator[None]:
    """A stored decoder may be damaged in ways that show only when it runs."""
    try:
        yield
    except UsageError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError):
        raise UsageError("the result decoder makes no value of these counts: is it the right file?") from None


def _source(outcome: int | tuple[Value, ...], place: int) -> Value:
    return outcome[place] if isinstance(outcome, tuple) else bool(outcome >> place & 1)


def _decoded(model: ErrorModel, *fired: bool) -> int:
    from qlc_runtime.results.error_decoders import flips
    from qlc_runtime.results.packing import by_shot

    return int(flips(model, by_shot(fired, 1))[0])


_STRUCTURE: dict[str, Any] = {
    "not": lambda a: not a,
    "and": lambda a, b: a and b,
    "xor": lambda a, b: a != b,
    "if": lambda condition, a, b: a if condition else b,
    "pair": Pair,
    "sum": either,
    "list": lambda *items: make_list(items),
    "prepend": lambda rest, *items: make_list(items, rest),
    "decode": _decoded,
    "digit": lambda word, place: bool(word >> place & 1),
}


def compute(kind: str, operands: list[Value]) -> Value:
    if kind in _STRUCTURE:
        return _STRUCTURE[kind](*operands)
    are_numbers = all(type(operand) in (int, float) for operand in operands)
    if kind in COMPARISONS:
        return are_numbers and COMPARISONS[kind](*operands)
    if not are_numbers:
        return None
    try:
        return calculate(kind, *operands)
    except NumberFault:
        return None  # It is in an arm that this shot did not take.


def from_json(text: str) -> ResultDecoder:
    try:
        stored = json.loads(text)
        if stored["format"] not in FORMATS:
            raise UsageError(f"this file has a result decoder of format {stored['format']!r}; it needs a newer qlc")
        registers = [(str(name), earlier(size, 1 << 32)) for name, size in stored["registers"]]
        has_outputs = stored["format"] == 4 or (stored["format"] >= 5 and "outputs" in stored)
        outputs = [_KINDS[_KINDS.index(kind)] for kind in stored["outputs"]] if has_outputs else None
        nodes = _restored(stored["nodes"], {"clbit": sum(size for _, size in registers), "output": len(outputs or ())})
        value, unfinished = (earlier(stored[name], len(nodes)) for name in ("value", "unfinished"))
        has_discarded = stored["format"] == 5 or (stored["format"] > 5 and "discarded" in stored)
        discarded = earlier(stored["discarded"], len(nodes)) if has_discarded else None
        value_type = stored_types.restored(stored)
        flags = unfinished, discarded
        return ResultDecoder(str(stored["type"]), value_type, registers, nodes, value, *flags, outputs=outputs)
    except UsageError:
        raise
    except (TypeError, ValueError, LookupError, RecursionError):
        raise UsageError("the result decoder in this file is damaged") from None


def _stored(node: Node) -> list[object]:
    """Convert a node to JSON. A large int is written in hexadecimal, since many JSON readers would round it."""
    kind, operands, place, constant = node
    if kind != "constant":
        return [kind, place] if kind in SOURCES else [kind, *operands]
    if type(constant) is ErrorModel:
        return ["model", constant.detectors, constant.observables, constant.text]
    if constant is None or isinstance(constant, bool):
        return [str(constant).lower()]
    return ["hex", f"{constant:x}"] if isinstance(constant, int) and abs(constant) >= 1 << 53 else ["number", constant]


def _restored(stored: Sequence[Any], sources: Mapping[str, int]) -> list[Node]:
    """The nodes of a file, checked. `sources` has the number of places of each kind."""
    nodes, sizes = list[Node](), list[int]()
    for entry in stored:
        size = 1
        match entry:
            case [kind, place] if kind in sources:
                nodes.append(Node(kind, place=earlier(place, sources[kind])))
            case [kind] if kind in _NAMED:
                nodes.append(Node("constant", constant=_NAMED[kind]))
            case ["number", int() | float() as number]:
                nodes.append(Node("constant", constant=number))
            case ["hex", digits]:
                nodes.append(Node("constant", constant=int(digits, 16)))
            case ["model", detectors, observables, str() as text]:
                nodes.append(Node("constant", constant=_restored_model(text, detectors, observables)))
            case [kind, *operands] if kind in _STRUCTURE or kind in OPERATIONS or kind in COMPARISONS:
                parts = [sizes[earlier(operand, len(sizes))] for operand in operands]
                size += sum(parts) if kind in CONTAINERS else 0
                if kind == "if" and max(parts) > 1:
                    raise ValueError(kind)
                if kind == "decode" and getattr(nodes[operands[0]].constant, "detectors", None) != len(operands) - 1:
                    raise ValueError(kind)
                nodes.append(Node(kind, tuple(operands)))
            case _:
                raise ValueError(entry)
        sizes.append(earlier(size, _MOST_PARTS))
    return nodes


def _restored_model(text: str, detectors: int, observables: int) -> ErrorModel:
    """Check a stored model. It has no `repeat`, with which a few lines could stand for any amount of work."""
    import stim

    if "repeat" in text.lower() or not text.isascii():
        raise ValueError(text)
    model = stim.DetectorErrorModel(text)
    if (model.num_detectors, model.num_observables) != (detectors, earlier(observables, len(text))):
        raise ValueError(text)
    return ErrorModel(text, detectors, observables)
