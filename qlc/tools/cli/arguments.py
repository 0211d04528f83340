"""The subcommands and flags of `qlc`, with their help texts."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from qlc.api.stages import STAGES
from qlc.options import BUDGET, ENGINES, ERROR_RATE, ESTIMATE_SHOTS, MAX_JOBS, MORE_STEPS_TO_ESTIMATE, OBJECTIVES, SHOTS
from qlc_runtime.base.version import VERSION
from qlc_runtime.machine.machine import MAX_STEPS

_Parser = argparse.ArgumentParser


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. Only the parser of the subcommand that it names is built."""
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
    """Rewrite `--arg -pi` as `--arg=-pi`, since argparse would take the value for a flag."""
    attached: list[str] = []
    for word in words:
        if attached[-1:] in (["--arg"], ["--observe"], ["--noise"], ["--sweep"]) and not word.startswith("--"):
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


def _qubits(text: str) -> list[int]:
    ranges = [
        re.fullmatch(r"\s*([0-9]{1,6})(?:\s*-\s*([0-9]{1,6}))?\s*", each) for each in text.strip("[] ").split(",")
    ]
    ends = [(int(each[1]), int(each[2] or each[1])) for each in ranges if each]
    if len(ends) < len(ranges) or any(last < first for first, last in ends):
        raise argparse.ArgumentTypeError(f"expected numbers of qubits, as in 3,4,5 or 20-35, not {text!r:.80}")
    return [qubit for first, last in ends for qubit in range(first, last + 1)]


def _values(text: str) -> list[float]:
    from qlc.tools.cli.ranges import values

    try:
        return values(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _program(parser: _Parser, entry: str | None = "main") -> None:
    parser.add_argument("file", metavar="FILE", help="the program, a .qasm or .qpy file, or - for standard input")
    _entry(parser, entry)


def _entry(parser: _Parser, entry: str | None) -> None:
    add = parser.add_argument
    add("--entry", metavar="NAME", default=entry, help="the definition to use instead of main")
    add("--arg", metavar="EXPR", action="append", default=[], help="an argument for that definition; may be repeated")


def _compile_or_run(parser: _Parser) -> None:
    _program(parser)
    add = parser.add_argument
    add("-O", dest="optimize", type=int, choices=(0, 1, 2), default=1, help="the optimisation level (default 1)")
    help = "what -O2 minimises: two-qubit gates (the default), two-qubit depth, qubits or T count"
    add("--minimize", choices=OBJECTIVES, default="gates", help=help)
    add("--precision", type=float, metavar="EPS", help="approximate rotations by Clifford+T, with total error EPS")
    add(
        "--target",
        metavar="NAME",
        help="what to compile for: ibm, openqasm3, qir, stim, or a device",
    )
    add("--decouple", action="store_true", help="add dynamical decoupling on idle qubits (needs a device)")
    add("--qubits", metavar="LIST", type=_qubits, help="use only these qubits of the device, as in 3,4,5 or 20-35")
    add("--measure", action="store_true", help="also measure the returned qubits; run always does")
    add("--raw", action="store_true", help="leave out the `result` register; run always does")
    help = "unroll loops that depend on measurements N times; shots that need more are reported as unfinished"
    add("--unroll", metavar="N", type=_positive, help=help)
    _max_steps(parser)


def _max_steps(parser: _Parser, default: int = MAX_STEPS) -> None:
    help = f"the limit on steps of classical evaluation (default {default:,})"
    parser.add_argument("--max-steps", metavar="N", type=_positive, default=default, help=help)


def _circuit(parser: _Parser, noise: str = argparse.SUPPRESS) -> None:
    """A command that has no use for `--noise` hides it, and refuses it with a reason."""
    _compile_or_run(parser)
    parser.add_argument("--backend", metavar="NAME", help="the same as --target")
    parser.add_argument("--noise", metavar="MODEL", help=noise)
    _inputs(parser)


def _inputs(parser: _Parser) -> None:
    help = "the length of the lists among the circuit's inputs; repeat it to give each list its own"
    parser.add_argument("--inputs", metavar="N", type=int, action="append", default=[], help=help)


def _compile(parser: _Parser) -> None:
    _circuit(parser, noise="the noise of a file for Stim, or in any other file the model of the decoder")
    add = parser.add_argument
    add("-o", "--output", metavar="OUT", help="a .qasm, .qpy, .ll, .bc, .stim or .dem file (default: standard output)")
    add("--emit", metavar="STAGE", choices=STAGES, help=f"print an intermediate form instead: {', '.join(STAGES)}")


def _by_function(parser: _Parser) -> None:
    parser.add_argument("--by-function", action="store_true", help="also give the share of each function")


def _stats(parser: _Parser) -> None:
    _circuit(parser)
    _by_function(parser)


def _estimate(parser: _Parser) -> None:
    _program(parser)
    _inputs(parser)
    _by_function(parser)
    add = parser.add_argument
    add("--physical", action="store_true", help="also physical qubits and run time, from Q#'s resource estimator")
    add("--error-rate", metavar="P", type=float, help=f"that of a physical operation (default {ERROR_RATE})")
    add("--budget", metavar="P", type=float, help=f"the probability with which the run may fail (default {BUDGET})")
    _max_steps(parser, MORE_STEPS_TO_ESTIMATE * MAX_STEPS)


def _draw(parser: _Parser) -> None:
    _circuit(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help="a .svg, .png, .pdf or .txt file (default: print text)")


def _decoder(parser: _Parser) -> None:
    parser.add_argument("--decoder", metavar="NAME", help="one of sinter's, for `corrected` (default: pymatching)")


def _results(parser: _Parser) -> None:
    _decoder(parser)
    parser.add_argument(
        "--plot", metavar="FILE", help="also save the histogram or the curves of a sweep, as .svg, .png or .pdf"
    )


def _run(parser: _Parser) -> None:
    _compile_or_run(parser)
    add = parser.add_argument
    add("--shots", metavar="N", type=_positive, default=SHOTS, help=f"the number of shots (default {SHOTS})")
    add("--seed", metavar="N", type=int, help="the random seed, for a repeatable simulation")
    add("--backend", metavar="NAME", help="aer, fake_NAME or ibm_NAME (default: qlc picks a simulator)")
    help = "add noise: a rate for all kinds, and KIND=RATE for exceptions, as in 0.001 or two=0.001,meas=0.01"
    add("--noise", metavar="MODEL", help=help)
    add("--engine", metavar="NAME", help=f"the simulator to use: {', '.join(ENGINES)} (default: the cheapest)")
    add("--debug", action="store_true", help="follow one shot on the host, and show each `trace` and `dump`")
    add("--no-wait", action="store_true", help="submit the job to IBM, print its id and exit")
    add("--dry-run", action="store_true", help="have IBM's service check the job, without running it")
    help = "run at each value of a real argument: FROM:TO:COUNT, or a list such as 0.1,0.2; one for each that is left"
    add("--sweep", metavar="VALUES", type=_values, action="append", default=[], help=help)
    add("--twirl", metavar="N", type=_positive, help="spread the shots over N instances with random Pauli gates")
    add("--mitigate", action="store_true", help="cancel readout errors, at rates that are measured in the same job")
    help = f"the most jobs to submit for a run that needs several (default {MAX_JOBS})"
    add("--max-jobs", metavar="N", type=_positive, default=MAX_JOBS, help=help)
    add("--cluster", metavar="ADDRESS", help="spread the shots over this Dask cluster")
    add("--exact", action="store_true", help="compute exact probabilities instead of sampling")
    add("--density", action="store_true", help="as --exact, and print the density matrix of the returned qubits")
    help = "also the expectation value of a Pauli sum such as '0.5 ZZ - IX' on the returned qubits; may be repeated"
    add("--observe", metavar="PAULIS", action="append", default=[], help=help)
    _results(parser)


def _test(parser: _Parser) -> None:
    add = parser.add_argument
    add("paths", metavar="PATH", nargs="*", help="a .ql file or a folder (default: the current folder)")
    add("-k", dest="keyword", metavar="TEXT", default="", help="run only the tests with this text in their name")
    add("--junit", metavar="FILE", help="also write a report in JUnit's XML")
    help = f"the shots for a test that no engine can decide exactly (default {SHOTS})"
    add("--shots", metavar="N", type=_positive, default=SHOTS, help=help)
    add("--seed", metavar="N", type=int, help="the random seed for those shots")
    _max_steps(parser)


def _faults(parser: _Parser) -> None:
    _program(parser)
    add = parser.add_argument
    add("--order", metavar="K", type=int, default=1, help="the most faults to look for (default 1)")
    add("--noise", metavar="MODEL", help="as for run (default: the program's channels, or if it has none, 0.001)")
    add("--estimate", action="store_true", help="estimate the whole probability of a failure, with a 95%% interval")
    help = f"the most paths of each order that an estimate draws (default {ESTIMATE_SHOTS:,})"
    add("--shots", metavar="N", type=_positive, default=ESTIMATE_SHOTS, help=help)
    add("--seed", metavar="N", type=int, help="the random seed, for a repeatable estimate")
    _decoder(parser)
    _max_steps(parser)


def _trace(parser: _Parser) -> None:
    _program(parser)
    add = parser.add_argument
    add("--tree", action="store_true", help="follow both outcomes of each measurement")
    add("--depth", metavar="N", type=_positive, help="stop each path after N steps (default 1000, or 100 with --tree)")
    add("--seed", metavar="N", type=int, help="the random seed, for repeatable measurements")
    add("--history", action="store_true", help=".lq only: show the history track that makes each step reversible")
    add("--unchecked", action="store_true", help=".lq only: skip the linearity check, so arguments may be dropped")
    add("--mixed", action="store_true", help=".lrho only: keep all measurement outcomes, as a weighted sum")


def _translate(parser: _Parser) -> None:
    _program(parser)
    help = "the calculus to print (default: ql for a .lrho file without sums, and otherwise lrho)"
    parser.add_argument("--to", choices=("ql", "lrho"), help=help)


def _equiv(parser: _Parser) -> None:
    parser.add_argument("a", metavar="A", help="the first program")
    parser.add_argument("b", metavar="B", help="the second program")
    _entry(parser, "main")
    _max_steps(parser)


def _decode(parser: _Parser) -> None:
    parser.add_argument("compiled", metavar="OUT", help="a file that qlc compile wrote")
    parser.add_argument("counts", metavar="COUNTS.json", help="Qiskit's counts, a controller's shots, or - for stdin")
    _results(parser)


def _result(parser: _Parser) -> None:
    parser.add_argument("job", metavar="JOB", help="the job id that qlc run printed")
    _results(parser)


def _repl(parser: _Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="*", help="a program to load first")
    parser.add_argument("--seed", metavar="N", type=int, help="the random seed, for repeatable measurements")
    _max_steps(parser)


def _fmt(parser: _Parser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="a .ql file, a folder, or - for standard input")
    parser.add_argument("--check", action="store_true", help="change nothing; exit with 1 if a file would change")


def _lsp(parser: _Parser) -> None:
    parser.add_argument("--stdio", action="store_true", help="ignored; some editors pass it")


def _bench(parser: _Parser) -> None:
    parser.add_argument("suite", metavar="SUITE.toml", help="the programs, with their arguments and flags")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--save", action="store_true", help="write the baseline instead of comparing with it")
    help = "how much worse a metric may get; overrides the suite's tolerances"
    mode.add_argument("--tolerance", metavar="PERCENT", type=_percentage, help=help)
    parser.add_argument("--cluster", metavar="ADDRESS", help="spread the cases over this Dask cluster")
    parser.add_argument("--markdown", action="store_true", help="print the table as Markdown")


_COMMANDS: dict[str, tuple[str, Callable[[_Parser], None]]] = {
    "check": ("type-check a program and print the type of each definition", lambda parser: _program(parser, None)),
    "compile": ("compile a program to a circuit in OpenQASM 3, QPY, QIR or Stim's format", _compile),
    "run": ("run a program on a simulator or a device, and show a histogram of its results", _run),
    "test": ("run the definitions whose names start with test_", _test),
    "faults": ("find the fewest faults that can make a protocol fail, or prove that there are none", _faults),
    "draw": ("draw the circuit of a program", _draw),
    "decode": ("convert the counts of a compiled circuit into the program's results", _decode),
    "stats": ("print the qubit count, gate counts and depth of a program's circuit", _stats),
    "estimate": ("count the qubits and non-Clifford gates of a program, without building its circuit", _estimate),
    "bench": ("compare the circuit metrics of a suite of programs with a baseline", _bench),
    "result": ("fetch and decode a job that was sent to IBM", _result),
    "equiv": ("check whether two programs are the same quantum channel", _equiv),
    "translate": ("translate between .ql and the density-matrix calculus .lrho", _translate),
    "trace": ("show the evaluation of a program, step by step", _trace),
    "fmt": ("format .ql files in place", _fmt),
    "repl": ("start an interactive session (REPL)", _repl),
    "lsp": ("start the language server (LSP) for an editor", _lsp),
}
