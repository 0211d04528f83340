"""Modules, messages, call stacks, classical fields and recursion at other types."""

import re

import pytest

import qlc
from qlc_runtime.base.errors import Source

FILES = {
    "a.ql": "type t = Kept of bit | Lost\ntype r = {size : int, q : qbit}\ntype pair = t * t\nlet encode q = X q\nlet main = 1 div 0",
    "b.ql": "type r = {size : int, mark : bit}\ntype t = Lost\nlet encode q = I q\ngate G = [[0, 1], [1, 0]]",
    "c.ql": 'import "a.ql" as a\nimport "b.ql"\nlet flip q = a.encode q',
}
BOTH = 'import "a.ql" as a\nimport "b.ql" as b\n'


@pytest.fixture
def value(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(text, **flags):
        (tmp_path / "m.ql").write_text(text)
        ((found, p),) = qlc.run(tmp_path / "m.ql", exact=True, **flags).probabilities.items()
        assert p == pytest.approx(1)
        return qlc.show(found)

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("let main = map meas [a.encode (new 0), b.encode (new 0), b.G (new 0)]", "[1, 0, 1]"),
        ("let f (x : a.pair) = match x with (a.Kept b, a.Lost) -> b | _ -> 0\nlet main = f (a.Kept 1, a.Lost)", "1"),
        ("let main = match inl a.Lost with inl a.Lost -> 2 | _ -> 3", "2"),
        ("let main = let a.Kept x = a.Kept 1 in map a.Kept [x]", "[Kept 1]"),
        ("type u = Box of a.t and v = a.t\nlet main = let Box (x : v) = Box a.Lost in x", "Lost"),
        ("let main = let r = {size = 2, q = new 1} in (r.a.size, meas r.q)", "(2, 1)"),
        ("let main = let {b.size, mark} = {{b.size = 2, mark = 0} with b.size = 3} in (size, mark)", "(3, 0)"),
        ("type own = {size : int}\nlet main = {size = 4}.size", "4"),
        ("type own = {encode : int}\nlet main = let a = {encode = 4} in a.encode", "4"),
        ("let main = ((\\a.a) 2, (λb.b) 3)", "(2, 3)"),
        ('import "b.ql" as a\nlet main = meas (a.encode (new 0))', "0"),
        ('import "c.ql" as c\nlet main = (meas (c.flip (new 0)), meas (c.encode (new 0)))', "(1, 0)"),
    ],
)
def test_qualified_names(value, text, expected):
    assert value(BOTH + text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOTH + "let main = Lost", "did you mean `a.Lost`"),
        (BOTH + "let main = a.main", "a.ql has no value `main`"),
        (BOTH + "let main = a", "it is a module"),
        (BOTH + "let f r = r.size\nlet main = 1", "both `a` and `b` have a record with the field `size`"),
        (BOTH + "let main = (a.Lost : b.t)", "two declarations of `t`"),
        (BOTH + "let f (x : b.pair) = x", "b.ql has no type `pair`"),
        (BOTH + "let a.f x = 1", "a.ql has no constructor `f`"),
        (BOTH + "type u = z.t", "there is no module `z`"),
        (BOTH + 'import "b.ql" as a\nlet main = a.Kept', "b.ql has no value `Kept`"),
        ('import "c.ql"\nlet main = (a.Lost : a.t)', "no record has a field `Lost`"),
    ],
)
def test_nothing_else_comes_into_scope(value, text, message):
    with pytest.raises(qlc.Error, match=re.escape(message)):
        value(text)


def test_a_module_that_cannot_be_read_is_one_error():
    with pytest.raises(qlc.Error) as raised:
        qlc.check('import "nowhere.ql" as n\nlet main = n.f (n.g 1)')
    assert (raised.value.code, raised.value.others) == ("import", [])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('import "a.ql"\nimport "b.ql"\nlet main = (encode (encode (new 0)), (Lost : t))', ["encode", "Lost", "t"]),
        ('import "a.ql"\nimport "b.ql"\nlet encode q = q\nlet main = encode 2', []),
        ('import "a.ql"\nimport "b.ql"\nlet main = (fun encode -> encode) (Kept 1)', []),
        ('import "b.ql"\nimport "c.ql"\nlet main = encode (new 0)', []),
        ('import "a.ql"\nimport "b.ql" as b\nlet main = encode (b.encode (new 0))', []),
    ],
)
def test_a_clash_is_a_warning_where_it_matters(value, tmp_path, caplog, text, names):
    (tmp_path / "m.ql").write_text(text)
    assert qlc.check(tmp_path / "m.ql")
    assert (
        re.findall(r"shadowed-import\]: two imports define `(\w+)`, and this is the one of b.ql", caplog.text) == names
    )


def failure(text, **flags):
    with pytest.raises(qlc.Error) as raised:
        qlc.run(Source("p.ql", text), **flags)
    assert raised.value.code == "evaluation"
    return raised.value.message, re.findall(r"= in `(.*)` at p.ql:(\d+)", str(raised.value))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ('fail "{} and {}" [(1, 2.5), (0, -1.0)]', "(1, 2.5) and (0, -1.0)"),
        ('fail "{}: {}" [[A 2, B]]', "[A 2, B]: {}"),
        ('fail "no" [2, 3]', "no 2 3"),
        ('[2 ^ 300 - 2 ^ 300] |> fail "{x} %s \\ {}"', "{x} %s \\ 0"),
        ('let show x = fail "{}" [x] in show ([2, 3], inl 4.5)', "([2, 3], inl 4.5)"),
    ],
)
def test_a_message_shows_values_as_results_are_shown(call, message):
    assert failure(f"type t = A of int | B\nlet main : int = {call}")[0] == message


@pytest.mark.parametrize("flags", [{}, {"exact": True}, {"engine": "host"}, {"engine": "sparse"}], ids=str)
def test_the_calls_are_those_of_the_path_that_fails(flags):
    """Each function decides something and ends in a tail call, so the host sees equal frames with other origins."""
    text = (
        "let last n = if coin () then 1 div n else 1 div n\n"
        "let middle n = if coin () then last n else 2\n"
        "let first n = if coin () then middle n else 3\n"
        "let main = first 1 +\n first 0"
    )
    assert failure(text, seed=1, **flags)[1] == [("last n", "2"), ("middle n", "3"), ("first 0", "5")]


def test_a_long_stack_is_shortened():
    text = 'let rec down n = if n == 0 then fail "end" [] else 1 + down (n - 1)\nlet main = down 100000'
    assert failure(text)[1] == [("down (n - 1)", "1"), ("down 100000", "2")]
    text = "let f0 x = 1 div x\n" + "".join(f"let f{n + 1} x = f{n} x\n" for n in range(40)) + "let main = f40 0"
    with pytest.raises(qlc.Error, match=r"(?s)`f7 x`.*in 25 more calls.*`f33 x`") as raised:
        qlc.compile(text)
    assert str(raised.value).count("= in `") == 16


def test_an_error_in_the_library_lists_only_the_users_calls():
    text = 'import "std/lists.ql"\nlet pick l = nth 5 l\nlet main = map (fun l ->\n pick l) [[2]]'
    assert [line for _, line in failure(text)[1]] == ["4", "3"]


@pytest.mark.parametrize("level", [0, 1, 2])
def test_trace_and_dump_change_no_circuit(level):
    loop = "let rec f k q = {} if coin () then meas ({} q) else f k (T (H q))\nlet main = f (to_int [coin ()]) (new 0)"
    texts = loop.format('let () = trace "{}" [sqrt (real k)] in', "dump"), loop.format("", "")
    with_them, without = (qlc.compile(text, optimize=level).qasm() for text in texts)
    assert with_them == without


def test_a_program_keeps_its_own_names(value):
    assert value("let trace x = x + 1\nlet dump = 5\nlet fail f = f dump\nlet main = fail trace") == "6"
    assert (
        value("gate dump = [[0, 1], [1, 0]]\ntype t = fail | trace of int\nlet main = (dump (new 0), fail)")
        == "(|1>, fail)"
    )


BLOCK = "type block 'a = {data : list qbit, frame : bit, fix : !(qbit -o qbit), extra : 'a}\nlet b = {data = qubits 2, frame = 1, fix = X, extra = 7}\n"


@pytest.mark.parametrize(
    ("main", "expected"),
    [
        ("let bits = map meas b.data in (bits, b.frame, b.extra)", "([0, 0], 1, 7)"),
        ("map meas (map (fun q -> if b.frame then b.fix q else q) b.data)", "[1, 1]"),
        ("map meas (adjoint (map (fun q -> b.fix q)) b.data)", "[1, 1]"),
        ("let c = {b with frame = not b.frame} in (c.frame, b.frame, map meas c.data)", "(0, 1, [0, 0])"),
        ("let rec f c = if c.frame && coin () then f {c with extra = c.extra * 1} else c.extra in f b", "7"),
    ],
)
@pytest.mark.parametrize("engine", ["paths", "host"])
def test_a_classical_field_does_not_use_its_record(value, main, expected, engine):
    assert value(f"{BLOCK}let main = {main}", engine=engine) == expected


@pytest.mark.parametrize(
    "main",
    [
        "(b.data, b.frame, b.data)",
        "let c = {data = [], frame = 0, fix = X, extra = new 0} in (c.extra, c.extra)",
        "let q = new 0 in let c = {data = [], frame = 0, fix = X, extra = fun () -> q} in (c.extra, c.extra)",
        "let get c () = c.frame in let g = get b in (g (), g ())",
    ],
)
def test_any_other_field_does(main):
    with pytest.raises(qlc.Error, match="not-duplicable"):
        qlc.check(f"{BLOCK}let main = {main}")


def test_a_nested_type_can_be_walked(value):
    text = (
        "type nest 'a = One of 'a | Two of nest ('a * 'a)\n"
        "let rec each : ('a -> 'b) -> nest 'a -> nest 'b = fun f n ->\n"
        "  match n with One x -> One (f x) | Two m -> Two (each (fun (a, b) -> (f a, f b)) m)\n"
        "let main = each meas (Two (Two (One ((new 0, new 1), (new 1, new 1)))))"
    )
    assert value(text) == "Two (Two (One ((0, 1), 1, 1)))"


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("let rec f : 'a -> 'b = fun x -> x", "the same as `'a`"),
        ("let rec f : 'a -> 'a = fun x -> x + 1", "needs it to be `int`"),
        ("let rec f : 'a -> bit = fun x -> x == x && f H", "compares"),
        ("let g y = let rec f : 'a -> 'a = fun x -> y in f", "something outside"),
        ("let rec f : 'a -> 'a = fun x -> g x and g y = let _ = f 2.0 in let _ = g 2.0 in y", "expected|`real`"),
    ],
)
def test_a_signature_holds_for_every_type(text, fault):
    with pytest.raises(qlc.Error, match=fault) as raised:
        qlc.check(text)
    assert raised.value.code == "type-mismatch"
