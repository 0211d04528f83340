"""Stages `adjoint`, `ctrl`, oracles, `noiseless` and `corrected`. A function runs in a region of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

from qlc.stage.join import Returned
from qlc.stage.path_conditions import PathCondition, Tape, Thread, tail_call
from qlc.stage.routes import Routes
from qlc.stage.symbolic import Lost, SymbolicMachine, undecided
from qlc.stage.unknown.bdd import Truth, formula, negate
from qlc_runtime.base.errors import Conditional, Error
from qlc_runtime.base.trampoline import Trampoline, call
from qlc_runtime.ir.circuit import Assign, Channel, Gate, Move, New, Op, Uncomputed
from qlc_runtime.ir.data import Pair, Value, make_list
from qlc_runtime.ir.effects import effects
from qlc_runtime.ir.formula import BooleanFunction, Clbit, bits_of
from qlc_runtime.ir.unitary import swaps
from qlc_runtime.machine.control import Builtin, Frame, State
from qlc_runtime.machine.noise import is_pending, left_to_the_host
from qlc_runtime.machine.operators import Operator, Oracle
from qlc_runtime.machine.services import OutOfSteps

Evaluate: TypeAlias = Callable[[Thread], Trampoline[Returned | None]]


def apply(machine: SymbolicMachine, path: PathCondition, state: State, evaluate: Evaluate) -> Trampoline[State | None]:
    """Enter a `Builtin`, and return the state after it, or None if its function never returns."""
    builtin, arguments, k = state
    assert isinstance(builtin, Builtin)
    if builtin.name == "noiseless":
        return (yield from _noiseless(machine, tail_call(path, Pair(*arguments.items), k.origin), k, evaluate))
    if builtin.name == "corrected":
        return k.returning(machine.corrected(arguments, k.origin))
    if not builtin.is_oracle:
        return (yield from _operator(machine, path, Operator(builtin, arguments, k.origin), k, evaluate))
    oracle = Oracle(builtin, arguments, k.origin)
    if not oracle.has_known_size:
        message, help = "a measurement decides how many qubits this oracle gets", "`qlc run` lets the host drive it"
        raise Conditional("needs-host", message, machine.blamed(oracle.span, k), help=help)
    function = yield from tabulate(machine, path, oracle, k, evaluate)
    machine.enter(path)
    if machine.noise and not set(function.inputs).issuperset(bits_of(function.output)):
        raise left_to_the_host("an oracle", machine.blamed(oracle.span, k))
    machine.emit(oracle.gate(function))
    return k.returning(oracle.argument)


def _noiseless(machine: SymbolicMachine, thread: Thread, k: Frame, evaluate: Evaluate) -> Trampoline[State | None]:
    noise, machine.noise = machine.noise, None
    try:
        result = yield from call(evaluate(thread))
    finally:
        machine.noise = noise
    return k.returning(result.value) if result else None


def _operator(
    machine: SymbolicMachine, path: PathCondition, operator: Operator, k: Frame, evaluate: Evaluate
) -> Trampoline[State | None]:
    position, wires = len(machine.buffer), machine.wires
    ancillas = machine.begin(operator.name, operator.span, k).ancillas
    try:
        result = yield from call(evaluate(Thread(path, operator.call)))
    finally:
        machine.operators.pop()
    if not result:
        return None
    tape, lost = machine.buffer[position:], machine.lost_since(position).shots
    machine.spend(4 * len(tape))
    routes = _routes(machine, operator, path, path.guard & negate(lost), tape, result.value)
    gates, places = _gates(tape, path), routes.fixed()
    if places is None:
        gates += [(path.narrowed(when), swap) for when, swap in routes.swaps(k.origin)]
    if (
        machine.has_model
        and any(guard is not path for guard, _ in gates)
        and _has_noisy_controls(machine, operator, gates)
    ):
        raise left_to_the_host("a `ctrl`", machine.blamed(operator.span, k))
    spare = [wire for wire in range(wires, machine.wires) if wire not in machine.ancillas_to_make]
    rewritten, value = machine.rewritten(operator, gates, places or {}, path)
    machine.rewind(position)
    machine.enter(path)
    # A join may have moved qubits through spare wires. Under a control, those moves are gates like any other.
    machine.buffer += [New(wire, k.origin) for wire in spare]
    machine.buffer += _computations(tape, path)
    for guard, gate in rewritten:
        machine.buffer += [gate] if guard is machine.path else [guard, gate, path]
    if lost is not False:
        machine.lose(Lost(unfinished=lost))
    elif not any(type(op) is Move for op in tape):  # A move may leave a dropped qubit on an ancilla's wire.
        machine.buffer += [Uncomputed(wire, k.origin) for wire in ancillas.close()]
    return k.returning(value)


def _has_noisy_controls(machine: SymbolicMachine, operator: Operator, gates: list[tuple[PathCondition, Op]]) -> bool:
    """Whether some gate with noise has controls that will be decomposed, in a way that depends on its neighbours."""
    kinds = [op.kind for _, op in gates if type(op) is Gate and is_pending(op)]
    if operator.name == "ctrl":
        return bool(kinds or machine.noise)
    return any(kind.controls and not kind.qasm for kind in kinds)


def _routes(
    machine: SymbolicMachine, operator: Operator, path: PathCondition, guard: Truth, tape: Tape, result: Value
) -> Routes:
    routes = Routes(machine, guard)
    is_controlled = "ctrl" in (operator.name, *(outer.name for outer in machine.operators))
    if is_controlled and (moves := _gates([op for op in tape if type(op) in (PathCondition, Move)], path)):
        routes.add_unused(operator.argument, [(inner.steps_since(path), swap) for inner, swap in moves])
    differ = routes.add_returned(operator.argument, result, operator.span)
    if differ is False:
        return routes
    error = operator.changes_shape()
    raise error if differ is True or not machine.bdd.is_approximate else undecided(error)


def _computations(tape: Tape, path: PathCondition) -> Iterator[Op | PathCondition]:
    """Yield the tape's assignments. Each has its own register, so all can precede the gates, reversed or not."""
    inner = path
    for op in tape:
        if type(op) is PathCondition:
            inner = op
        elif type(op) is Assign:
            yield from (inner, op, path)


def _gates(tape: Tape, path: PathCondition) -> list[tuple[PathCondition, Op]]:
    gates: list[tuple[PathCondition, Op]] = []
    for op in tape:
        if type(op) is PathCondition:
            path = op
        elif type(op) is Move:
            gates += [(path, swap) for swap in swaps(op.sources, op.targets, op.origin)]
        elif type(op) is Gate or type(op) is Channel or effects(op).is_unitary:
            gates.append((path, op))
    return gates


def tabulate(
    machine: SymbolicMachine, path: PathCondition, oracle: Oracle, k: Frame, evaluate: Evaluate
) -> Trampoline[BooleanFunction]:
    """Run the function of an oracle on symbolic bits, and return the Boolean function that it computes."""
    key = oracle.function, len(oracle.inputs), path.guard
    if key not in machine.functions:
        inputs, position, span = [Clbit() for _ in oracle.inputs], len(machine.buffer), machine.blamed(oracle.span, k)
        bits = make_list([machine.bdd.variable(bit) for bit in inputs])
        help = "its recursion must end within a known number of steps; `--max-steps` allows a larger circuit"
        too_large = Error("limit", "this function is too large to become an oracle", span, help=help)
        machine.begin(oracle.name, oracle.span, k)
        try:
            result = yield from call(evaluate(tail_call(path, Pair(oracle.function, bits), k.origin)))
        except OutOfSteps:
            raise too_large from None
        except Error as error:
            raise (too_large if error.code == "needs-host" else error) from None
        finally:
            machine.operators.pop()
        if not result or machine.lost_since(position).shots is not False:
            raise too_large
        machine.rewind(position)
        machine.functions[key] = BooleanFunction(inputs, formula(result.value))
    return machine.functions[key]
