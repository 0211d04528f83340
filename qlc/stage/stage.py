"""Stages a host program: what is known disappears, and what depends on measurements becomes a flat circuit."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import TYPE_CHECKING

from qlc.front.core.options import Options
from qlc.stage import growth
from qlc.stage.paths import Thread
from qlc.stage.regions import Region
from qlc.stage.result import Describer
from qlc.stage.stager import Limits, Stager
from qlc.stage.symbolic import SOME_OUTCOMES, SymbolicMachine, Undecided, too_many_cases, undecided
from qlc.stage.tape import to_circuit
from qlc.stage.unknown.forms import MOST_CASES
from qlc.stage.unknown.logic import EXACT_WORK, formula
from qlc_runtime.base.deep import complete
from qlc_runtime.base.errors import Conditional, Error
from qlc_runtime.devices.target import QIR
from qlc_runtime.ir.check import checked
from qlc_runtime.ir.circuit import Gate, walk
from qlc_runtime.ir.effects import conditions_of
from qlc_runtime.ir.formula import BooleanFunction
from qlc_runtime.ir.layout import Layout
from qlc_runtime.ir.staged import Staged
from qlc_runtime.machine.control import Frame
from qlc_runtime.machine.machine import Machine
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.services import OutOfSteps

if TYPE_CHECKING:
    from qlc.stage.controller import ControllerMachine
    from qlc_runtime.machine.operators import Oracle

_LOGIC_WORTH_STAGING = 60_000
_FEW_CASES = 16
_MOST_EXACT_WORK = 4 * EXACT_WORK
_STEPS_FOR_A_HINT = 200_000
_STEPS_PER_TERM = 5
"""To evaluate a term of a circuit takes about as long as so many steps of the machine."""
_PLENTY = 1 << 60
"""The steps once evaluation is over, for writing the circuit or wording an error."""


def stage(program: HostProgram, inputs: Sequence[Layout], output: Layout, options: Options) -> Staged:
    if options.capabilities.numbers:
        return _for_a_controller(program, inputs, output, options)
    try:
        return _on_bits(program, inputs, output, options)
    except Error as error:
        if options.standalone and error.code in ("needs-host", "limit", "target"):
            trial = options.but(target=QIR, max_steps=min(options.max_steps, _STEPS_FOR_A_HINT), unroll=None)
            with suppress(Error):
                _stage(_with_cells(program, trial, counts_turns=True), inputs, output, trial)
                error.help += "; " * bool(error.help) + "`--target openqasm3` or `--target qir` would do it in a loop"
        raise


def _for_a_controller(program: HostProgram, inputs: Sequence[Layout], output: Layout, options: Options) -> Staged:
    """What a loop has left in a variable is no longer known. If the program has to know it, there are fewer loops.

    A loop in which a known number would overflow is written out. If that fails, and only some shots get so far, it
    stays a loop and those are unfinished.
    """
    from qlc.stage.overflow import known_overflow

    obstacle = last_resort = None
    for counts_turns in (True, False) if options.unroll is None else (False,):
        written_out: set[int] = set()
        with suppress(Error):
            while True:
                machine = _with_cells(program, options, counts_turns=counts_turns)
                machine.written_out = written_out
                staged = _stage(machine, inputs, output, options)
                if not (overflow := known_overflow(staged.ops, options.max_steps // _STEPS_PER_TERM)):
                    return staged
                last_resort = last_resort if overflow.is_certain else staged
                obstacle = machine.overflows(overflow.operation)
                if not (carriers := {group for cell, group in machine.carriers.items() if cell in overflow.sources}):
                    break
                written_out |= carriers
        if last_resort:
            return last_resort
        obstacle = machine.obstacle or obstacle
    try:
        return _on_bits(program, inputs, output, options)
    except Error as error:
        raise (obstacle if obstacle and error.code in ("needs-host", "limit") else error) from None


def _with_cells(program: HostProgram, options: Options, *, counts_turns: bool) -> ControllerMachine:
    from qlc.stage.controller import ControllerMachine

    return ControllerMachine(program, options.max_steps, counts_turns=counts_turns)


def _on_bits(program: HostProgram, inputs: Sequence[Layout], output: Layout, options: Options) -> Staged:
    """It first spares itself two kinds of work, and starts again if one turns out to be needed.

    Those are the cases of reals that the readout might compare alone, and facts that take large diagrams to see.
    """
    most_cases, exact_work = MOST_CASES if options.wants_result_register else _FEW_CASES, EXACT_WORK
    while True:
        machine = SymbolicMachine(program, options.max_steps)
        machine.comparisons.postpone_beyond, machine.logic.exact_work = most_cases, exact_work
        try:
            return _stage(machine, inputs, output, options)
        except Error as error:
            if machine.comparisons.postponed and most_cases < MOST_CASES:
                most_cases = MOST_CASES
            elif isinstance(error, Undecided) and machine.logic.has_forgotten and exact_work < _MOST_EXACT_WORK:
                exact_work = _MOST_EXACT_WORK
            else:
                raise


def _stage(machine: SymbolicMachine, inputs: Sequence[Layout], output: Layout, options: Options) -> Staged:
    max_steps, unroll = options.max_steps, options.unroll
    limits = Limits(patience=max_steps, unroll=unroll, may_loop=options.capabilities.loops)
    if machine.has_cells:
        limits = limits.but(patience=max_steps // 20)
    if options.hasty:
        limits = limits.but(patience=max_steps // 20, most_logic=_LOGIC_WORTH_STAGING)
    describer = Describer(machine, measure=options.measure, on_controller=options.capabilities.numbers)
    try:
        start = machine.start(inputs)
        wires = range(machine.wires)
        result = complete(Region(Stager(machine, limits)).result(Thread(machine.scope, start)))
        if result:
            machine.enter(machine.scope)
            returned = describer.describe(result.value, output)
    except OutOfSteps as stop:
        machine.steps_left = _PLENTY
        raise growth.out_of_steps(machine, machine.path, stop.span, max_steps) from None
    except Error as error:
        machine.steps_left = _PLENTY
        raise _in_context(error, machine, options) from None
    if not result:
        help = "a recursion needs a way out" if unroll is None else "no path ends within the depth of `--unroll`"
        raise Conditional("limit", "this program never ends", machine.main, help=help)
    machine.steps_left = _PLENTY
    ops = to_circuit(machine.buffer, wires, {loss.position: loss.so_far for loss in machine.losses})
    value, unfinished = describer.expression, formula(machine.lost)
    outputs, spare = returned if options.standalone and not options.device else [], count(machine.wires)
    fixed_shape, parameters = describer.fixed_shape, machine.parameters
    is_part = bool(wires or (parameters and outputs and not options.measure))
    staged = Staged(ops, wires, outputs, value, fixed_shape, unfinished, parameters, spare, 0.0, machine.names, is_part)
    staged = staged.but(angles=machine.angles)
    if machine.comparisons.postponed:
        _require_logic(staged, machine, options)
    return checked(staged, "the stager")


def _require_logic(staged: Staged, machine: SymbolicMachine, options: Options) -> None:
    """Of all the comparisons that the circuit itself makes."""
    ops = walk(staged.ops)
    oracles = [(op.kind.base or op.kind).function for op in ops if type(op) is Gate]
    tested = [*[each for op in ops for each in conditions_of(op)], *[each.output for each in oracles if each]]
    if span := machine.comparisons.needed_by([*tested, *staged.value.bits * options.capabilities.numbers]):
        raise _in_context(too_many_cases(span), machine, options)
    in_register = staged.value.bits if options.wants_result_register and staged.fixed_shape else ()
    if span := machine.comparisons.needed_by(in_register):
        error = too_many_cases(span)
        error.help = "only the `result` register needs it; with `--raw` there is none, and `qlc decode` compares"
        raise error


def _in_context(error: Error, machine: SymbolicMachine, options: Options) -> Error:
    certain = machine.path.guard is True and machine.path.parent is None
    if error.code in ("evaluation", "limit") and not isinstance(error, Conditional) and not certain:
        error = Conditional.of(error, SOME_OUTCOMES)
    if error.code == "limit" and not certain:
        error.help = error.help or "`qlc run` lets the host drive it, and fails only if a shot gets there"
        error = error if options.unroll else growth.outgrown(machine, error)
    has_forgotten = machine.logic.has_forgotten or machine.comparisons.postponed
    if error.code == "evaluation" and isinstance(error, Conditional) and has_forgotten:
        error = undecided(error)
    if error.code == "needs-host" and not options.capabilities.loops:
        error.code, error.help = "target", "`--unroll N` makes a circuit that follows a recursion N deep"
    return error


def tabulate_for_host(host: Machine, oracle: Oracle, k: Frame) -> BooleanFunction:
    """A machine that keeps bits unknown stands in for the host's while it runs the function of an oracle."""
    from qlc.stage import operators

    machine = SymbolicMachine(host.program, host.steps_left, like=host)
    region = Region(Stager(machine, Limits(patience=host.steps_left)))
    try:
        return complete(operators.tabulate(machine, machine.scope, oracle, k, region.evaluate))
    finally:
        host.serve()
