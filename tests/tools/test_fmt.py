"""`qlc fmt` keeps every comment and the meaning, and is idempotent."""

import random
import re
from pathlib import Path

import pytest

from qlc.front.syntax.parse import parse_file, whole
from qlc.tools.formatting.text import formatted
from qlc.tools.formatting.tree import tokens
from qlc_runtime.base.errors import Source, Span
from qlc_runtime.base.record import Record
from support.cases import ROOT
from support.generator import Generator

UNTIDY = """\
type   tree 'a=|Leaf|Node of tree 'a*'a   -- a tree


let rec size t=match t with|Leaf->0|Node(t,_)->1+size t
let bell(a,b)=H@a;
  -- entangle
  CNOT@(a,b);X@b;(a,b)"""
TIDY = """\
type tree 'a = Leaf | Node of tree 'a * 'a -- a tree

let rec size t = match t with Leaf -> 0 | Node (t, _) -> 1 + size t
let bell (a, b) =
  H @ a;
  -- entangle
  CNOT @ (a, b);
  X @ b;
  (a, b)
"""
_GAPS = [" ", "\n", "\n\n  ", " -- c{}\n", "\n-- c{}\n\n", " (* c{} *) ", "\n(* c{}\n (* | *) *)", " (* c{} *) -- (*\n"]


def tidy(text):
    return formatted(Source("p.ql", text))


def outline(node):
    """Return a parsed program without its source spans."""
    if isinstance(node, Span):
        return None
    if isinstance(node, Record):
        return [type(node), *(outline(getattr(node, field)) for field in node.__match_args__)]
    node = list(node.items()) if isinstance(node, dict) else node
    return [outline(item) for item in node] if isinstance(node, list | tuple) else node


def respaced(text, gap):
    return "".join(gap(n) + text[token.start : token.end] for n, token in enumerate(tokens(Source("", text)))) + gap(-1)


def test_the_style():
    assert tidy(UNTIDY) == TIDY


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_generated_programs(seed):
    rng, program = random.Random(seed), Generator(seed).program().source
    plain = tidy(program)
    assert tidy(respaced(program, lambda _: rng.choice([" ", "\n", "\t "]))) == plain
    rate = rng.choice([0.02, 0.2, 1])
    commented = respaced(plain, lambda n: rng.choice(_GAPS).format(n) if rng.random() < rate else " ")
    for before in (program, commented):
        after = tidy(before)
        assert tidy(after) == after
        assert re.findall(r"c-?\d+", after) == re.findall(r"c-?\d+", before)
        assert outline(parse_file(whole(Source("", after)))) == outline(parse_file(whole(Source("", before))))


def test_the_project_is_formatted(cli):
    folders = ["examples", "qlc", "benchmarks"]
    folders += [f"tests/programs/{name}" for name in ("dynamic", "host", "optimize", "static", "unitary")]
    assert cli("fmt", "--check", *(ROOT / folder for folder in folders)) == (0, "", "")


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")]
)
def test_a_file_keeps_its_encoding(cli, tmp_path, encoding, ending):
    def stored(text):
        return f"-- Høyer\n{text}".replace("\n", ending).encode(encoding)

    (path := tmp_path / "p.ql").write_bytes(stored(UNTIDY))
    assert cli("fmt", "--check", path) == (1, f"would format {path}\n", "")
    assert path.read_bytes() == stored(UNTIDY)
    assert cli("fmt", tmp_path) == (0, f"formatted {path}\n", "")
    assert path.read_bytes() == stored(TIDY)


@pytest.mark.parametrize(("data", "status"), [(b"let  a = (", 1), (b"let  a = 1 -- \x81", 2)])
def test_what_cannot_be_formatted_is_untouched(cli, tmp_path, data, status):
    (bad := tmp_path / "a.ql").write_bytes(data)
    (good := tmp_path / "b.ql").write_text(UNTIDY)
    assert cli("fmt", bad, good)[0] == status
    assert (bad.read_bytes(), good.read_text()) == (data, TIDY)


@pytest.mark.long
def test_depth_and_length_are_no_trouble():
    assert tidy("(" * 5000 + "1" + ")" * 5000).count("(") == 5000
    assert tidy("let a = 1 in " * 5000 + "a").count("\n") == 5001


def test_the_forms_of_projects(cli):
    text = (
        'import "a.ql" as a\n'
        "let f (x : a.t (list a.u)) {a.size, a.q = r} = match x with a.Kept a.Lost -> {a.size = 1} | a.Lost -> r.a.size\n"
        "let g x = let a.Kept y = x in y\n"
        'let rec h : \'a -> int = fun x -> fail "no  {}" [a.n]\n'
    )
    Path("p.ql").write_text(text.replace(".", " . ").replace("a . ql", "a.ql").replace(" = ", "=").replace(" : ", ":"))
    assert cli("fmt", "p.ql")[0] == 0 and Path("p.ql").read_text() == text
