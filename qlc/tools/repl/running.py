"""Runs one REPL entry on the host, as a function from the live values before it to those after it."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from functools import partial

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
from qlc_runtime.base.memory import memory_errors
from qlc_runtime.base.record import Record
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.qubits import NONE, Qubits
from qlc_runtime.engines.host.sampler import one_shot
from qlc_runtime.ir.data import Pair, Value
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.services import Discarded


class Store(Record):
    """The values of the names that can still be used. Each live qubit is in exactly one of them."""

    values: Mapping[t.Binder, Value] = {}
    qubits: Qubits = NONE
    machine: HostMachine | None = None
    """A machine that can run all the closures among the values."""
    groups: int = 0
    """The highest `Block.group` that earlier entries have used for their recursive functions."""


def run(store: Store, entry: Entry, max_steps: int, seed: int) -> Store:
    """Run an entry. All live qubits pass through it, because the host renumbers wires and drops those not returned."""
    used, single_use = entry.history.resolver.used, entry.typing.single_use
    definitions = [each for each in (*entry.imported, *entry.own) if not isinstance(each, t.GateDefinition)]
    given = [binder for binder in store.values if binder in used or binder in single_use]
    known = [*store.values, *(binder for each in definitions for binder in t.defined(each))]
    _require_records(entry, known)
    alive = [binder for binder in filter(entry.history.is_reachable, known) if binder not in entry.typing.used_up]
    returned = [binder for binder in alive if binder in single_use or binder not in store.values]

    program = _shift_groups(_lower(entry, given, definitions, returned), store.groups)
    machine = HostMachine(program, max_steps, tabulate_for_host, like=store.machine)
    start = machine.start([])._replace(argument=_pack([store.values[binder] for binder in given]))
    try:
        with memory_errors(program.span, "measure or drop some qubits first"):
            end = one_shot(machine, start, store.qubits, seed, partial(print, file=sys.stderr))
    except Discarded:
        help = "the prompt runs one shot, and this entry has changed nothing; enter it again for another"
        raise Error("evaluation", "`postselect` has discarded this shot", whole(entry.source), help=help) from None
    if end is None:
        help = "look for a recursion that never ends, or start with a higher `--max-steps`"
        raise Error("limit", "this takes too many steps", whole(entry.source), help=help)
    packed, qubits = end
    values = {**store.values, **dict(zip(returned, _unpack(packed), strict=True))}
    groups = max(store.groups, *(block.group for block in program.blocks))
    return Store({binder: values[binder] for binder in alive}, qubits, machine, groups)


def _require_records(entry: Entry, known: Sequence[t.Binder]) -> None:
    """A program may read a classical field of a record that it has used. Here that record's value is gone."""
    earlier = {
        binder for definitions in entry.history.entries[:-1] for each in definitions for binder in t.defined(each)
    }
    for binder in earlier - {*known}:
        for read in entry.typing.classical_reads.get(binder, ()):
            if read.span.source is entry.source:
                help = "give the field a name before you use the record"
                raise Error("not-duplicable", f"`{binder.name}` has been used up", read.span, help=help)


def _lower(
    entry: Entry, given: Sequence[t.Binder], definitions: Sequence[t.Definition], returned: Sequence[t.Binder]
) -> HostProgram:
    """Lower the function `fun (given, ..., ()) -> let definitions in (returned, ..., ())`."""
    span, resolver = whole(entry.source), entry.history.resolver
    results = {t.Name(binder.name, span): binder for binder in returned}
    body: t.Term = t.Tuple([*results, t.Tuple((), span)], span)
    for definition in reversed(definitions):
        body = t.Let(definition, body, span)
    function = t.Lambda([t.TuplePattern([*given, t.Wildcard(span)], span)], body, span)
    program = Program([list(resolver.library.values())], (), (), function, resolver.meanings | results, resolver.gates)
    return defunctionalize(to_cps(normalize(checked(entry.typing).replace(program=program), 1, debug=True)))


def _shift_groups(program: HostProgram, taken: int) -> HostProgram:
    """Renumber a program's groups of recursive functions, so that they differ from those of earlier entries."""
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
