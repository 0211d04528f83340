"""Sums, lists and closures whose shape a measurement chooses, under `adjoint` and `ctrl`.

The alternatives take their qubits from one pool, each in its own order, and drop the rest.
"""

from support.generator.scope import GATE, QUBIT_LIST, QUBIT_PAIR, is_linear, listed, tuple_of, written

_OPTION = ("+", "qbit", "unit")
_HOLDER = ("once", "unit", "qbit")
_SHAPES = [
    *[QUBIT_LIST] * 3,
    *[("+", QUBIT_PAIR, QUBIT_PAIR)] * 2,
    ("+", "unit", tuple_of("qbit", "qbit", "qbit")),
    ("+", "qbit", QUBIT_PAIR),
    ("+", QUBIT_LIST, QUBIT_PAIR),
    ("*", "qbit", QUBIT_LIST),
    ("*", "qbit", ("+", "qbit", "qbit")),
    ("*", _OPTION, _OPTION),
    ("*", QUBIT_LIST, QUBIT_LIST),
    ("list", _OPTION),
    ("*", "bit", QUBIT_LIST),
    ("+", ("*", "int", "qbit"), ("*", "real", QUBIT_PAIR)),
    ("*", GATE, "qbit"),
    ("*", _HOLDER, QUBIT_LIST),
]
_DECLARED_SHAPES = [("either", QUBIT_PAIR, QUBIT_LIST), ("both", "qbit", ("either", "qbit", "qbit"))]


class Shapes:
    def shaped(self):
        type_, pool = self.pick(*_SHAPES, *_DECLARED_SHAPES * 6 * self.declares), list("abc"[: self.pick(2, 3, 3)])
        qubits = listed(self.term("qbit", 0) for _ in pool)
        value = self.arranged(type_, self.random.sample(pool, len(pool)))
        for _ in range(self.pick(1, 1, 2)):
            other = self.arranged(type_, self.random.sample(pool, len(pool)))
            value = f"(if {self.text(self.measured_bit, self.coin)} then {other} else {value})"
        value = f"(let ({listed(pool)}) = ({qubits}) in {value} : {written(type_)})"
        operator = self.pick("", "adjoint", "adjoint", "ctrl", "ctrl", "ctrl")
        self.features.add(f"{operator or 'a function'} on a measured shape")
        if operator == "ctrl":
            return ("*", "qbit", type_), f"ctrl {self.keeping(type_, 2)} (RY 1.3 (new 0), {value})"
        return type_, f"{operator} {self.keeping(type_, 2)} {value}"

    def arranged(self, type_, pool):
        form = type_[0]
        if type_ in ("qbit", _HOLDER):
            qubit = pool.pop() if pool else "(RX 1.1 (new 0))"
            holder = self.pick("fun () -> x", f"fun () -> {self.gate(1)} x")
            return qubit if type_ == "qbit" else f"(let x = {qubit} in {holder})"
        if form in ("either", "both"):
            return self.new_data(type_, lambda part: self.arranged(part, pool))
        if form == "*":
            return f"({self.arranged(type_[1], pool)}, {self.arranged(type_[2], pool)})"
        if form == "+":
            side = self.pick(0, 1)
            return f"(in{'lr'[side]} {self.arranged(type_[1 + side], pool)})"
        if form == "list":
            return f"[{listed(self.arranged(type_[1], pool) for _ in range(self.random.randint(0, len(pool))))}]"
        return self.gate(1) if type_ == GATE else self.term(type_, -1)

    def keeping(self, type_, size):
        """Return a reusable unitary function that keeps the shape of every value of the type."""
        if type_ in (widths := [tuple_of(*["qbit"] * width) for width in (1, 2, 3)]):
            reordered = ["I", "(fun (a, b) -> (b, a))", "(fun (a, b, c) -> (b, c, a))"][widths.index(type_)]
            return self.text(reordered, lambda: self.unitary(widths.index(type_) + 1, size))
        if type_ == _HOLDER or not is_linear(type_):
            return self.pick("id", "(fun b -> if b then 1 else 0)") if type_ == "bit" else "id"
        if size > 0 and self.maybe(0.25):
            return self.pick(self.combined, self.combined, self.detour)(lambda: self.keeping(type_, size - 1))
        parts = [self.keeping(part, size - 1) for part in type_[1:]]
        if type_[0] == "+":
            return f"(fun s -> match s with inl x -> inl ({parts[0]} x) | inr x -> inr ({parts[1]} x))"
        if type_[0] == "either":
            return f"(fun s -> match s with This x -> This ({parts[0]} x) | That x -> That ({parts[1]} x) | s -> s)"
        if type_[0] == "both":
            return f"(fun {{one, other, mark}} -> {{mark = mark, other = {parts[1]} other, one = {parts[0]} one}})"
        if type_[0] == "list":
            return self.text(f"(map {parts[0]})", *(self.on_qubit_lists() if type_ == QUBIT_LIST else ()))
        return self.pick(f"(fun (x, y) -> ({parts[0]} x, {parts[1]} y))", *self.across(type_, parts[1]))

    def detour(self, part):
        """The value goes through a measured shape of the function's own, which takes spare wires."""
        pair = f"if {self.measured_bit()} then (inl x, inr ()) else (inr (), inl x)"
        return f"(fun x -> match ({pair}) with (inl y, _) -> {part()} y | (_, s) -> let inl y = s in {part()} y)"

    def on_qubit_lists(self):
        def on_the_first_two():
            return f"(fun l -> match l with a :: b :: t -> let (a, b) = {self.gate(2)} (a, b) in b :: a :: t | l -> l)"

        return ["rev", "qft", "(fun l -> match l with [] -> [] | h :: t -> append t [h])", on_the_first_two]

    def across(self, type_, on_second):
        """Return functions in which the two parts of a pair meet."""
        found = {
            ("qbit", QUBIT_LIST): "(fun (q, l) -> match l with [] -> (q, []) | h :: t -> (h, append t [q]))",
            ("qbit", ("+", "qbit", "qbit")): "(fun (q, s) -> match s with inl r -> (r, inl q) | inr r -> (q, inr r))",
            (_OPTION, _OPTION): "(fun p -> match p with (inl a, inl b) -> (inl b, inl a) | p -> p)",
            (QUBIT_LIST, QUBIT_LIST): "(fun p -> match p with (a :: s, b :: t) -> (b :: s, a :: t) | p -> p)",
            ("bit", QUBIT_LIST): f"(fun (b, l) -> (b, if b then rev l else {on_second} l))",
            (GATE, "qbit"): "(fun (f, q) -> (f, f q))",
        }.get(type_[1:])
        return ([found] * 2 if found else []) + ([f"(ctrl {on_second})"] if type_[1] == "qbit" else [])
