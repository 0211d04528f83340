"""Error messages for a recursion that has no finite circuit, or no end."""

from __future__ import annotations

from qlc.stage.path_conditions import Iteration, PathCondition, Thread
from qlc.stage.symbolic import SOME_OUTCOMES, SymbolicMachine
from qlc.stage.unknown.numbers import Unknown
from qlc_runtime.base.errors import Conditional, Error, Label, Span, blame
from qlc_runtime.machine.control import Bundle, Entry

_CLEARLY_RECURSIVE = 12
_WAYS_OUT = "`qlc run` lets the host drive it, and `--unroll N` makes a circuit that follows it N deep"


def needs_host(machine: SymbolicMachine, site: Span, last: Iteration) -> Error:
    previous = last.previous
    span = (last.call.site if last.call else None) or site
    name = f"`{last.call.function.code.name}`" if last.call else "this recursion"
    label = "measurements decide how deep this goes"
    if previous and previous.count > 1 and previous.nesting < last.nesting:
        label = "there is more to do after this call, so the work that is waiting keeps growing"
    elif previous and previous.call and last.call:
        label = _what_grows(machine, previous.call, last.call) or label
    message = f"no finite circuit was found: {name} still goes on after {last.count:,} measured iterations"
    return blame(Conditional("needs-host", message, span, label, help=_WAYS_OUT), machine.main)


def _what_grows(machine: SymbolicMachine, before: Entry, now: Entry) -> str:
    code = now.function.code
    if before.function.code is not code or not code.block:
        return ""
    olds, news = (call.argument.items if type(call.argument) is Bundle else (call.argument,) for call in (before, now))
    for parameter, old, new in zip(code.block.parameters, olds, news, strict=True):
        if machine.shapes.facts(old).exact != machine.shapes.facts(new).exact:
            name = f"`{parameter.hint}`" if parameter.hint else "an argument"
            return f"{name} keeps {'taking new values' if isinstance(new, int | float | Unknown) else 'growing'}"
    return ""


def _longest_recursion(machine: SymbolicMachine, path: PathCondition) -> tuple[Span, Iteration | None]:
    site = max(path.iterations, key=lambda site: path.iterations[site].count, default=machine.main)
    return site, path.iterations.get(site)


def overflow_in_recursion(machine: SymbolicMachine, limit: Error) -> Error:
    """Report a number that overflows after several measured iterations as a recursion with no finite circuit."""
    site, iteration = _longest_recursion(machine, machine.path)
    if not iteration or not iteration.previous:
        return limit
    error = needs_host(machine, site, iteration)
    error._labels.append(Label(limit._span, f"by then {limit.message.removesuffix(SOME_OUTCOMES)}"))
    return error


def out_of_steps(machine: SymbolicMachine, path: PathCondition, span: Span | None, max_steps: int) -> Error:
    site, iteration = _longest_recursion(machine, path)
    if iteration and iteration.count >= _CLEARLY_RECURSIVE:
        return needs_host(machine, site, iteration)
    help = "look for a recursion that never ends; if the program or its circuit is just large, raise `--max-steps`"
    message = f"evaluation takes more than {max_steps:,} steps" + ("" if path.guard is True else SOME_OUTCOMES)
    return Conditional("limit", message, span or machine.main, help=help)


def no_loops(machine: SymbolicMachine, call: Thread) -> Error:
    code = call.state.callee.code
    help = "`--unroll N` follows it N deep; if no qubit is live where it decides, `qlc run` sends a job sequence"
    message = f"`{code.name}` becomes a loop, and the hardware has none"
    error = Conditional("target", message, code.span or machine.main, help=help)
    return blame(error, machine.main)
