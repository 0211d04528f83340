"""Variants and records: with parameters, recursive, and with functions in them."""

import re

from support.generator.scope import written

DECLARATIONS = {
    r"either|Neither|This|That": "type either 'a 'b = Neither | This of 'a | That of 'b\n",
    r"both|one =|\.one|\.other|\{one|\{other": "type both 'a 'b = {one : 'a, other : 'b, mark : bit}\n",
    r"tree|Tip|Fork": (
        "type tree 'a = Tip | Fork of knot 'a and knot 'a = {item : 'a, below : grove 'a} and grove 'a = list (tree 'a)\n"
        "let rec on_tree f t = match t with Tip -> Tip | Fork {item, below} -> Fork {item = f item, below = map (on_tree f) below}\n"
    ),
    r"later|Later": "type later 'a 'b = Later of 'a -o 'b\n",
    r"often|Often": "type often 'a 'b = Often of !('a -o 'b)\n",
}
"""Each declaration, under a pattern for the program text that needs it."""
FORMS = {"either": 2, "both": 2, "tree": 1, "later": 2, "often": 2}
"""The number of parameters of each declared type."""
ARITIES = FORMS | {"list": 1, "*": 2, "+": 2, "once": 2, "many": 2}
_FUNCTIONS = {"later": "once", "often": "many"}


def declarations(text):
    return "".join(declaration for words, declaration in DECLARATIONS.items() if re.search(words, text))


class Data:
    def new_data(self, type_, part):
        """`part` makes a term of any type."""
        form, first, *_ = type_
        self.features.add({"both": "record", "tree": "recursive type"}.get(form, "variant"))
        if form in _FUNCTIONS:
            self.features.add("declared function")
            text = f"{form.title()} {part((_FUNCTIONS[form], *type_[1:]))}"
        elif form == "either":
            text = self.text("Neither", lambda: f"This {part(first)}", lambda: f"That {part(type_[2])}")
        elif form == "both":
            fields = self.random.sample([("one", first), ("other", type_[2]), ("mark", "bit")], 3)
            text = "{" + ", ".join(f"{name} = {part(inner)}" for name, inner in fields) + "}"
        else:
            below = self.text("", "Tip", lambda: f"Fork {{item = {part(first)}, below = []}}, Tip")
            text = f"Fork {{below = [{below}], item = {part(first)}}}"
        return f"({text} : {written(type_)})"

    def data_arms(self, name, type_):
        """Return the subject of a `match`, and a function for each of its patterns."""
        form, first, second = (*type_, None)[:3]
        pattern = self.pattern
        if form in _FUNCTIONS:
            return name, [lambda: f"{form.title()} {pattern((_FUNCTIONS[form], first, second))}"]
        if form == "either":
            heads = [lambda: "Neither", lambda: f"This {pattern(first)}", lambda: f"That {pattern(second)}"]
            return name, [*self.random.sample(heads, 3)[:2], lambda: "_"] if self.maybe(0.2) else heads
        if form == "tree":
            return name, [
                lambda: "Tip",
                lambda: f"Fork {{item = {pattern(first)}, below = {pattern(('list', type_))}}}",
            ]
        if self.maybe(0.25):
            return f"{name}.one", [lambda: pattern(first)]
        if self.maybe(0.25):
            name = f"{{{name} with mark = {self.measured_bit()}}}"
        return name, [lambda: f"{{one = {pattern(first)}, mark = 1}}", lambda: f"{{other = {pattern(second)}}}"]

    def observe_data(self, text, type_):
        form = type_[0]
        if form in _FUNCTIONS:
            return self.observe(f"(let {form.title()} f = {text} in f)", (_FUNCTIONS[form], *type_[1:]))
        if form == "tree":
            self.shown -= 2
            return f"(on_tree (fun a -> {self.observe('a', type_[1])}) {text})"
        a, b = self.observe("one", type_[1]), self.observe("other", type_[2])
        if form == "both":
            return f"(let {{one, other, mark}} = {text} in {{one = {a}, other = {b}, mark = mark}})"
        return f"(match {text} with Neither -> Neither | This one -> This {a} | That other -> That {b})"

    def classical_type(self, depth):
        if depth == 0:
            return self.pick("bit", "bit", "int", "unit")
        form = self.pick("*", "+", "list", "either", "either", "both", "tree")
        return form, *[self.classical_type(self.pick(0, depth - 1)) for _ in range(ARITIES[form])]

    def comparison(self):
        """Compare two values whose shapes measurements choose. They often have an alternative in common."""
        self.features.add("comparison of data")
        type_ = self.classical_type(2)
        a, b, c = (self.scoped(lambda: self.introduce(type_, -1), reusable=True) for _ in range(3))
        left, right = (f"(if {self.condition(-1)} then {a} else {other})" for other in (b, c))
        return "bit", f"{left} {self.pick('==', '!=')} {right}"
