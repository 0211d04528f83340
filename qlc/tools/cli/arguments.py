"""The commands and flags of `qlc`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from qlc.api.functions import MAX_JOBS, SHOTS
from qlc.options import OBJECTIVES
from qlc.pipeline import STAGES
from qlc_runtime.base.version import VERSION
from qlc_runtime.machine.machine import MAX_STEPS

_Parser = argparse.ArgumentParser


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """Only the parser of the command in hand is built, unless there is none."""
    # A fixed width spares argparse from importing shutil to ask the terminal.
    style: dict[str, Any] = {"allow_abbrev": False, "formatter_class": partial(argparse.HelpFormatter, width=100)}
    if words and words[0] in _COMMANDS:
        summary, add_flags = _COMMANDS[words[0]]
        parser = _Parser(prog=f"qlc {words[0]}", description=f"{summary[0].upper()}{summary[1:]}.", **style)
        add_flags(parser)
        if words[0] not in ("repl", "lsp"):
            parser.add_argument("--json", action="store_true", help="print one JSON object")
        return parser.parse_args(_with_attached_values(words[1:]), argparse.Namespace(command=words[0]))
    parser = _Parser(prog="qlc", description="Compile the quantum lambda calculus to dynamic circuits.", **style)
    parser.add_argument("--version", action="version", version=f"qlc {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, _) in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser.parse_args(words[:1])  # It prints the help, the version or an error, and exits.


def _with_attached_values(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--arg -pi` for a flag."""
    attached: list[str] = []
    for word in words:
        if attached[-1:] in (["--arg"], ["--observe"]) and not word.startswith("--"):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def _positive(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,3}([,_]?[0-9]{3}){0,5}", text) or not int(re.sub("[,_]", "", text)):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(re.sub("[,_]", "", text))


def _percentage(text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?%?", text):
        raise argparse.ArgumentTypeError(f"expected a number of per cent, 0 or more, not {text!r}")
    return float(text.removesuffix("%"))


def _program(parser: _Parser, entry: str | None = "main") -> None:
    parser.add_argument("file", metavar="FILE", help="the program, or - for standard input")
    _entry(parser, entry)


def _entry(parser: _Parser, entry: str | None) -> None:
    parser.add_argument("--entry", metavar="NAME", default=entry, help="the definition to use instead of main")
    parser.add_argument(
        "--arg", metavar="EXPR", action="append", default=[], help="an argument for it; may be repeated"
    )


def _staging(parser: _Parser) -> None:
    _program(parser)
    parser.add_argument(
        "-O", dest="optimize", type=int, choices=(0, 1, 2), default=1, help="how hard to optimise (default 1)"
    )
    parser.add_argument("--minimize", choices=OBJECTIVES, default="gates", help="what -O2 is for (default gates)")
    parser.add_argument("--precision", type=float, metavar="EPS", help="write rotations with Clifford and T gates")
    parser.add_argument("--target", metavar="NAME", help="ibm, openqasm3, qir, or the name of a device")
    parser.add_argument("--decouple", action="store_true", help="for a device: echo pulses on qubits that wait")
    parser.add_argument("--measure", action="store_true", help="also measure the returned qubits; run always does")
    parser.add_argument("--raw", action="store_true", help="leave out the result register; run always does")
    parser.add_argument(
        "--unroll", metavar="N", type=_positive, help="follow measured recursion N deep, and flag the rest"
    )
    _max_steps(parser)


def _max_steps(parser: _Parser) -> None:
    parser.add_argument(
        "--max-steps",
        metavar="N",
        type=_positive,
        default=MAX_STEPS,
        help=f"the bound on classical evaluation (default {MAX_STEPS:,})",
    )


def _circuit(parser: _Parser) -> None:
    _staging(parser)
    parser.add_argument("--backend", metavar="NAME", help="the same as --target")
    parser.add_argument(
        "--inputs",
        metavar="N",
        type=int,
        action="append",
        default=[],
        help="the length of the lists that the entry takes, or of each",
    )


def _compile(parser: _Parser) -> None:
    _circuit(parser)
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="a .qasm, .qpy, .ll or .bc file (default: standard output)"
    )
    parser.add_argument("--emit", metavar="STAGE", choices=STAGES, help=f"print a stage instead: {', '.join(STAGES)}")


def _draw(parser: _Parser) -> None:
    _circuit(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help="a .svg, .png, .pdf or .txt file (default: text, here)")


def _plot(parser: _Parser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="also save the histogram, as .svg, .png or .pdf")


def _run(parser: _Parser) -> None:
    _staging(parser)
    parser.add_argument("--shots", metavar="N", type=_positive, default=SHOTS, help=f"default {SHOTS}")
    parser.add_argument("--seed", metavar="N", type=int, help="makes the run repeatable")
    parser.add_argument("--backend", metavar="NAME", help="aer, fake_NAME or ibm_NAME (default: the quickest engine)")
    parser.add_argument("--no-wait", action="store_true", help="send the job to IBM, print its id and return")
    parser.add_argument("--dry-run", action="store_true", help="have IBM's service check the job, without running it")
    parser.add_argument(
        "--max-jobs",
        metavar="N",
        type=_positive,
        default=MAX_JOBS,
        help=f"the cap on a series of jobs (default {MAX_JOBS})",
    )
    parser.add_argument("--cluster", metavar="ADDRESS", help="spread the shots over this Dask cluster")
    parser.add_argument("--exact", action="store_true", help="give probabilities, without sampling")
    parser.add_argument("--density", action="store_true", help="as --exact, with the state of the returned qubits")
    parser.add_argument(
        "--observe",
        metavar="PAULIS",
        action="append",
        default=[],
        help="also the expectation of a sum such as '0.5 ZZ - IX' on the returned qubits; may be repeated",
    )
    _plot(parser)


def _trace(parser: _Parser) -> None:
    _program(parser)
    parser.add_argument("--tree", action="store_true", help="follow both outcomes of each measurement")
    parser.add_argument(
        "--depth", metavar="N", type=_positive, help="the most steps on a path (default 1000, or 100 in a tree)"
    )
    parser.add_argument("--seed", metavar="N", type=int, help="makes the path repeatable")
    parser.add_argument("--history", action="store_true", help=".lq: show the history track")
    parser.add_argument("--unchecked", action="store_true", help=".lq: let a term drop its arguments")
    parser.add_argument("--mixed", action="store_true", help=".lrho: rewrite deterministically, with sums")


def _translate(parser: _Parser) -> None:
    _program(parser)
    parser.add_argument("--to", choices=("ql", "lrho"), help="the calculus to print (default: the next one)")


def _equiv(parser: _Parser) -> None:
    parser.add_argument("a", metavar="A")
    parser.add_argument("b", metavar="B")
    _entry(parser, "main")
    _max_steps(parser)


def _decode(parser: _Parser) -> None:
    parser.add_argument("compiled", metavar="OUT", help="a file that qlc compile wrote")
    parser.add_argument("counts", metavar="COUNTS.json", help="Qiskit's counts, a controller's shots, or - for stdin")
    _plot(parser)


def _result(parser: _Parser) -> None:
    parser.add_argument("job", metavar="JOB", help="the id that qlc run printed")
    _plot(parser)


def _repl(parser: _Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="*", help="a program to load first")
    parser.add_argument("--seed", metavar="N", type=int, help="makes the measurements repeatable")
    _max_steps(parser)


def _fmt(parser: _Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="a program, a folder of them, or - to filter")
    parser.add_argument("--check", action="store_true", help="change nothing; exit with 1 if a file would change")


def _lsp(parser: _Parser) -> None:
    parser.add_argument("--stdio", action="store_true", help="changes nothing; some editors add it")


def _bench(parser: _Parser) -> None:
    parser.add_argument("suite", metavar="SUITE.toml", help="the programs, with their arguments and flags")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--save", action="store_true", help="write the baseline instead of comparing with it")
    mode.add_argument(
        "--tolerance", metavar="PERCENT", type=_percentage, help="how far a figure may grow, whatever the suite says"
    )
    parser.add_argument("--cluster", metavar="ADDRESS", help="spread the cases over this Dask cluster")
    parser.add_argument("--markdown", action="store_true", help="print the table as Markdown")


_COMMANDS: dict[str, tuple[str, Callable[[_Parser], None]]] = {
    "check": ("print the type of each definition", lambda parser: _program(parser, None)),
    "compile": ("write a circuit as OpenQASM 3, QPY or QIR", _compile),
    "run": ("sample a program and show its values", _run),
    "draw": ("draw the circuit of a program", _draw),
    "decode": ("turn the counts of a compiled file into values", _decode),
    "stats": ("measure the circuit of a program", _circuit),
    "bench": ("compare the circuits of many programs with a baseline", _bench),
    "result": ("fetch and decode a job that was sent to IBM", _result),
    "equiv": ("say whether two programs mean the same", _equiv),
    "translate": ("print a program in another calculus", _translate),
    "trace": ("show the reduction of a program, step by step", _trace),
    "fmt": ("lay programs out in the one style, in place", _fmt),
    "repl": ("try the language at a prompt", _repl),
    "lsp": ("serve an editor, by the Language Server Protocol", _lsp),
}
