"""Terms of any type: closures that hold qubits, measured branches, sums, lists and numbers."""

import re

from support.generator.data import ARITIES, FORMS
from support.generator.scope import QUBIT_PAIR, Scope, written


class Terms(Scope):
    def __init__(self, seed):
        super().__init__(seed)
        self.measurements = 6
        self.declares = self.has_trait("declares", 0.3)
        """Whether the program declares types of its own."""
        self.spares = []
        """Qubits that a value needed. Whoever asked for it has to define them."""
        self.parameters = []

    def type(self, depth=2):
        if depth == 0 or self.maybe(0.45):
            return self.pick("qbit", "qbit", "qbit", "qbit", "bit", "bit", "int", "real", "unit")
        forms = FORMS if self.declares and self.maybe(0.5) else ("*", "*", "+", "+", "list", "once", "once", "many")
        form = self.pick(*forms)
        return form, *[self.type(depth - 1) for _ in range(ARITIES[form])]

    def term(self, type_, size):
        same = self.available(lambda other: other == type_)
        if same and self.maybe(0.9 if size <= 0 else 0.35):
            return self.use(self.pick(*same))
        if size > 0 and self.maybe(0.55):
            return self.pick(self.branch, self.branch, self.let, self.eliminate, self.eliminate)(type_, size - 1)
        return self.introduce(type_, size - 1)

    def value(self, type_):
        """Return a syntactic value."""
        same = self.available(lambda other: other == type_)
        if same or type_ == "qbit":
            return self.use(self.pick(*same) if same else self.spare_qubit())
        if isinstance(type_, str):
            return self.introduce(type_, -1)
        if type_[0] in FORMS:
            return self.new_data(type_, self.value)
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
        if bits and self.maybe(0.45):
            return self.pick(*bits)
        return self.coin() if self.measurements > 0 and self.maybe(0.5) else self.introduce("bit", size)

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
        elif form in FORMS:
            name, heads = self.data_arms(name, type_)
            arms = [lambda head=head: f"{head()} -> {rest()}" for head in heads]
        elif form == "*":
            arms = [lambda: f"{self.pattern(type_)} -> {rest()}"]
        elif form == "+":
            arms = [lambda side=side: f"in{'lr'[side]} {self.pattern(type_[1 + side])} -> {rest()}" for side in (0, 1)]
        elif form == "list":
            arms = [lambda: f"[] -> {rest()}", lambda: f"{self.pattern(type_[1])} :: {self.pattern(type_)} -> {rest()}"]
            if self.maybe(0.3):
                arms.insert(0, lambda: f"[{self.pattern(type_[1])}, {self.pattern(type_[1])}] -> {rest()}")
        else:
            name = f"{name} {self.term(type_[1], size - 1)}"
            arms = [lambda: f"{self.pattern(type_[2])} -> {rest()}"]
        return f"(match {name} with {' | '.join(self.arms(*arms))})"

    def introduce(self, type_, size):
        if isinstance(type_, str):
            return "()" if type_ == "unit" else getattr(self, f"new_{type_}")(size)
        form = type_[0]
        if form in FORMS:
            return self.new_data(type_, lambda part: self.term(part, size))
        self.features.add({"+": "sum", "list": "list"}.get(form, "data"))
        if type_ == QUBIT_PAIR and self.maybe(0.7):
            gate = self.gate(2)
            return f"({gate} ({self.term('qbit', size)}, {self.term('qbit', size)}))"
        if form == "*":
            return f"({self.term(type_[1], size)}, {self.term(type_[2], size)})"
        if form == "+":
            side = self.pick(0, 1)
            return f"(in{'lr'[side]} {self.term(type_[1 + side], size)} : {written(type_)})"
        if form == "list":
            return self.new_list(type_, size)
        spent = len(self.spent)
        if self.maybe(0.25):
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

    def new_list(self, type_, size):
        if size > 0 and self.maybe(0.5):
            if self.maybe(0.4):
                return f"({self.term(type_[1], size - 1)} :: {self.term(type_, size - 1)})"
            if self.maybe(0.5):
                return f"(rev {self.term(type_, size - 1)})"
            return f"(map {self.term(('many', type_[1], type_[1]), size - 1)} {self.term(type_, size - 1)})"
        items = [self.term(type_[1], size - 1) for _ in range(self.pick(0, 1, 1, 2, 2))]
        return f"([{', '.join(items)}] : {written(type_)})"

    def new_qbit(self, size):
        if size < 0 or (not self.available(lambda type_: type_ == "qbit") and self.maybe(0.5)):
            return self.text("(new 0)", "(new 1)", "(RY 0.9 (new 0))", lambda: f"(new {self.term('bit', -1)})")
        gate = self.text(lambda: self.gate(1), lambda: self.gate(1), lambda: f"RX {self.angle(size - 1)}")
        return f"({gate} {self.term('qbit', size - 1)})"

    def new_bit(self, size):
        if size >= 0 and self.measurements > 0 and self.maybe(0.5):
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
            return self.huge() if self.maybe(0.05) else self.pick("0.4", "1.3", "(-2.2)", "pi")
        if self.maybe(0.3):
            function, operand = ("real", "int") if self.maybe(0.6) else ("sin", "real")
            return f"({function} {self.term(operand, size - 1)})"
        return f"({self.term('real', size - 1)} {self.pick('+', '-', '* cos', '* 2.0 +', '/ 3.0 -')} {self.term('real', size - 1)})"

    def huge(self):
        self.features.add("huge real")
        return self.pick("1e17", "(-3e12)", "7e9")

    def angle(self, size):
        """Return a real that is used only as an angle, and so may depend on parameters."""
        if size > 0 and self.maybe(0.5):
            arms = [self.huge() if self.maybe(0.15) else self.angle(size - 1) for _ in range(2)]
            return f"(if {self.measured_bit()} then {arms[0]} else {arms[1]})"
        if not self.parameters or self.maybe(0.3):
            return self.term("real", size)
        t, u, bit = self.pick(*self.parameters), self.pick(*self.parameters), self.measured_bit()
        return self.pick(t, t, f"(-{t})", f"({t} / 2.0 + pi)", f"({t} * {u})", f"({t} - (if {bit} then {u} else 0.4))")

    def measured_bit(self):
        """Return a bit that is already in scope, so that it can be read where nothing may measure."""
        return self.pick(*self.available(lambda type_: type_ == "bit") or ["1"])
