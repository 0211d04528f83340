"""The commands and flags of `qlc`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence

from qlc._core.options import OBJECTIVES
from qlc._pipeline import STAGES
from qlc._version import VERSION
from qlc_runtime.machine.machine import MAX_STEPS

_Parser = argparse.ArgumentParser


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="qlc", description="Compile the quantum lambda calculus to dynamic circuits.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"qlc {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, add_flags) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".", allow_abbrev=False)
        if name in words[:1]:
            add_flags(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
    return parser.parse_args(_with_attached_values(words))


def _with_attached_values(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--arg -pi` for a flag."""
    attached: list[str] = []
    for word in words:
        if attached[-1:] == ["--arg"] and not word.startswith("--"):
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
    parser.add_argument("--measure", action="store_true", help="also measure the returned qubits; run always does")
    parser.add_argument(
        "--unroll", metavar="N", type=_positive, help="follow measured recursion N deep, and flag the rest"
    )
    parser.add_argument(
        "--max-steps",
        metavar="N",
        type=_positive,
        default=MAX_STEPS,
        help=f"the bound on classical evaluation (default {MAX_STEPS:,})",
    )


def _circuit(parser: _Parser) -> None:
    _staging(parser)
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
    parser.add_argument("-o", "--output", metavar="OUT", help="a .qasm or .qpy file (default: standard output)")
    parser.add_argument("--emit", metavar="STAGE", choices=STAGES, help=f"print a stage instead: {', '.join(STAGES)}")


def _run(parser: _Parser) -> None:
    _staging(parser)
    parser.add_argument("--shots", metavar="N", type=_positive, default=1024, help="default 1024")
    parser.add_argument("--seed", metavar="N", type=int, help="makes the run repeatable")
    parser.add_argument("--exact", action="store_true", help="give probabilities, without sampling")
    parser.add_argument("--density", action="store_true", help="as --exact, with the state of the returned qubits")


def _trace(parser: _Parser) -> None:
    _program(parser)
    parser.add_argument("--tree", action="store_true", help="follow both outcomes of each measurement")
    parser.add_argument(
        "--depth", metavar="N", type=_positive, help="the most steps on a path (default 1000, or 100 in a tree)"
    )
    parser.add_argument("--seed", metavar="N", type=int, help="makes the path repeatable")


def _decode(parser: _Parser) -> None:
    parser.add_argument("compiled", metavar="OUT", help="a file that qlc compile wrote")
    parser.add_argument("counts", metavar="COUNTS.json", help="Qiskit's get_counts() as JSON, or - for standard input")


def _bench(parser: _Parser) -> None:
    parser.add_argument("suite", metavar="SUITE.toml", help="the programs, with their arguments and flags")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--save", action="store_true", help="write the baseline instead of comparing with it")
    mode.add_argument(
        "--tolerance", metavar="PERCENT", type=_percentage, help="how far a figure may grow, whatever the suite says"
    )
    parser.add_argument("--markdown", action="store_true", help="print the table as Markdown")


_COMMANDS: dict[str, tuple[str, Callable[[_Parser], None]]] = {
    "check": ("print the type of each definition", lambda parser: _program(parser, None)),
    "compile": ("write a circuit as OpenQASM 3 or QPY", _compile),
    "run": ("sample a program and show its values", _run),
    "decode": ("turn the counts of a compiled file into values", _decode),
    "stats": ("measure the circuit of a program", _circuit),
    "bench": ("compare the circuits of many programs with a baseline", _bench),
    "trace": ("show the reduction of a program, step by step", _trace),
}
