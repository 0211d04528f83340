"""Each program in tests/errors gives the message beside it. QLC_ACCEPT=1 rewrites those; read them before you commit."""

import os
import pickle

import pytest

import qlc
from qlc_runtime.base.errors import Source
from support.cases import ROOT

ERRORS = ROOT / "tests/errors"


@pytest.mark.parametrize("path", sorted(ERRORS.glob("*.ql")), ids=lambda path: path.stem)
def test_message(path, cli, monkeypatch):
    monkeypatch.chdir(ERRORS)
    status, out, message = cli("compile", path.name, "--max-steps", 50_000)
    if os.environ.get("QLC_ACCEPT"):
        path.with_suffix(".txt").write_text(message, encoding="utf-8")
    assert (status, out, message) == (1, "", path.with_suffix(".txt").read_text(encoding="utf-8"))
    assert message.count("error[") == message.count("= help: ")


def places(text, name="p.ql"):
    with pytest.raises(qlc.Error) as raised:
        qlc.check(Source(name, text))
    return [(error.code, error.line) for error in (raised.value, *raised.value.others)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # What uses a broken definition is not blamed for it, whatever the kind of its error.
        ("let f q = (q, q) oops\nlet main = (f 1, f H, f (new 0))", [("unbound-name", 1)]),
        ("let f q = (H q\nlet main = (f 1, f H)", [("syntax", 2)]),
        ("let (a, b) = 1 +\n  * 2\nlet main = (a b, b a)", [("syntax", 2)]),
        ("let rec f x = g x $\nand g x = f x\nlet main = (f 1, g 2)", [("syntax", 1)]),
        ("gate G = [[1, 1], [1, 1]]\nlet main = G (G (new 0))", [("not-unitary", 1)]),
        ("let a = 1\n flip q = X q\nlet main = flip (new 0)", [("syntax", 2)]),
        ("flip q = X q\nlet main = flip (new 0)", [("syntax", 1)]),
        ('import "nowhere.ql"\nlet main = from_there\nlet b = H 1', [("import", 1), ("type-mismatch", 3)]),
        ("import “std/lists.ql”\nlet main = zip [] []", [("syntax", 1)]),
        # Only the broken use says that this number is no bit.
        ("let f n = match n with 0 -> 5 | 1 -> 6 | _ -> 7\nlet main = (f 2, oops)", [("unbound-name", 2)]),
        # A `let` at the margin need not start a definition.
        ("let q = new 0 $ in\nlet r = H q in\nmeas r", [("syntax", 1)]),
        ("let a = $\n(*\nlet b = oops\n*)\nlet c = 1", [("syntax", 1)]),
        ("let a = 1\nlet b = (* open\nlet c = oops", [("syntax", 2)]),
        # The order is that of the text, not that of the passes.
        (
            "let a q = CZ (q, q)\nlet b = meas 1\nlet c = oops\nlet d = ;\nlet e = ?\nlet f = a b c d e + H",
            [("not-duplicable", 1), ("type-mismatch", 2), ("unbound-name", 3), ("syntax", 4), ("syntax", 5), ("type-mismatch", 6)],
        ),
    ],
)  # fmt: skip
def test_each_mistake_is_reported_once(text, expected):
    assert places(text) == expected


def test_several_errors_in_the_other_calculi():
    assert places("def a x = 0\ndef b x = (x, x)\ndef main = a (b 0)", "p.lq") == [("not-linear", 1), ("not-linear", 2)]
    assert [line for _, line in places("def a = CNOT |0>\ndef b = λx. x & x\ndef main = a", "p.lrho")] == [1, 2]


def test_a_file_gets_at_most_20_errors():
    assert len(places("let a = oops\n" * 50)) == len(places("let a = ?\n" * 50)) == 20


def test_an_error_can_cross_to_another_process():
    with pytest.raises(qlc.Error) as raised:
        qlc.check("let a = oops\nlet b q = CZ (q, q)")
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_a_file_gets_at_most_20_warnings(caplog):
    qlc.check("".join(f"let one_of_many{k} = new 0 in " for k in range(30)) + "1")
    assert len(caplog.records) == 20
