"""The values of programs as Python values, and as text. They may be nested to any depth."""

from __future__ import annotations

from typing import Any, Self


class List(tuple[Any, ...]):
    """A list. It is a tuple, so that it can be counted."""

    __slots__ = ()

    def __repr__(self) -> str:
        return show(self)


class _Labelled:
    """A label, and values under it."""

    __slots__ = ("_known_hash_",)

    def _label_(self) -> tuple[Any, tuple[Any, ...]]:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        todo: list[tuple[Any, Any]] = [(self, other)]
        while todo:
            a, b = todo.pop()
            if isinstance(a, _Labelled) and type(a) is type(b):
                (label, a), (other_label, b) = a._label_(), b._label_()
                if label != other_label:
                    return False
            if isinstance(a, tuple) and isinstance(b, tuple) and len(a) == len(b):
                todo += zip(a, b, strict=True)
            elif isinstance(a, _Labelled) or isinstance(b, _Labelled) or a != b:
                return False
        return True

    def __hash__(self) -> int:
        if not hasattr(self, "_known_hash_"):
            object.__setattr__(self, "_known_hash_", hash((type(self).__name__, self._label_())))
        return self._known_hash_  # type: ignore[attr-defined, no-any-return]

    def __repr__(self) -> str:
        return show(self)


class _Tagged(_Labelled):
    __slots__ = ("value",)
    __match_args__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def _label_(self) -> tuple[Any, tuple[Any, ...]]:
        return None, (self.value,)

    def __reduce__(self) -> tuple[type[Self], tuple[Any]]:
        return type(self), (self.value,)


class Variant(_Labelled):
    """A constructor by its `name`, with the `value` that it holds, or None."""

    __slots__ = ("name", "value")
    __match_args__ = ("name", "value")

    def __init__(self, name: str, value: Any = None) -> None:
        self.name, self.value = name, value

    def _label_(self) -> tuple[Any, tuple[Any, ...]]:
        return self.name, (self.value,)

    def __reduce__(self) -> tuple[type[Self], tuple[str, Any]]:
        return type(self), (self.name, self.value)


class Record(_Labelled):
    """Its fields are its attributes, and `vars` gives them all. Their order makes no difference to `==`."""

    def __init__(self, /, **fields: Any) -> None:
        vars(self).update(fields)

    def _label_(self) -> tuple[Any, tuple[Any, ...]]:
        names = tuple(sorted(vars(self)))
        return names, tuple(map(vars(self).__getitem__, names))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a record cannot be changed")

    def __reduce__(self) -> tuple[type[Self], tuple[()], dict[str, Any]]:
        return type(self), (), vars(self)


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
        elif isinstance(value, Inl | Inr | Variant):
            head, inner = value.name if isinstance(value, Variant) else type(value).__name__.lower(), value.value
            todo += [head] if inner is None else [*([")", inner, "("] if _has_a_head(inner) else [inner]), f"{head} "]
        elif isinstance(value, Record):
            fields = [piece for name, item in reversed(vars(value).items()) for piece in (item, f"{name} = ", ", ")]
            todo += ["}", *fields[:-1], "{"]
        elif isinstance(value, Ket):
            pieces.append("<qubit>" if value.value is None else f"|{value.value}>")
        else:
            pieces.append("<fun>" if isinstance(value, Function) else _digits(value))
    return "".join(pieces)


def _has_a_head(value: Any) -> bool:
    """Then it needs parentheses as an argument."""
    if isinstance(value, Inl | Inr | Variant):
        return value.value is not None
    return isinstance(value, int | float) and value < 0


def _digits(number: float) -> str:
    if isinstance(number, int) and number.bit_length() > 2000:
        import decimal

        return str(decimal.Decimal(number))  # `str` refuses very long ints.
    return repr(number)
