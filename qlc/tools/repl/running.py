"""Runs an entry on the host, as a function from the values that it finds to those that it leaves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qlc.execute.refusals import refusing
from qlc.front.core import terms as t
from qlc.front.core.program import Program
from qlc.front.infer.infer import checked
from qlc.front.syntax.parse import whole
from qlc.lower.cps import to_cps
from qlc.lower.defunctionalize import defunctionalize
from qlc.lower.normalize import normalize
from qlc.stage.stage import tabulate_for_host
from qlc.tools.repl.checking import Entry
from qlc_runtime.base.errors import Error
from qlc_runtime.base.record import Record
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.one_shot import one_shot
from qlc_runtime.engines.host.qubits import NONE, Qubits
from qlc_runtime.ir.data import Pair, Value
from qlc_runtime.machine.program import HostProgram


class Store(Record):
    """The values of the names that can still be used. Each live qubit is in exactly one of them."""

    values: Mapping[t.Binder, Value] = {}
    qubits: Qubits = NONE
    machine: HostMachine | None = None
    """One that can run all the closures among the values."""
    groups: int = 0
    """How many numbers their recursive functions have taken."""


def run(store: Store, entry: Entry, max_steps: int, seed: int) -> Store:
    """All that holds a qubit passes through the function, because the host numbers wires anew and drops the others."""
    used, single_use = entry.history.resolver.used, entry.typing.single_use
    definitions = [each for each in (*entry.imported, *entry.own) if not isinstance(each, t.GateDefinition)]
    given = [binder for binder in store.values if binder in used or binder in single_use]
    known = [*store.values, *(binder for each in definitions for binder in t.defined(each))]
    alive = [
        binder for binder in known if entry.history.names(binder) and not (binder in used and binder in single_use)
    ]
    returned = [binder for binder in alive if binder in single_use or binder not in store.values]

    program = _apart(_lower(entry, given, definitions, returned), store.groups)
    machine = HostMachine(program, max_steps, tabulate_for_host, like=store.machine)
    start = machine.start([])._replace(argument=_pack([store.values[binder] for binder in given]))
    with refusing(program.span, "measure or drop some qubits first"):
        end = one_shot(machine, start, store.qubits, seed)
    if end is None:
        help = "look for a recursion that never ends, or start with a higher `--max-steps`"
        raise Error("limit", "this takes too many steps", whole(entry.source), help=help)
    packed, qubits = end
    values = {**store.values, **dict(zip(returned, _unpack(packed), strict=True))}
    groups = max(store.groups, *(block.group for block in program.blocks))
    return Store({binder: values[binder] for binder in alive}, qubits, machine, groups)


def _lower(
    entry: Entry, given: Sequence[t.Binder], definitions: Sequence[t.Definition], returned: Sequence[t.Binder]
) -> HostProgram:
    """`fun (given, ..., ()) -> let definitions in (returned, ..., ())`."""
    span, resolver = whole(entry.source), entry.history.resolver
    results = {t.Name(binder.name, span): binder for binder in returned}
    body: t.Term = t.Tuple([*results, t.Tuple((), span)], span)
    for definition in reversed(definitions):
        body = t.Let(definition, body, span)
    function = t.Lambda([t.TuplePattern([*given, t.Wildcard(span)], span)], body, span)
    program = Program([list(resolver.library.values())], (), (), function, resolver.meanings | results, resolver.gates)
    return defunctionalize(to_cps(normalize(checked(entry.typing).replace(program=program), 1)))


def _apart(program: HostProgram, taken: int) -> HostProgram:
    """Its recursive functions get numbers that those of earlier entries do not have."""
    blocks = [
        block.replace(group=block.group and block.group + taken, home=block.home and block.home + taken)
        for block in program.blocks
    ]
    return program.replace(blocks=blocks)


def _pack(values: Sequence[Value]) -> Value:
    packed: Value = None
    for value in reversed(values):
        packed = Pair(value, packed)
    return packed


def _unpack(packed: Value) -> list[Value]:
    values = []
    while packed:
        value, packed = packed.parts
        values.append(value)
    return values
