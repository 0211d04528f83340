"""The REPL, from a pipe and from a terminal."""

import io
import re
from pathlib import Path

import pytest
from prompt_toolkit.application import create_app_session
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput

import qlc
from qlc.tools.repl import running, terminal
from qlc.tools.repl.session import Session
from support.cases import ROOT, cases


@pytest.fixture
def repl(cli, monkeypatch):
    def run(script, *flags, encoding="utf-8"):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(script.encode(encoding))))
        return cli("repl", "--max-steps", 100_000, *flags)

    return run


def values(out):
    return re.findall(r"(?m)^it : .* = (.*)$", out)


def test_types_and_values(repl):
    assert repl("let twice f x = f (f x)\ntwice (fun n -> n * 3) 2\n(it, [inl 0.5], new 1)\n:t twice H") == (
        0,
        "twice : !(!('a -o 'a) -o !('a -o 'a)) = <fun>\nit : int = 18\n"
        "it : int * list (real + 'a) * qbit = (18, [inl 0.5], <qubit>)\ntwice H : !(qbit -o qbit)\n",
        "",
    )


def test_types_of_ones_own(repl):
    script = "type slot = Empty | Full of qbit\ntype r = {s : slot}\nlet v = {s = Full (new 1)}\n:t Empty\nlet Full q = v.s\nmeas q"
    assert repl(script) == (0, "v : r = {s = Full <qubit>}\nEmpty : slot\nq : qbit = <qubit>\nit : bit = 1\n", "")


def test_qubits_interfere_across_entries(repl):
    script = "let q = H (new 0)\nlet other = H (new 1)\nlet q = Z q\nq\n:t meas q\n2 + 2\nmeas (H q)\nmeas (H other)"
    assert values(repl(script)[1]) == ["4", "1", "1"]


@pytest.mark.long
def test_a_measurement_collapses_a_qubit_of_an_earlier_entry(repl):
    script = "let (a, b) = CNOT (H (new 0), new 1)\nlet late () = meas b\nmeas a\nlate ()\n" * 40
    bits = values(repl(script, "--seed", 1)[1])
    assert set(zip(bits[::2], bits[1::2], strict=True)) == {("0", "1"), ("1", "0")}
    assert values(repl(script, "--seed", 1)[1]) == bits


def test_the_state(repl):
    out = repl("let qs = [new 1, H (new 1)]\nlet f = let q = new 0 in fun () -> q\n:state\n:reset\n:state")[1]
    assert out.split("\n")[2:] == ["qubits: qs[0], qs[1], in f", "0.7071|100> - 0.7071|110>", "no qubit is live", ""]


@pytest.mark.parametrize("use", ["meas q", "let r = H q", "let f () = q", "[q]"])
def test_a_qubit_that_is_used_up(repl, use):
    status, _, errors = repl(f"let q = new 0\n{use}\nX q")
    assert (status, errors.split("\n")[0]) == (1, "error[not-duplicable]: `q` has been used up")
    assert "<entry 2>" in errors and "<entry 3>" in errors


@pytest.mark.parametrize("fault", ["(X q, oops)", "(meas (X q), 1 div 0)", "let rec f q = f (X q) in f q", "CZ (q, q)"])
def test_an_entry_that_fails_changes_nothing(repl, fault):
    status, out, errors = repl(f"let q = new 1\n{fault}\nmeas q")
    assert (status, values(out), errors.count("error[")) == (1, ["1"], 1)


def test_an_entry_that_is_interrupted_changes_nothing(monkeypatch):
    def interrupted(*arguments):
        finish(*arguments)
        raise KeyboardInterrupt

    session, finish = Session(1000, 0), running.one_shot
    session.answer("let q = new 1")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "one_shot", interrupted)
        session.answer("let q = X q")
    assert session.answer("meas q") == ["it : bit = 1"]


def test_hidden_and_used_qubits_leave_the_state(repl):
    script = "let q = H (new 0)\nlet a = new 0 let b = X a\n" * 40 + "let q = 2\n:state"
    assert repl(script)[1].endswith("qubits: b\n|1>\n")


def test_earlier_functions_work_under_operators(repl):
    script = """
let rec odd l = match l with [] -> 0 | h :: t -> h xor odd t
gate G = [[1, 0], [0, i]]
let twice q = G (G q)
let rec all l = match l with [] -> 1 | h :: t -> h && all t
qubits 3 |> map H |> phase_oracle odd |> map H |> map meas
let (xs, y) = oracle (fun l -> all l && not (odd l)) ([new 1, new 1], new 0)
let (c, t) = ctrl (adjoint twice) (y, H (new 0))
meas (H t)"""
    assert values(repl(script)[1]) == ["[1, 1, 1]", "1"]


def test_entries_over_several_lines(repl):
    script = "let rec f n =\n  match n with\n  | 0 -> 5\n  | _ -> g n\nand g n = f (n - 1)\nf 3\n"
    script += "let x = 2 in\nx *\n4\n\n(* a\ncomment *)\n-- another\n7;;\n:quit\n8"
    assert values(repl(script)[1]) == ["5", "8", "7"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_script_as_people_save_it(repl, encoding):
    assert repl("let é = 2\r\né + 1\r\n", encoding=encoding) == (0, "é : int = 2\nit : int = 3\n", "")


def test_files_are_loaded_anew_and_imported_once(repl):
    Path("a b.ql").write_text("let q = new 1\nlet main = 7")
    assert values(repl("main + 1\nmeas q\n:load a b.ql\nmeas q", "a b.ql")[1]) == ["8", "1", "1"]
    status, out, errors = repl('import "a b.ql"\nlet q = 2\nimport "a b.ql"\nmeas q\nimport "a b.ql"\nq\nmain')
    assert (status, values(out)) == (1, ["1"])
    assert re.findall(r"error\[(.*?)\]", errors) == ["not-duplicable", "unbound-name"]


@cases(
    lambda case: (
        case.path.suffix == ".ql"
        and case.path.parent.name != "optimize"
        and list(case.expect.values()) == [1]
        and "corrected" not in case.text
        and "large" not in case.head
    )
)
def test_a_program_typed_in_piece_by_piece_gives_its_answer(case, monkeypatch):
    monkeypatch.chdir(case.path.parent)
    session = Session(10_000_000, 0)
    if len(qlc.check(case.path)) == 1 or not re.search(r"(?m)^let main", case.text):
        session.load(str(case.path))
    else:
        for piece in re.split(r"(?m)^(?=let main)", case.text):
            session.answer(piece)
    (line,) = session.answer(" ".join(["id main", *(f"({argument})" for argument in case.args)]))
    assert line.partition(" = ")[2] == re.sub(r"\|.>", "<qubit>", *case.expect)


@pytest.mark.parametrize(
    "entry", [":what", ":type", ":state 1", ":load nowhere.ql", f":load {ROOT}/examples/deutsch.lq"]
)
def test_a_wrong_command(repl, entry):
    status, out, errors = repl(f"{entry}\n1")
    assert (status, values(out), errors.count("error[usage]")) == (2, ["1"], 1)


def test_the_words_of_pythons_prompt_serve_unless_they_are_defined(repl):
    assert repl("help") == repl(":help")
    status, out, _ = repl("let quit () = 2\nquit ()\nexit()\n3")
    assert (status, values(out)) == (0, ["2"])


def typed(keys):
    with create_pipe_input() as keyboard, create_app_session(keyboard, DummyOutput()):
        keyboard.send_text(keys + "\x04")
        return list(terminal.entries(Session(1000, 0)))


def test_the_keys_of_a_terminal(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert typed("1 + 1\rnever\x03let f x =\r x\r\r") == ["1 + 1", "let f x =\n x"]
    assert list(terminal._history().load_history_strings()) == ["let f x =\n x", "1 + 1"]
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "qlc/history"))
    assert typed("2\r") == ["2"]


def test_completion(cli):
    def offered(text):
        found = terminal._Completer(session).get_completions(Document(text), CompleteEvent())
        return {text[: len(text) + each.start_position] + each.text: each.display_meta_text for each in found}

    session = Session(1000, 0)
    for entry in ("let (mean, meant) = (new 0, new 0)", "meas meant", 'import "std/lists.ql"', "let f meal = meal"):
        session.answer(entry)
    Path("mine.ql").touch()
    assert offered("H (mea") == {"H (mean": "qbit", "H (meas": "!(qbit -o bit)"}
    assert [list(offered(text)) for text in ("unz", ":lo", ":load mi")] == [["unzip"], [":load"], [":load mine.ql"]]


def test_the_forms_of_projects(repl):
    entries = [
        'import "std/lists.ql" as lists',
        "type block = {q : qbit, frame : bit}",
        "let b = {q = new 1, frame = 0}",
        "let frame () = lists.parity [b.frame, 1]",
        "b.frame",
        'let () = trace "frame {}" [b.frame] in meas (dump b.q)',
        "frame ()",
        "b.frame",
    ]
    _, out, errors = repl("\n".join(entries))
    assert values(out) == ["0", "1", "1"]
    assert re.match(r"frame 0\ndump at .*\n  \|1> .*\nerror\[not-duplicable\]: `b` has been used up", errors)
