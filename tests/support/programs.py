"""Makes random well-typed programs, rich in closures that hold qubits, measured branches, sums, lists and loops.
They also use `adjoint`, `ctrl`, `within` and oracles.

A type is a name or ("*", a, b), ("+", a, b), ("list", a), or a function, ("once", a, b) or ("many", a, b).
Every loop ends with probability 1, and nothing can fail. A program ends by observing the variables that it has left.
"""

import itertools
import random
import re

GATE = "gate G = [[0, 0, 0, i], [1, 0, 0, 0], [0, 1 / sqrt 2, 1 / sqrt 2, 0], [0, 1 / sqrt 2, -1 / sqrt 2, 0]]\n"
QUBIT_PAIR = ("*", "qbit", "qbit")


def is_linear(type_):
    if isinstance(type_, str):
        return type_ == "qbit"
    return type_[0] == "once" or (type_[0] != "many" and any(map(is_linear, type_[1:])))


def written(type_):
    if isinstance(type_, str):
        return type_
    if type_[0] == "list":
        return f"(list {written(type_[1])})"
    return f"({written(type_[1])} {type_[0] if type_[0] in '*+' else '->'} {written(type_[2])})"


class Generator:
    def __init__(self, seed, clone=False):
        self.random = random.Random(seed)
        self.names = itertools.count()
        self.scope = {}
        self.spent = set()
        self.measurements = 6
        self.recursions = 2
        self.may_clone = clone
        self.cloned = False
        self.spares = []
        """Qubits that a value needed. Whoever asked for it has to define them."""
        self.features = set()

    def pick(self, *options):
        return self.random.choice(options)

    def text(self, *options):
        """An option that uses variables is a function, so that it uses none unless it is picked."""
        option = self.pick(*options)
        return option() if callable(option) else option

    def chance(self, p):
        return self.random.random() < p

    def type(self, depth=2):
        if depth == 0 or self.chance(0.45):
            return self.pick("qbit", "qbit", "qbit", "qbit", "bit", "bit", "int", "real", "unit")
        form = self.pick("*", "*", "+", "+", "list", "once", "once", "many")
        return (form, *[self.type(depth - 1) for _ in range(1 if form == "list" else 2)])

    def fresh(self, type_):
        name = f"v{next(self.names)}"
        self.scope[name] = type_
        return name

    def available(self, wanted):
        return [name for name, type_ in self.scope.items() if name not in self.spent and wanted(type_)]

    def use(self, name):
        if is_linear(self.scope[name]):
            self.spent.add(name)
        return name

    def scoped(self, build, reusable=False):
        """What `build` binds goes out of scope afterwards. A reusable function cannot see linear variables."""
        outer = self.scope
        self.scope = {name: type_ for name, type_ in outer.items() if not (reusable and is_linear(type_))}
        text = build()
        self.scope = outer
        return text

    def arms(self, *builds):
        before, after, texts = self.spent, set(), []
        for build in builds:
            self.spent = set(before)
            texts.append(self.scoped(build))
            after |= self.spent
        self.spent = after
        return texts

    def pattern(self, type_):
        if type_[0] == "*" and self.chance(0.7):
            return f"({self.pattern(type_[1])}, {self.pattern(type_[2])})"
        return f"({'_' if self.chance(0.04) else self.fresh(type_)} : {written(type_)})"

    def term(self, type_, size):
        if self.may_clone and not self.cloned and type_ == "qbit" and self.chance(0.5):
            gone = [name for name in self.scope if name in self.spent and self.scope[name] == "qbit"]
            if gone:
                self.cloned = True
                return self.pick(*gone)
        same = self.available(lambda other: other == type_)
        if same and self.chance(0.9 if size <= 0 else 0.35):
            return self.use(self.pick(*same))
        if size > 0 and self.chance(0.55):
            return self.pick(self.branch, self.branch, self.let, self.eliminate, self.eliminate)(type_, size - 1)
        return self.introduce(type_, size - 1)

    def value(self, type_):
        """A syntactic value."""
        same = self.available(lambda other: other == type_)
        if same or type_ == "qbit":
            return self.use(self.pick(*same) if same else self.spare_qubit())
        if isinstance(type_, str):
            return self.introduce(type_, -1)
        if type_[0] in ("once", "many"):
            return self.function([type_[1]], type_[2], 1, type_[0] == "many")
        parts = [self.value(part) for part in type_[1 : 3 if type_[0] == "*" else 2]]
        return f"({ {'*': '({}, {})', '+': 'inl {}', 'list': '[{}]'}[type_[0]].format(*parts) } : {written(type_)})"

    def spare_qubit(self):
        self.spares.append(self.fresh("qbit"))
        return self.spares[-1]

    @staticmethod
    def substituted(text, variable, value):
        return re.sub(rf"\b{variable}\b", lambda _: value, text)

    def condition(self, size):
        bits = self.available(lambda type_: type_ == "bit")
        if bits and self.chance(0.45):
            return self.pick(*bits)
        return self.coin() if self.measurements > 0 and self.chance(0.5) else self.introduce("bit", size)

    def coin(self):
        self.measurements -= 1
        return self.pick("(coin ())", "(meas (RY 2.1 (new 0)))")

    def branch(self, type_, size):
        self.features.add("branch")
        condition = self.condition(size - 1)
        then, otherwise = self.arms(*[lambda: self.term(type_, size)] * 2)
        return f"(if {condition} then {then} else {otherwise})"

    def let(self, type_, size):
        return self.scoped(lambda: f"({self.statement(size - 1)}{self.term(type_, size)})")

    def statement(self, size):
        if self.recursions and size > 0 and self.chance(0.2):
            self.recursions -= 1
            type_ = self.type(1)
            bound = self.scoped(lambda: self.recursion(type_, size))
        elif self.chance(0.2):
            type_ = self.pick("qbit", QUBIT_PAIR, ("*", "qbit", QUBIT_PAIR))
            bound = f"{self.unitary(written(type_).count('qbit'), 3)} {self.term(type_, 0)}"
        elif len(owned := self.available(is_linear)) > 1 and self.chance(0.35):
            type_ = ("*", *(self.scope[name] for name in self.random.sample(owned, 2)))
            bound = self.branch(type_, min(size, 1)) if self.chance(0.6) else self.term(type_, size)
        else:
            type_ = self.type()
            bound = self.branch(type_, size) if self.chance(0.4) else self.term(type_, size)
        return f"let {self.pattern(type_)} = {bound} in\n"

    def eliminate(self, type_, size):
        compound = self.available(lambda other: isinstance(other, tuple) or other == "int")
        if not compound:
            return self.branch(type_, size)
        name = self.pick(*compound)
        return self.take_apart(self.use(name), self.scope[name], lambda: self.term(type_, size), size)

    def take_apart(self, name, type_, rest, size):
        form = type_[0]
        if type_ == "int":
            arms = [lambda head=head: f"{head} -> {rest()}" for head in ("0", "2", "_")]
        elif form == "*":
            arms = [lambda: f"{self.pattern(type_)} -> {rest()}"]
        elif form == "+":
            arms = [lambda side=side: f"in{'lr'[side]} {self.pattern(type_[1 + side])} -> {rest()}" for side in (0, 1)]
        elif form == "list":
            arms = [lambda: f"[] -> {rest()}", lambda: f"{self.pattern(type_[1])} :: {self.pattern(type_)} -> {rest()}"]
            if self.chance(0.3):
                arms.insert(0, lambda: f"[{self.pattern(type_[1])}, {self.pattern(type_[1])}] -> {rest()}")
        else:
            name = f"{name} {self.term(type_[1], size - 1)}"
            arms = [lambda: f"{self.pattern(type_[2])} -> {rest()}"]
        return f"(match {name} with {' | '.join(self.arms(*arms))})"

    def introduce(self, type_, size):
        if isinstance(type_, str):
            return "()" if type_ == "unit" else getattr(self, f"new_{type_}")(size)
        form = type_[0]
        self.features.add({"+": "sum", "list": "list"}.get(form, "data"))
        if type_ == QUBIT_PAIR and self.chance(0.7):
            gate = self.text("CNOT", "CNOT", "CZ", "SWAP", "G", lambda: f"CP {self.term('real', 0)}")
            return f"({gate} ({self.term('qbit', size)}, {self.term('qbit', size)}))"
        if form == "*":
            return f"({self.term(type_[1], size)}, {self.term(type_[2], size)})"
        if form == "+":
            side = self.pick(0, 1)
            return f"(in{'lr'[side]} {self.term(type_[1 + side], size)} : {written(type_)})"
        if form == "list":
            return self.new_list(type_, size)
        spent = len(self.spent)
        if self.chance(0.25):
            extra = self.type(1) if form == "once" else self.pick("bit", "int", "real")
            argument = self.term(extra, size - 1)
            return f"({self.function([extra, type_[1]], type_[2], size, form == 'many')} {argument})"
        text = self.function([type_[1]], type_[2], size, form == "many")
        if any(name in self.spent and self.scope[name] == "qbit" for name in self.scope) and len(self.spent) > spent:
            self.features.add("closure holds a qubit")
        return text

    def function(self, parameters, result, size, reusable):
        def build():
            return f"(fun {' '.join(map(self.pattern, parameters))} -> {self.term(result, max(size, 1))})"

        return self.scoped(build, reusable)

    def unitary(self, qubits, size):
        """A reusable function on a tuple of that many qubits."""
        names = "abc"[:qubits]
        every, kind = ", ".join(names), self.pick(*range(9)) if size > 0 else None
        if kind in (0, 1):
            self.features.add("ctrl" if kind and qubits > 1 else "adjoint")
            return (
                f"(ctrl {self.unitary(qubits - 1, size - 1)})"
                if kind and qubits > 1
                else f"(adjoint {self.unitary(qubits, size - 1)})"
            )
        if kind == 2:
            self.features.add("within")
            return f"(within {self.unitary(qubits, size - 1)} {self.unitary(qubits, size - 1)})"
        if kind == 3:
            bit = self.pick(*self.available(lambda type_: type_ == "bit"), "1")
            return (
                f"(fun x -> if {bit} then {self.unitary(qubits, size - 1)} x else {self.unitary(qubits, size - 1)} x)"
            )
        if kind == 4:
            self.features.add("oracle")
            if self.chance(0.5):
                return f"(fun ({every}) -> let [{every}] = phase_oracle {self.predicate(names)} [{every}] in ({every}))"
            inputs = ", ".join(names[1:])
            return f"(fun ({every}) -> let ([{inputs}], a) = oracle {self.predicate(names[1:])} ([{inputs}], a) in ({every}))"
        if kind is None:
            angle = self.pick(*self.available(lambda type_: type_ == "real"), "0.7")
            one = [
                "H",
                "H",
                "X",
                "Y",
                "Z",
                "S",
                "T",
                "Tdg",
                "SX",
                f"RX {angle}",
                f"RY {angle}",
                f"RZ {angle}",
                f"P {angle}",
            ]
            return f"({self.pick(*[one, ['CNOT', 'CNOT', 'CY', 'CZ', 'SWAP', 'G', f'CP {angle}'], ['CCX', 'CCX', 'CSWAP']][qubits - 1])})"
        steps = ""
        for _ in range(self.pick(1, 2, 3)):
            some = ", ".join(self.random.sample(names, self.random.randint(1, qubits)))
            steps += f"let ({some}) = {self.unitary(some.count(',') + 1, size - self.pick(1, 2, 3))} ({some}) in "
        order = self.random.sample(names, qubits) if self.chance(0.3) else names
        return f"(fun ({every}) -> {steps}({', '.join(order)}))"

    def predicate(self, names):
        def formula(size):
            if size == 0:
                return self.pick(*names, *names, *self.available(lambda type_: type_ == "bit")[:1], "1")
            if self.chance(0.2):
                return f"((to_int [{', '.join(names)}] * 3 + 1) mod 5 {self.pick('<', '==')} 2)"
            return f"({self.pick('', '', 'not')} ({formula(size - 1)} {self.pick('&&', '||', 'xor')} {formula(self.pick(0, size - 1))}))"

        return f"(fun [{', '.join(names)}] -> {formula(self.pick(1, 2, 3))})"

    def new_list(self, type_, size):
        if size > 0 and self.chance(0.5):
            if self.chance(0.4):
                return f"({self.term(type_[1], size - 1)} :: {self.term(type_, size - 1)})"
            if self.chance(0.5):
                return f"(rev {self.term(type_, size - 1)})"
            return f"(map {self.term(('many', type_[1], type_[1]), size - 1)} {self.term(type_, size - 1)})"
        items = [self.term(type_[1], size - 1) for _ in range(self.pick(0, 1, 1, 2, 2))]
        return f"([{', '.join(items)}] : {written(type_)})"

    def new_qbit(self, size):
        if size < 0 or (not self.available(lambda type_: type_ == "qbit") and self.chance(0.5)):
            return self.text("(new 0)", "(new 1)", "(RY 0.9 (new 0))", lambda: f"(new {self.term('bit', -1)})")
        gate = self.text("H", "X", "T", "S", "SX", "RY 0.7", lambda: f"RX {self.term('real', size - 1)}")
        return f"({gate} {self.term('qbit', size - 1)})"

    def new_bit(self, size):
        if size >= 0 and self.measurements > 0 and self.chance(0.5):
            self.measurements -= 1
            return f"(meas {self.term('qbit', size)})"
        if size < 0:
            return f"({self.pick(0, 1)} : bit)"
        operand = self.pick("bit", "bit", "int", "real")
        signs = ("&&", "||", "xor", "==") if operand == "bit" else ("<", "<=", "==", "!=", ">")
        return f"({self.term(operand, size - 1)} {self.pick(*signs)} {self.term(operand, size - 1)})"

    def new_int(self, size):
        if size < 0:
            return f"({self.pick(0, 1, 2, 3, -2)} : int)"
        a, b = self.term("int", size - 1), self.text(lambda: f"(if {self.condition(-1)} then 2 else -1)", "3", "2")
        return f"({a} {self.pick('+', '+', '-', '*', 'div', 'mod')} {b})"

    def new_real(self, size):
        if size < 0:
            return self.pick("0.4", "1.3", "(-2.2)", "pi")
        if self.chance(0.3):
            return (
                f"(real {self.term('int', size - 1)})" if self.chance(0.6) else f"(sin {self.term('real', size - 1)})"
            )
        return f"({self.term('real', size - 1)} {self.pick('+', '-', '* cos')} {self.term('real', size - 1)})"

    def recursion(self, result, size):
        """One or two functions that call each other: until a coin says stop, or a given number of times."""
        owned = [self.scope[name] for name in self.available(is_linear)]
        state = [
            self.pick(*owned) if owned and self.chance(0.6) else self.type(1) for _ in range(self.pick(1, 2, 2, 3))
        ]
        names = [f"f{next(self.names)}" for _ in range(self.pick(1, 1, 1, 2))]
        counted = self.chance(0.35)
        self.features.add("counted recursion" if counted else "loop")

        def call(counter):
            arguments = [self.term(type_, self.pick(0, 0, 1)) for type_ in state]
            arguments = [
                f"({text} mod 3)" if type_ == "int" else text for text, type_ in zip(arguments, state, strict=True)
            ]
            return f"({self.pick(*names)} {counter * counted} {' '.join(arguments)})"

        def again():
            if self.chance(0.4):
                condition = self.condition(0)
                return "(if {} then {} else {})".format(condition, *self.arms(again, again))
            if self.chance(0.5 if counted else 0.1):
                self.features.add("recursion that is no tail call")
                inner = call("(n - 1)")
                return self.scoped(lambda: f"(let {self.pattern(result)} = {inner} in {self.term(result, 1)})")
            return call(self.pick("(n - 1)", "(n - 1)", "(n - 2)"))

        def body():
            head = f"{'(n : int)' * counted} {' '.join(map(self.pattern, state))} : {written(result)} ="
            first = self.statement(min(size, 2) - 1) if self.chance(0.5) else ""
            stop = (
                "n <= 0"
                if counted
                else self.text("coin ()", "meas (RY 2.3 (new 0))", lambda: f"coin () || {self.condition(0)}")
            )
            return "{} {}if {} then {} else {}".format(
                head, first, stop, *self.arms(lambda: self.term(result, 1), again)
            )

        functions = " and ".join(f"{name} {self.scoped(body, reusable=True)}\n" for name in names)
        return f"(let rec {functions} in {call(self.pick('2', '3'))})"

    def observe(self, text, type_):
        """A term that shows as much of a value as one run can."""
        form = type_[0]
        if type_ == "qbit":
            return self.pick(text, f"(meas {text})", f"(meas (RY 0.8 {text}))")
        if isinstance(type_, str):
            return text
        if form == "*":
            return f"(let (a, b) = {text} in ({self.observe('a', type_[1])}, {self.observe('b', type_[2])}))"
        if form == "+":
            left, right = self.observe("a", type_[1]), self.observe("a", type_[2])
            return f"(match {text} with inl a -> inl {left} | inr a -> inr {right})"
        if form == "list":
            return f"(map (fun a -> {self.observe('a', type_[1])}) {text})"
        argument = self.scoped(lambda: self.introduce(type_[1], -1), reusable=True)
        return self.observe(f"({text} {argument})", type_[2])

    def opening(self, size):
        start = "".join(
            f"let {self.fresh('qbit')} = RY {angle} (new 0) in\n" for angle in (0.6, 2.5)[: self.pick(1, 2)]
        )
        return start + "".join(self.statement(self.pick(1, 2, 2, 3)) for _ in range(size))

    def ending(self):
        names = [self.use(name) for name in self.available(lambda type_: type_ != "unit")[-4:]]
        return f"({', '.join(self.observe(name, self.scope[name]) for name in names)})"

    def program(self, size):
        return f"{GATE}let main =\n{self.opening(size)}{self.ending()}\n"
