"""What projects of many files use: modules, messages, classical fields, and recursion at other types."""

from support.generator.scope import is_linear, written

FEATURES = (
    "qualified name",
    "trace",
    "dump",
    "fail that is not reached",
    "classical field",
    "recursion at other types",
    "Toffoli library",
)


_CALLS = [
    "let ([a], [b, c]) = {} arithmetic.add ([a], [b, c]) in ",
    "let ([a], [b], c) = {} arithmetic.less_than ([a], [b], c) in ",
    "let ([a, b], c) = {} (lookup.select [H, T, costs_alike () S, Y]) ([a, b], c) in ",
    "let ([a, b], c) = {} (controls.controlled (RY 0.4)) ([a, b], c) in ",
    "let (a, [b], [c]) = ctrl ({} (lookup.lookup [1, 0])) (a, [b], [c]) in ",
]


def preamble(text):
    modules = "lists", "arithmetic", "lookup", "controls"
    return "".join(f'import "std/{name}.ql" as {name}\n' for name in modules if f"{name}." in text)


class Projects:
    def project_form(self):
        if self.maybe(0.25):
            self.features.add("Toffoli library")
            return self.on_qubits(list("abc"), self.pick(*_CALLS).format(self.pick("id", "adjoint")))
        type_ = self.type(1)
        forms = self.qualified, self.traced, self.guarded, self.with_fields, self.with_fields, self.nested
        return type_, self.scoped(lambda: self.pick(*forms)(type_))

    def qualified(self, type_):
        self.features.add("qualified name")
        items = ", ".join(self.term(type_, 0) for _ in range(2))
        return f"(lists.nth (if {self.condition(-1)} then 1 else 0) [{items}])"

    def traced(self, type_):
        self.features.update(["trace", "dump"])
        shown = self.pick(*self.available(lambda other: other in ("bit", "int", "real")) or ["2"])
        return f'(let () = trace "it is {{}}" [{shown}] in dump {self.term(type_, 1)})'

    def guarded(self, type_):
        self.features.add("fail that is not reached")
        bit = self.condition(-1)
        return f'(let b = {bit} in if b && not b then fail "{{}} is both" [b] else {self.term(type_, 1)})'

    def with_fields(self, type_):
        """Read the classical fields of a record before and after it is used, and in functions that are used twice."""
        self.features.add("classical field")
        record = f"{{one = {self.term(type_, 0)}, other = {self.term('int', 0)}, mark = {self.condition(-1)}}}"
        other = self.term(type_, 0) if is_linear(type_) else self.scoped(lambda: self.term(type_, 0), reusable=True)
        body = self.pick(
            "if r.mark then r.one else o",
            "let x = r.one in if r.mark xor (r.other > 1) then x else o",
            "let f () = r.mark in let r = {r with other = r.other + 1} in if f () && f () || r.other == 2 then r.one else o",
            "let rec again x = if r.mark && coin () then again x else x in again (if r.other < 2 then r.one else o)",
            "let s = {one = r, other = (), mark = 1} in if s.one.mark == s.mark then s.one.one else o",
        )
        return f"((fun r o -> {body}) {record} ({other} : {written(type_)}))"

    def nested(self, type_):
        self.features.add("recursion at other types")
        body = self.pick("fst (f (n - 1) (x, n))", "let [y] = f (n - 1) [x] in y", "f (n - 1) (fun () -> x) ()")
        depth = f"(if {self.condition(-1)} then 2 else {self.pick(0, 1)})"
        function = f"let rec f : int -> 'z -> 'z = fun n x -> if n == 0 then x else {body} in f"
        return f"(({function}) {depth} {self.term(type_, 1)})"
