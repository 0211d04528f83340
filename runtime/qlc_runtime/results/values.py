"""The values of programs as Python values, and as text. They may be nested to any depth."""

from __future__ import annotations

import copyreg
from functools import lru_cache
from typing import Any, Self


class List(tuple[Any, ...]):
    """A list. It is a tuple, so that it can be counted."""

    __slots__ = ()

    def __repr__(self) -> str:
        return show(self)


class _Labelled:
    """The base of values with a label and contents. It has only dunder attributes, so none hides a record's field."""

    __slots__ = ("__known_hash__",)

    def __eq__(self, other: object) -> bool:
        todo: list[tuple[Any, Any]] = [(self, other)]
        while todo:
            a, b = todo.pop()
            if isinstance(a, _Labelled) and type(a) is type(b):
                (label, a), (other_label, b) = _contents(a), _contents(b)
                if label != other_label:
                    return False
            if isinstance(a, tuple) and isinstance(b, tuple) and len(a) == len(b):
                todo += zip(a, b, strict=True)
            elif isinstance(a, _Labelled) or isinstance(b, _Labelled) or a != b:
                return False
        return True

    def __hash__(self) -> int:
        slot = vars(_Labelled)["__known_hash__"]
        try:
            known: int = slot.__get__(self)
        except AttributeError:
            slot.__set__(self, known := hash((type(self).__name__, _contents(self))))
        return known

    def __repr__(self) -> str:
        return show(self)


class _Tagged(_Labelled):
    __slots__ = ("value",)
    __match_args__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> tuple[type[Self], tuple[Any]]:
        return type(self), (self.value,)


class Variant(_Labelled):
    """A constructor by its `name`, with the `value` that it holds, or None."""

    __slots__ = ("name", "value")
    __match_args__ = ("name", "value")

    def __init__(self, name: str, value: Any = None) -> None:
        self.name, self.value = name, value

    def __reduce__(self) -> tuple[type[Self], tuple[str, Any]]:
        return type(self), (self.name, self.value)


class Record(_Labelled):
    """A record. Its fields are its attributes, and `vars` gives them all. Their order makes no difference to `==`."""

    def __init__(self, /, **fields: Any) -> None:
        vars(self).update(fields)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a record cannot be changed")


copyreg.pickle(Record, lambda record: (Record, (), vars(record)))  # A field may hide a method such as `__reduce__`.


def _contents(value: _Labelled) -> tuple[Any, tuple[Any, ...]]:
    """Return the label of a value, and the values under it."""
    if isinstance(value, Record):
        names = tuple(sorted(vars(value)))
        return names, tuple(map(vars(value).__getitem__, names))
    assert isinstance(value, _Tagged | Variant)
    return value.name if isinstance(value, Variant) else None, (value.value,)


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


def show(root: Any) -> str:
    """Format a value as the language prints it."""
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
        elif isinstance(value, Inl | Inr | Variant):
            head, inner = value.name if isinstance(value, Variant) else type(value).__name__.lower(), value.value
            argument = [")", inner, "("] if inner is not None and _needs_parentheses(inner) else [inner]
            todo += [head] if inner is None else [*argument, f"{head} "]
        elif isinstance(value, Record):
            fields = [piece for name, item in reversed(vars(value).items()) for piece in (item, f"{name} = ", ", ")]
            todo += ["}", *fields[:-1], "{"]
        elif isinstance(value, Ket):
            pieces.append("<qubit>" if value.value is None else f"|{value.value}>")
        else:
            pieces.append("<fun>" if isinstance(value, Function) else _digits(value))
    return "".join(pieces)


def _needs_parentheses(value: Any) -> bool:
    """Whether a value needs parentheses as the argument of a constructor."""
    if isinstance(value, Inl | Inr | Variant):
        return value.value is not None
    return isinstance(value, int | float) and value < 0


def _digits(number: float) -> str:
    return _many_digits(number) if isinstance(number, int) and number.bit_length() > 2000 else repr(number)


@lru_cache(maxsize=8)
def _many_digits(number: int) -> str:
    """Print an int that is too long for `str`. This can take seconds, and a list may repeat one, hence the cache."""
    import decimal

    return str(decimal.Decimal(number))
