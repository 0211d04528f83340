"""What inference accepts and refuses, and what it prints."""

import pytest

import qlc

ACCEPTED = [
    "let nil = [] let main = (new 0 :: nil, new 1 :: nil)",
    "let (f, g) = (id, id) let main = (f 1, f (new 0), g H)",
    "let main = let (q, b) = (new 0, 1) in (b, b, q)",
    "let main = let f (q, n) m = n + m in let g = f (new 0, 1) in (g 1, g 2)",
    "let main = let f = (fun _ x -> x) (new 0) in (f 1, f 0)",
    # Only the first of two values of one type is used twice.
    "let pick a b c = (a, if c then a else b) let main = let q = new 0 in pick (fun () -> 0) (fun () -> meas q) 1",
    "let main = let q = new 0 in if coin () then meas q else match coin () with 1 -> meas q | 0 -> meas (H q)",
    "let f : qbit -o qbit = fun q -> q let main = (f, f)",
    "let main = let p : !(bit * (qbit -o qbit)) = id (1, H) in (p, p)",
    "let main = let o = 2 in 5 -o",
    "let main = repeat 3 \\q. H q",
    "let f : ⊤ ⊕ ⊤ → !(qbit ⊸ qbit ⊗ bit) = λb. λq. 〈q, b〉 (* one (* two *) *)",
    "let f x = match x with [] -> 0 | [inl 0] -> 1 | inr _ :: _ -> 2 | inl _ :: _ -> 3",
]
REFUSED = [
    ("not-duplicable", "let main = let q = new 0 in let r = q in (r, r)"),
    ("not-duplicable", "let main = let q = new 0 in let (f, b) = ((fun () -> q), 1) in (f, f)"),
    ("not-duplicable", "let main = let s = if coin () then inl 0 else inr (new 0) in (s, s)"),
    ("not-duplicable", "let main = let q = new 0 in let s = id (inl (fun () -> q)) in (s, s)"),
    ("not-duplicable", "let main = let q = new 0 in let s = map inl [fun () -> q] in (s, s)"),
    ("not-duplicable", "let main = let q = new 0 in let f = if coin () then id else fun _ -> q in (f, f)"),
    ("not-duplicable", "let give k = let q = new 0 in k (fun () -> q) let main = give (fun f -> (f (), f ()))"),
    ("not-duplicable", "let wrap x = let inner () = x in inner let main = let f = wrap (new 0) in (f, f)"),
    ("not-duplicable", "let main = (fun g -> let h y = g y in h (new 0)) (fun x -> (x, x))"),
    ("not-duplicable", "let f (g : qbit -o qbit) q = g (g q)"),
    ("not-duplicable", "let f (x : !'a) = x let main = f (new 0)"),
    ("not-duplicable", "let main = let q = new 0 in ((if coin () then meas q else 0), q)"),
    ("not-duplicable", "let main = let q = new 0 in meas q && meas q"),
    ("not-duplicable", "let main = let q = new 0 in let rec f () = g () and g () = q in 0"),
    ("type-mismatch", "let double x = x + x let main = (double (length []), double 0.5)"),
    ("type-mismatch", "let main = let f = id id in (f 0.5, f ())"),
    ("type-mismatch", "let main = coin () + 1"),
    ("non-exhaustive", "let f l = match l with [] -> 0 | [_] -> 1"),
    ("non-exhaustive", "let f n = match n with 0 -> 0 | 1 -> 1 | 2 -> 2"),
    ("unreachable-arm", "let f p = match p with (1, _) -> 0 | (_, 1) -> 0 | (0, 0) -> 0 | (1, 1) -> 1"),
    ("unreachable-arm", "let f b = match b with inl () -> 0 | 1 -> 1 | 0 -> 0"),
]


@pytest.mark.parametrize("source", ACCEPTED)
def test_accepted(source):
    assert qlc.check(source)


@pytest.mark.parametrize(("code", "source"), REFUSED)
def test_refused(code, source):
    with pytest.raises(qlc.Error) as refusal:
        qlc.check(source)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("source", "type_"),
    [
        ("let it () = meas (H (new 0))", "!(unit -o bit)"),
        ("let it q2 q1 = let (x, y) = CNOT (q1, q2) in (meas (H x), meas y)", "!(qbit -o qbit -o bit * bit)"),
        ("let it u = let (x, _) = u (new 0, new 1) in meas x", "!((qbit * qbit -o qbit * 'a) -o bit)"),
        ("let it x = (x, x)", "!(!'a -o 'a * 'a)"),
        ("let it x y = (x, (y : 'a))", "!('b -o 'a -> 'b * 'a)"),
        ("let it = map", "!(!('a -o 'b) -o !(list 'a -o list 'b))"),
        ("let it = let q = new 0 in fun () -> q", "unit -o qbit"),
        ("let it = (0, 2, 1 / 2)", "bit * int * real"),
        ("let it = 1 let other = it + 0.5", "real"),
    ],
)
def test_printed(source, type_):
    assert qlc.check(source)["it"] == type_


def test_an_argument_decides_a_number_too():
    assert qlc.run("let main n = n == 1", args=[7], exact=True).probabilities == {0: 1}
