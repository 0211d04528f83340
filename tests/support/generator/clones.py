"""Attempts to use a qubit twice, through data and closures."""

from support.generator.programs import Generator

_CARRIERS = [
    "({}, 2)",
    "[{}]",
    "(inl {})",
    "(() :: [], inr {})",
    "(id {})",
    "(let x = {} in fun () -> x)",
    "(let x = {} in fun () -> fun () -> x)",
    "(let x = {} in fun () -> let _ = x in 0)",
    "((fun x y -> (x, y)) {})",
    "(let x = {} in fun k -> k x)",
    "(map (fun x () -> x) [{}])",
    "(let x = {} in if coin () then [] else [x])",
    "(let x = {} in if coin () then (fun () -> ()) else (fun () -> let _ = x in ()))",
    "(let rec keep n x = if n == 2 then x else keep (n + 1) x in keep 0 {})",
    "(match inl {} with inl x -> (fun () -> [x]) | inr () -> (fun () -> []))",
    "(This {})",
    "(map That [{}])",
    "{{one = 2, other = {}, mark = 0}}",
    "{{{{one = {}, other = (), mark = 0}} with mark = 1}}",
    "{{one = {}, other = (), mark = 0}}.one",
    "(Fork {{item = {}, below = [Tip]}})",
    "(let x = {} in This (fun () -> x))",
    "(let x = {} in let Often f = Often (fun () -> x) in f)",
    "(let x = {} in on_tree (fun y () -> y) (Fork {{item = x, below = []}}))",
    "(let r = {{one = {}, other = 2, mark = 0}} in let n = r.other in if r.mark then [] else [r.one])",
    "(let r = {{one = {}, other = 2, mark = 0}} in fun () -> (r.mark, r.one))",
    "(let r = {{one = {{one = {}, other = 2, mark = 0}}, other = (), mark = 0}} in r.one.one)",
    "((fun r () -> r.one) {{one = {}, other = 2, mark = 0}})",
    "(let rec keep : int -> 'k -> 'k = fun n x -> if n == 0 then x else fst (keep (n - 1) (x, n)) in keep 2 {})",
    "(let rec hide : int -> 'h -> unit -> unit = fun n x -> if n == 0 then (fun () -> let _ = x in ()) else hide (n - 1) [x] in hide 2 {})",
    "(let rec turn : int -> 's -> 't -> unit -> unit = fun n x y -> if n == 0 then (fun () -> let _ = x in ()) else turn (n - 1) y x in turn 1 () {})",
    "(let Often f = Often (fun y -> y) in let x = {} in f (fun () -> x))",
    "(let x = {} in let Later f = Later (fun g -> This g) in f (fun () -> x))",
]
_TWICE = [
    "(let c = {} in (c, c))",
    "((fun c -> [c, c]) {})",
    "(let twice c = (c, c) in (twice 2, twice {}))",
    "(let c = {} in let f () = c in (f (), f ()))",
    "(let c = {} in (fun () -> c, c))",
    "(let c = {} in map (fun () -> c) [(), ()])",
    "(let c = {} in let both f = (f (), f ()) in both (fun () -> c))",
    "(let c = {} in let rec f n = if n == 2 then [] else c :: f (n + 1) in f 0)",
    "(let c = {} in if coin () then [c] else [c, c])",
    "(match [{}] with [] -> [] | h :: t -> h :: h :: t)",
    "(let p = ({}, 2) in (fst p, snd p))",
    "(let r = {{one = {}, other = 2, mark = 0}} in (r.one, r.other, r.one))",
    "(let r = {{one = {}, other = 2, mark = 0}} in (r.mark, r, r.one))",
    "(let r = {{one = {}, other = 2, mark = 0}} in map (fun () -> (r.other, r.one)) [(), ()])",
    "(let r = {{one = {{one = {}, other = 2, mark = 0}}, other = (), mark = 0}} in (r.one.mark, r.one.one, r.one))",
    "(let twice r = (r.one, r.one) in twice {{one = {}, other = 2, mark = 0}})",
    "(let rec grow : int -> 'g -> int = fun n x -> if n == 0 then 0 else grow (n - 1) (x, x) in grow 2 {})",
    "(let rec pass : int -> 'p -> 'q -> 'r -> int = fun n x y z -> if n == 0 then (let _ = [x, x] in 0) else pass (n - 1) y z [x] in pass 2 () () {})",
    "(let rec call : int -> (unit -> 'c) -> int = fun n f -> if n == 0 then 0 else call (n - 1) (fun () -> (f (), f ())) in let c = {} in call 1 (fun () -> c))",
    "(let rec a : int -> 'm -> int = fun n x -> if n == 0 then 0 else let g y = b n (y, y) in g x and b : int -> 'n -> int = fun n x -> a (n - 1) x in a 1 {})",
    "(let r = {{one = {}, other = 2, mark = 0}} in ({{r with other = r.other + 1}}, r.one))",
    "(let Often f = Often (fun c -> (c, c)) in f {})",
    "(let use (Often f) = f {} in use (Often (fun c -> [c, c])))",
]
_HOLE = "?"


class Cloner(Generator):
    """Somewhere in a program, a carrier takes a qubit that is used already, or is itself used twice."""

    has_tried = False

    def term(self, type_, size):
        qubits = [name for name, other in self.scope.items() if other == "qbit"]
        if self.has_tried or not qubits or self.maybe(0.8):
            return super().term(type_, size)
        return f"({self.attempt(self.pick(*qubits))}{super().term(type_, size)})"

    def attempt(self, qubit):
        self.has_tried, self.qubit, text = True, qubit, _HOLE
        for _ in range(self.pick(0, 1, 1, 2, 2, 3)):
            text = self.pick(*_CARRIERS).format(text)
        text = text if qubit in self.spent else self.pick(*_TWICE).format(text)
        self.use(qubit)
        return f"let _ = {text} in "

    def ending(self):
        last = "" if self.has_tried else f"let {(qubit := self.fresh('qbit'))} = new 0 in {self.attempt(qubit)}"
        return last + super().ending()

    def twins(self):
        """Return the program, and the same with a bit in the place of the qubit, which is well typed."""
        source = self.program().source
        return source.replace(_HOLE, self.qubit), source.replace(_HOLE, "(0 : bit)")
