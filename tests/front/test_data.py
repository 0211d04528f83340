"""Variants and records: what they may copy, how they print, and how they cross into Python."""

import pickle

import pytest

import qlc
from qlc import Record, Variant
from qlc.api import stages
from qlc_runtime.base.errors import Source
from support.cases import printed
from support.judges import job

HOLDER = "let q = new 0 in let held = fun () -> meas q in"
TYPES = """
type box 'a = Box of 'a
type sink 'a = Sink of !('a -o bit)
type source 'a = Source of !(unit -o 'a)
type endo 'a = Endo of !('a -o 'a)
type ghost 'a = Ghost
type feeder 'a = Feeder of !(sink 'a -o bit)
type even 'a = Stop | Even of odd 'a and odd 'a = Odd of 'a * even 'a
type machine 'a = Halt | Machine of !(machine 'a -o 'a)
"""


def exact(source, **options):
    return printed(qlc.run(source, exact=True, **options).probabilities)


@pytest.mark.parametrize(
    ("body", "is_sound"),
    [
        ("let s = id (Sink meas) in (s, s)", True),
        ("let s = id (Source (fun () -> new 0)) in (s, s)", True),
        ("let g = id (Ghost : ghost qbit) in (g, g)", True),
        ("let e = id (Even (Odd (2, Stop))) in (e, e)", True),
        ("let e = id (Stop : even qbit) in (e, e)", False),
        ("let b = id (Box H) in (b, b)", True),
        (f"{HOLDER} let b = Box held in (b, b)", False),
        # A function that takes its argument is safe with a single-use one only if it uses it once.
        (f"{HOLDER} let Sink f = id (Sink (fun g -> g ())) in f held", True),
        (f"{HOLDER} let Sink f = id (Sink (fun g -> g () xor g ())) in f held", False),
        (f"{HOLDER} let Sink f = if coin () then Sink (fun g -> g ()) else Sink (fun g -> g () && g ()) in f held", False),
        ("let Source f = id (Source (fun () -> let q = new 0 in fun () -> meas q)) in let g = f () in (g (), g ())", False),
        (f"{HOLDER} let Endo f = id (Endo id) in let g = f held in (g (), g ())", False),
        (f"{HOLDER} let Endo f = id (Endo (fun _ -> coin)) in let g = f held in (g (), g ())", True),
        # Twice contravariant is covariant.
        ("let Feeder f = id (Feeder (fun (Sink s) -> let q = new 0 in s (fun () -> meas q))) in f (Sink (fun g -> g ()))", True),
        ("let Feeder f = id (Feeder (fun (Sink s) -> let q = new 0 in s (fun () -> meas q))) in f (Sink (fun g -> g () && g ()))", False),
        (
            "let twice m = match m with Halt -> coin | Machine f -> let g = f Halt in let _ = (g (), g ()) in coin in "
            "let Machine run = id (Machine twice) in run (Machine (fun _ -> let q = new 0 in fun () -> meas q))",
            False,
        ),
        # A function that waits for an argument holds only the fields that it will use.
        ("let f (Box _) () = 0 in let g = f (Box (new 0)) in (g (), g ())", True),
        ("let f (Even _) () = 0 in let g = f (Even (Odd (new 0, Stop))) in (g (), g ())", False),
    ],
)  # fmt: skip
def test_duplicability_follows_the_variance(body, is_sound):
    source = f"{TYPES}let main = {body}"
    if is_sound:
        assert qlc.check(f"{source}\nlet again : {qlc.check(source)['main']} = main")
        assert sum(exact(source).values()) == pytest.approx(1)
    else:
        with pytest.raises(qlc.Error, match="not-duplicable"):
            qlc.check(source)


def test_types_print_as_they_are_written():
    source = "type pair 'a = 'a * 'a\nlet a = [Box (Box [H])]\nlet b (Endo f) = f\nlet c (p : pair (box int)) = p"
    assert qlc.check(TYPES + source) == {
        "a": "list (box (box (list !(qbit -o qbit))))",
        "b": "!(endo 'a -o !('a -o 'a))",
        "c": "!(box int * box int -o box int * box int)",
    }


def test_equality_is_polymorphic_and_still_decides_numbers():
    same = "let same a b = if a == b then a else b\n"
    assert exact(same + "let main = (same [2] [2], same (inl 0.5) (inr ()))") == {"([2], inr ())": 1}
    assert exact(same + "let main = (same 0 1, same 2.0 3.0)") == {"(1.0, 3.0)": 1}
    assert exact(same + "let main = same (inl ()) (inl ())") == {"1": 1}
    for argument in ("(new 0)", "[H]", "(Sink meas)", "(Box (inl (new 0)))"):
        with pytest.raises(qlc.Error, match="cannot be compared"):
            qlc.check(f"{TYPES}{same}let main = same {argument}")


def test_the_newest_record_with_the_fields_is_meant():
    source = "type a = {x : int}\ntype b = {x : int, y : int}\nlet main = ({x = 2}, {{y = 3, x = 4} with x = 5}.x)"
    assert exact(source) == {"({x = 2}, 5)": 1}


def test_values_go_to_python_and_back():
    types = "type tree = Leaf | Node of tree * int\ntype r = {count : tree, sign : real}\n"
    (value,) = qlc.run(types + "let main = {sign = -1, count = Node (Leaf, 2)}").counts
    assert value == Record(sign=-1.0, count=Variant("Node", (Variant("Leaf"), 2))) != Record(sign=-1.0)
    assert (value.count.name, list(vars(value))) == ("Node", ["count", "sign"])
    assert str(pickle.loads(pickle.dumps(value))) == "{count = Node (Leaf, 2), sign = -1.0}"
    for argument in (value, vars(value)):
        assert list(qlc.run(types + "let main r = r", args=[argument]).counts) == [value]
    with pytest.raises(qlc.UsageError, match="not the name"):
        qlc.run(types + "let main r = r", args=[Variant("meas (new 0)")])


@pytest.mark.long
def test_a_deep_value_is_counted_compared_and_passed():
    source = "type chain = End | Link of int * chain\nlet build n = repeat n (fun c -> Link (7, c)) End\n"
    (first,), (second,) = (qlc.run(source + "let main = build 5000").counts for _ in range(2))
    assert first == second and str(first).count("Link") == 5000
    assert qlc.run(source + "let main c = c == build 5000", args=[first], shots=1).counts == {1: 1}


def test_a_record_of_bits_has_a_register_and_one_of_qubits_comes_in():
    assert "bit[2] result" in qlc.compile("type r = {a : bit, b : bit}\nlet main = {b = coin (), a = coin ()}").qasm()
    open_circuit = qlc.compile("type r = {a : qbit, b : qbit}\nlet main {a, b} = CNOT @ (b, a); {a = a, b = b}")
    assert "cx q[1], q[0];" in open_circuit.qasm()


def test_types_are_imported_and_go_through_the_library(tmp_path):
    (tmp_path / "types.ql").write_text("type sign = id | map\ntype r = {s : sign}")
    (tmp_path / "main.ql").write_text('import "types.ql"\nlet main = (to_int [1, 0], {s = map}.s, qft [])')
    assert exact(tmp_path / "main.ql") == {"(2, map, [])": 1}


@pytest.mark.parametrize("declaration", ["type t = A of oops | B", "type t = A of | B"])
def test_a_broken_type_is_reported_once(declaration):
    with pytest.raises(qlc.Error) as raised:
        qlc.check(Source("p.ql", f"{declaration}\ntype u = {{f : t}}\nlet g (A x) = x\nlet h r = g r.f\nlet k = H 1"))
    assert [error.line for error in (raised.value, *raised.value.others)] == [1, 5]


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("let main = let (a, b) = CNOT (new 0, new 0) in meas a", ["b"]),
        ("let main = let (a, _b) = CNOT (new 1, new 0) in meas a", []),
        ("let main = let r = new 0 in H @ r; let unused = 2 in 0", ["r"]),
        ("let spare = qubits 2\nlet main = new 0\nlet other = new 1", ["spare"]),
        ("let main = let c = new 0 in if coin () then meas c else 0", []),
        ("type side = Heads | Tails\nlet main = match Heads with Heads -> 0 | Tials -> 1", ["Tials"]),
    ],
)
def test_warnings(source, names, cli, caplog, tmp_path):
    (path := tmp_path / "p.ql").write_text(source)
    status, out, _ = cli("compile", path)
    assert status == 0 and out.startswith("OPENQASM")
    assert [message.split("`")[1] for message in caplog.messages] == names


def test_types_that_are_declared_together_need_not_be_recursive():
    assert qlc.compile("type a = {x : b} and b = {q : qbit} let main (r : a) = H r.x.q").stats()["gates"] == 1


@pytest.mark.parametrize(
    "name", ["_label_", "_known_hash_", "__known_hash__", "__reduce_ex__", "__eq__", "value", "self"]
)
def test_a_field_may_have_any_name(name):
    counts = qlc.run(f"type r = {{{name} : bit}} let main = [{{{name} = coin ()}}]", shots=50, seed=1).counts
    restored = pickle.loads(pickle.dumps(counts))
    assert set(map(qlc.show, restored)) == {f"[{{{name} = {bit}}}]" for bit in (0, 1)}
    assert {getattr(record, name) for (record,) in counts} == {0, 1} or name == "__known_hash__"


def test_each_field_of_a_wide_record_is_its_own():
    names = [f"f{place}" for place in range(40)]
    head = f"type r = {{{', '.join(f'{name} : int' for name in names)}}}\n"
    head += f"let v = {{{', '.join(f'{name} = {place}' for place, name in enumerate(names))}}}\n"
    pairs = [(0, 39), (3, 4), (8, 18), (9, 38), (20, 30)]
    sums = [f"(fun {{f{a}, f{b}}} () -> 100 * f{a} + f{b}) v ()" for a, b in pairs]
    tested = "match {v with f20 = if meas (new 1) then 7 else 8} with {f20 = 8} -> 0 | {f20 = 7, f39} -> f39 | _ -> 1"
    source = f"{head}let main = ([{', '.join(f'v.{name}' for name in names)}], [{', '.join(sums)}], {tested})"
    assert qlc.run(source, shots=1).counts == {(tuple(range(40)), tuple(100 * a + b for a, b in pairs), 39): 1}


def test_to_read_a_field_costs_the_same_however_many_there_are():
    def size(count):
        names = [f"f{place}" for place in range(count)]
        source = f"type r = {{{', '.join(f'{name} : int' for name in names)}}} let main (v : r) = v.{names[-2]}"
        argument = f"{{{', '.join(f'{name} = 1' for name in names)}}}"
        return stages.listing(job(source, [argument]), "anf").count("second(")

    assert size(20) == size(200)
