"""Types, and the variables that a program has at some point of its text.

A type is a name or ("*", a, b), ("+", a, b), ("list", a), or a function, ("once", a, b) or ("many", a, b), or one
of the declared types in `data.py`, such as ("either", a, b).
"""

import itertools
import random

QUBIT_PAIR = ("*", "qbit", "qbit")
QUBIT_LIST = ("list", "qbit")
GATE = ("many", "qbit", "qbit")


def is_linear(type_):
    if isinstance(type_, str):
        return type_ == "qbit"
    return type_[0] in ("once", "later") or (type_[0] not in ("many", "often") and any(map(is_linear, type_[1:])))


def written(type_):
    if isinstance(type_, str):
        return type_
    if type_[0] not in ("*", "+", "once", "many"):
        return f"({type_[0]} {' '.join(map(written, type_[1:]))})"
    return f"({written(type_[1])} {type_[0] if type_[0] in '*+' else '->'} {written(type_[2])})"


def tuple_of(*types):
    return ("*", types[0], tuple_of(*types[1:])) if types[1:] else types[0]


def listed(names):
    return ", ".join(names)


class Scope:
    def __init__(self, seed):
        self.seed, self.random = seed, random.Random(seed)
        self.names = itertools.count()
        self.scope = {}
        self.spent = set()
        self.features = set()

    def pick(self, *options):
        return self.random.choice(options)

    def text(self, *options):
        """Pick a text. An option that uses variables is a function, so that it uses none unless it is picked."""
        option = self.pick(*options)
        return option() if callable(option) else option

    def maybe(self, p):
        """Return True with probability `p`."""
        return self.random.random() < p

    def has_trait(self, name, p):
        """Decide with probability `p`, by a separate random generator, so that a new trait changes no other program."""
        return random.Random(f"{name} {self.seed}").random() < p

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
        if type_[0] == "*" and self.maybe(0.7):
            return f"({self.pattern(type_[1])}, {self.pattern(type_[2])})"
        return f"({'_' if self.maybe(0.04) else self.fresh(type_)} : {written(type_)})"
