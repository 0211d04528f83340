"""The values of programs as Python values, and as text."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.ir.data import Value, is_left, known_items, left, right
from qlc_runtime.ir.layout import Layout

MOST_NESTING = 2000
"""Python hashes and compares tuples on the C stack."""


class List(tuple[Any, ...]):
    """A list. It is a tuple, so that it can be counted."""

    __slots__ = ()

    def __repr__(self) -> str:
        return show(self)


class _Tagged:
    __slots__ = ("_hash", "value")
    __match_args__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value
        self._hash: int | None = None

    def __eq__(self, other: object) -> bool:
        mine: Any = self
        while isinstance(mine, _Tagged) and isinstance(other, _Tagged) and type(mine) is type(other):
            mine, other = mine.value, other.value
        return not isinstance(mine, _Tagged) and bool(mine == other)

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash((type(self).__name__, self.value))
        return self._hash

    def __repr__(self) -> str:
        return show(self)

    def __reduce__(self) -> tuple[type[Self], tuple[Any]]:
        return type(self), (self.value,)


class Inl(_Tagged):
    """`inl value`."""


class Inr(_Tagged):
    """`inr value`."""


class Ket(_Tagged):
    """A returned qubit. `value` is the bit that it was measured as, or None if the circuit does not measure it."""


class Function(_Tagged):
    """A returned function. They all count as one."""

    def __init__(self, value: None = None) -> None:
        super().__init__(value)


def present(value: Value, layout: Layout) -> Any:
    """A value of the machine, with all bits known and each qubit replaced by its measurement, as users see it."""
    return complete(_present(value, layout))


_LEAVES: dict[str, Callable[[Value], Any]] = {
    "bit": int,
    "int": int,
    "real": lambda x: x + 0.0,
    "unit": lambda _: (),
    "->": lambda _: Function(),
}


def _present(value: Value, layout: Layout) -> Deep[Any]:
    form, parts = layout.form, layout.parts
    if form in _LEAVES:
        return _LEAVES[form](value)
    if form == "qbit":
        return Ket(None if value is None else int(value))
    if form == "+":
        on_left = bool(is_left(value))
        tagged = (Inl if on_left else Inr)(
            (yield _present(left(value) if on_left else right(value), parts[not on_left]))
        )
        hash(tagged)  # From the inside out, this needs no recursion.
        return tagged
    items: list[Any] = []
    if form == "list":
        heads, rest = known_items(value)
        if rest is not True:
            raise ValueError("this list has no end")
        for head in heads:
            item = layout.item(len(items))
            items.append(int(head) if item.form == "bit" else (yield _present(head, item)))
        return List(items)
    while layout.form == "*":
        first, layout = layout.parts
        items.append((yield _present(value.first, first)))
        value = value.second
    if not items:
        raise ValueError(f"no value has the type {form}")
    return (*items, (yield _present(value, layout)))


def show(root: Any) -> str:
    """As the language prints it."""
    pieces, todo = [], [root]
    while todo:
        value = todo.pop()
        if isinstance(value, str):
            pieces.append(value)
        elif isinstance(value, tuple):
            opener, closer = "[]" if isinstance(value, List) else "()"
            if set(map(type, value)) == {int} and max(map(abs, value)) < 1 << 64:
                pieces.append(opener + repr(list(value))[1:-1] + closer)
                continue
            separated = [piece for item in reversed(value) for piece in (item, ", ")]
            todo += [closer, *separated[:-1], opener]
        elif isinstance(value, Inl | Inr):
            inner = value.value
            bracketed = isinstance(inner, Inl | Inr) or (isinstance(inner, int | float) and inner < 0)
            todo += [*([")", inner, "("] if bracketed else [inner]), "inl " if isinstance(value, Inl) else "inr "]
        elif isinstance(value, Ket):
            pieces.append("<qubit>" if value.value is None else f"|{value.value}>")
        else:
            pieces.append("<fun>" if isinstance(value, Function) else _digits(value))
    return "".join(pieces)


def _digits(number: float) -> str:
    if isinstance(number, int) and number.bit_length() > 2000:
        import decimal

        return str(decimal.Decimal(number))  # `str` refuses very long ints.
    return repr(number)
