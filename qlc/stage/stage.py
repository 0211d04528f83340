"""The stager's entry points: partial evaluation of a host program to a flat circuit, by one strategy after another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import count, dropwhile, takewhile
from typing import TYPE_CHECKING, TypeAlias

from qlc.options import Options
from qlc.stage import growth
from qlc.stage.path_conditions import PathCondition, Thread
from qlc.stage.regions import Region
from qlc.stage.result import Describer
from qlc.stage.stager import Limits, Stager
from qlc.stage.symbolic import SOME_OUTCOMES, SymbolicMachine, Undecided, too_many_cases, undecided
from qlc.stage.tape import to_circuit
from qlc.stage.unknown.bdd import EXACT_WORK, formula
from qlc.stage.unknown.forms import MOST_CASES
from qlc.target import QIR
from qlc_runtime.base.errors import Conditional, Error
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import run_trampoline
from qlc_runtime.ir.circuit import Correction, Gate, While, walk
from qlc_runtime.ir.data import ABSENT
from qlc_runtime.ir.effects import conditions_of
from qlc_runtime.ir.flat import Expression, FlatCircuit, Node
from qlc_runtime.ir.formula import BooleanFunction
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.ir.verifier import STAGED, verified
from qlc_runtime.machine.control import Frame
from qlc_runtime.machine.machine import Machine
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.services import OutOfSteps

if TYPE_CHECKING:
    from qlc_runtime.machine.operators import Oracle

_QUICK_BDD_WORK = 60_000
"""A quick attempt gives up after visiting this many BDD nodes, unless there is noise, which makes the host slow."""
_FEW_CASES = 16
_MOST_EXACT_WORK = 4 * EXACT_WORK
_STEPS_FOR_A_HINT = 200_000
"""The steps spent on finding out, for an error's help, whether a controller could run the program."""
_STEPS_PER_TERM = 5
"""To evaluate a term of a circuit takes about as long as so many steps of the machine."""
_UNLIMITED_STEPS = 1 << 60
"""The step budget once evaluation is over, for writing the circuit or wording an error."""


class _Failure(Record):
    """One way of staging has found no circuit. The error reaches the user only if no other way does."""

    error: Error | None


def stage(program: HostProgram, inputs: Sequence[ValueType], output: ValueType, options: Options) -> FlatCircuit:
    """Return the flat circuit of a program. A register hides a number's value, so each later strategy uses fewer."""
    strategies: list[_Strategy] = []
    if options.capabilities.numbers:
        strategies = [_with_counted_loops, _with_registers] if options.unroll is None else [_with_registers]

    def attempt(machine: SymbolicMachine, options: Options = options) -> FlatCircuit | _Failure:
        try:
            return _stage(machine, inputs, output, options)
        except Error as error:
            return _Failure(error)

    errors: list[Error] = []
    for strategy in (*strategies, _on_bits):
        if isinstance(outcome := strategy(program, options, attempt), _Failure):
            errors += filter(None, [outcome.error])
        elif strategy is _on_bits or not _counts_before_decoding(outcome):
            return outcome
    *obstacles, error = errors
    if obstacles and error.code in ("needs-host", "limit"):
        raise obstacles[-1]
    if options.standalone and not strategies and error.code in ("needs-host", "limit", "target"):
        from qlc.stage.controller import ControllerMachine

        trial = options.replace(target=QIR, max_steps=min(options.max_steps, _STEPS_FOR_A_HINT), unroll=None)
        machine = ControllerMachine(program, trial.max_steps, counts_iterations=True)
        if not isinstance(attempt(machine, trial), _Failure):
            hint = "`--target openqasm3` or `--target qir` would do it in a loop"
            error.help = f"{error.help}; {hint}" if error.help else hint
    raise error


def _counts_before_decoding(flat: FlatCircuit) -> bool:
    """Whether a counted loop precedes a `corrected`. It would overwrite the bits that the result decoder needs."""
    ops = dropwhile(lambda op: type(op) is not While or not op.counter, walk(flat.ops))
    return Correction in map(type, ops)


def stage_start(program: HostProgram, inputs: Sequence[ValueType], options: Options) -> FlatCircuit:
    """Return the operations of a program as far as they can be staged, for one that may have no whole circuit."""
    for may_generalise in (True, False):
        machine = SymbolicMachine(program, options.max_steps)
        machine.may_generalise, outermost = may_generalise, machine.scope
        start, wires = machine.start(inputs), range(machine.wires)
        with suppress(Error, OutOfSteps):
            run_trampoline(Region(Stager(machine, Limits(fuel=0))).result(Thread(outermost, start)))
            break
        if not machine.has_generalised:
            break
    machine.steps_left = _UNLIMITED_STEPS
    tape = list(takewhile(lambda each: type(each) is not PathCondition or each.root is outermost, machine.buffer))
    nothing = Expression([Node("constant")], [])
    return FlatCircuit(to_circuit(tape, wires), wires, (), nothing, False, False, 0, count(machine.wires))


_Attempt: TypeAlias = Callable[[SymbolicMachine], FlatCircuit | _Failure]
_Strategy: TypeAlias = Callable[[HostProgram, Options, _Attempt], FlatCircuit | _Failure]


def _with_registers(
    program: HostProgram, options: Options, attempt: _Attempt, *, counts_iterations: bool = False
) -> FlatCircuit | _Failure:
    """Stage for a controller, whose loops keep their numbers in registers. A failure has what it could not do.

    A loop in which a known number would overflow is unrolled. If that fails, and only some shots get so far, it stays
    a loop and those shots are unfinished.
    """
    from qlc.stage.controller import ControllerMachine
    from qlc.stage.overflow import known_overflow

    obstacle, last_resort, unrolled = None, None, set[int]()
    while True:
        machine = ControllerMachine(program, options.max_steps, counts_iterations=counts_iterations)
        machine.unrolled = unrolled
        if isinstance(flat := attempt(machine), _Failure):
            break
        if not (overflow := known_overflow(flat.ops, options.max_steps // _STEPS_PER_TERM)):
            return flat
        last_resort = last_resort if overflow.is_certain else flat
        obstacle = machine.overflows(overflow.operation)
        if not (carriers := {group for register, group in machine.carriers.items() if register in overflow.sources}):
            break
        unrolled |= carriers
    return last_resort or _Failure(machine.obstacle or obstacle)


_with_counted_loops = partial(_with_registers, counts_iterations=True)


def _on_bits(program: HostProgram, options: Options, attempt: _Attempt) -> FlatCircuit | _Failure:
    """Stage with all unknown numbers as bits. Two kinds of work are skipped unless a failure may be due to that.

    Those are the cases of reals that the result decoder might compare alone, and facts that take large BDDs to see.
    An iteration of `repeat` that is generalised loses facts too.
    """
    most_cases, exact_work = MOST_CASES if options.wants_result_register else _FEW_CASES, EXACT_WORK
    may_generalise = True
    while True:
        machine = SymbolicMachine(program, options.max_steps)
        machine.may_generalise, machine.keeps_repeats = may_generalise, options.is_for_stim
        machine.comparisons.postpone_beyond, machine.bdd.exact_work = most_cases, exact_work
        if not isinstance(outcome := attempt(machine), _Failure):
            return outcome
        if machine.has_generalised:
            may_generalise = False
        elif machine.comparisons.postponed and most_cases < MOST_CASES:
            most_cases = MOST_CASES
        elif isinstance(outcome.error, Undecided) and machine.bdd.is_approximate and exact_work < _MOST_EXACT_WORK:
            exact_work = _MOST_EXACT_WORK
        else:
            return outcome


def _stage(machine: SymbolicMachine, inputs: Sequence[ValueType], output: ValueType, options: Options) -> FlatCircuit:
    max_steps, unroll = options.max_steps, options.unroll
    limits = Limits(fuel=max_steps, unroll=unroll, may_loop=options.capabilities.loops)
    if machine.has_registers:
        limits = limits.replace(fuel=max_steps // 20)
    if options.quick_attempt:
        limits = limits.replace(fuel=max_steps // 20, most_bdd_work=_QUICK_BDD_WORK)
    describer = Describer(machine, measure=options.measure, on_controller=options.capabilities.numbers)
    try:
        start = machine.start(inputs)
        wires = range(machine.wires)
        result = run_trampoline(Region(Stager(machine, limits)).result(Thread(machine.scope, start)))
        machine.enter(machine.scope)
        if options.keeps_qubits and result and len(machine.places_in(result.value)[1]) > 1:
            raise Conditional("needs-host", "measurements decide how many qubits this returns", machine.main)
        returned = describer.describe(result.value if result else ABSENT, output)
    except OutOfSteps as stop:
        machine.steps_left = _UNLIMITED_STEPS
        raise growth.out_of_steps(machine, machine.path, stop.span, max_steps) from None
    except Error as error:
        machine.steps_left = _UNLIMITED_STEPS
        raise _in_context(error, machine, options) from None
    if not result and machine.lost.discarded is False:
        help = "a recursion needs a way out" if unroll is None else "no path ends within the depth of `--unroll`"
        raise Conditional("limit", "this program never ends", machine.main, help=help)
    machine.steps_left = _UNLIMITED_STEPS
    ops = to_circuit(machine.buffer, wires, {loss.position: loss.so_far.shots for loss in machine.losses})
    value, unfinished, discarded = (
        describer.expression,
        formula(machine.lost.unfinished),
        formula(machine.lost.discarded),
    )
    has_outputs = (options.standalone and not options.device) or options.keeps_qubits
    outputs, spare = returned if has_outputs else [], count(machine.wires)
    fixed_shape, parameters = describer.fixed_shape and discarded is False, machine.parameters
    is_part = bool(wires or (parameters and outputs and options.standalone and not options.measure))
    flat = FlatCircuit(ops, wires, outputs, value, fixed_shape, unfinished, parameters, spare, 0.0, machine.names)
    flat = flat.replace(is_part=is_part, angles=machine.angles, origin=machine.entry, discarded=discarded)
    flat = flat.replace(open_roots=list(machine.open_roots))
    if machine.comparisons.postponed:
        _reject_postponed(flat, machine, options)
    return verified(flat, "the stager", STAGED)


def _reject_postponed(flat: FlatCircuit, machine: SymbolicMachine, options: Options) -> None:
    """Raise an error if the circuit itself has to make a postponed comparison, which has no form in bits."""
    ops = walk(flat.ops)
    oracles = [(op.kind.base or op.kind).function for op in ops if type(op) is Gate]
    tested = [*[each for op in ops for each in conditions_of(op)], *[each.output for each in oracles if each]]
    if span := machine.comparisons.needed_by([*tested, *flat.results] if options.capabilities.numbers else tested):
        raise _in_context(too_many_cases(span), machine, options)
    in_register = flat.value.bits if options.wants_result_register and flat.fixed_shape else ()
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
        error = error if options.unroll else growth.overflow_in_recursion(machine, error)
    is_approximate = machine.bdd.is_approximate or machine.comparisons.postponed
    if error.code == "evaluation" and isinstance(error, Conditional) and is_approximate:
        error = undecided(error)
    if error.code == "needs-host" and not options.capabilities.loops:
        error.code, error.help = "target", "`--unroll N` makes a circuit that follows a recursion N deep"
    return error


def tabulate_for_host(host: Machine[None], oracle: Oracle, k: Frame) -> BooleanFunction:
    """Return the Boolean function of an oracle that the host has met, by running it on a symbolic machine."""
    from qlc.stage import operators

    machine = SymbolicMachine(host.program, host.steps_left, like=host)
    region = Region(Stager(machine, Limits(fuel=host.steps_left)))
    try:
        return run_trampoline(operators.tabulate(machine, machine.scope, oracle, k, region.evaluate))
    finally:
        host.bind_services()
