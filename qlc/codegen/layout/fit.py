"""Whether a circuit fits a device's qubits and couplers, and the words for why it does not."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import rustworkx

from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.device import Device
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Gate, Op, walk

Graph: TypeAlias = "rustworkx.PyGraph[None, None]"
_MOST_CALLS = 200_000
"""A bound on the steps of the search for a layout on the device as it would be if all its parts worked."""
_MOST_NAMED = 20


def interaction_graph(ops: Sequence[Op]) -> Graph:
    graph = rustworkx.PyGraph[None, None](multigraph=False)
    pairs = {(min(op.wires), max(op.wires)) for op in walk(ops) if type(op) is Gate and len(op.wires) == 2}
    graph.extend_from_edge_list(sorted(pairs))
    return graph


def may_fit(needed: Graph, offered: Graph) -> bool:
    """Quick tests that a subgraph passes, so that no search spends its whole budget on one that is none."""
    ours, theirs = (
        sorted(filter(None, map(each.degree, each.node_indices())), reverse=True) for each in (needed, offered)
    )
    has_degrees = len(ours) <= len(theirs) and all(map(int.__le__, ours, theirs))
    return has_degrees and (rustworkx.is_bipartite(needed) or not rustworkx.is_bipartite(offered))


def check_room(width: int, device: Device) -> None:
    calibration, chosen = device.calibration, device.calibration.chosen
    size, working = calibration.size, len(calibration.qubits)
    if lacking := [qubit for qubit in chosen or () if qubit >= size]:
        raise DoesNotFit(f"{device.name} has no {_named(lacking)}", f"its qubits are numbered from 0 to {size - 1}")
    if chosen and width > working:
        dead = [qubit for qubit in chosen if qubit not in calibration.qubits]
        state = f", and {_named(dead)} {'do' if dead[1:] else 'does'} not work" if dead else ""
        message = f"the circuit needs {width:,} qubits, but `--qubits` gives only {_named(chosen)}{state}"
        raise DoesNotFit(message, "give more, or try `-O2 --minimize qubits`")
    if device.has_fixed_width and size and width > working:
        has = f"{size:,}, of which {working:,} work" if working < size else f"{size:,}"
        message = f"the circuit needs {width:,} qubits, and {device.name} has {has}"
        lacks = " or ".join(name for name in ("resets", "branches") if not getattr(device.capabilities, name))
        cause = f"without {lacks}, a qubit that is measured on the way cannot be used again; " if lacks else ""
        raise DoesNotFit(message, f"{cause}try `-O2 --minimize qubits`, or a larger device")


def not_connected(calibration: Calibration) -> DoesNotFit:
    if calibration.chosen:
        parts = [sorted(each) for each in rustworkx.connected_components(calibration.graph) if len(each) > 1]
        parts += [[qubit] for qubit in calibration.qubits if not any(qubit in part for part in parts)]
        groups = _listed([f"[{_listed(list(map(str, part)), ', ')}]" for part in sorted(parts)], " and ")
        message = f"the circuit has to connect more of its qubits, and no working coupler joins the groups {groups}"
        return DoesNotFit(message, "add the qubits between them to `--qubits`")
    message = f"the device's working couplers join at most {calibration.most_connected:,} of its qubits"
    return DoesNotFit(f"{message}, and the circuit needs more", "try `-O2 --minimize qubits`, or another device")


def blame_for_swaps(before: Sequence[Op], added_gates: int, device: Device) -> str | None:
    """Return a note if a circuit would have needed no swap, but for the parts of the device that are dead."""
    calibration, needed = device.calibration, interaction_graph(before)
    intact = rustworkx.PyGraph[None, None](multigraph=False)
    allowed = set(calibration.chosen or range(calibration.size))
    intact.extend_from_edge_list([(a, b) for a, b in sorted(calibration.directions) if allowed.issuperset((a, b))])
    if intact.num_edges() == calibration.graph.num_edges() or not may_fit(needed, intact):
        return None
    for graph in (needed, intact):
        graph.remove_nodes_from([node for node in graph.node_indices() if not graph.degree(node)])
    if not rustworkx.is_subgraph_isomorphic(intact, needed, induced=False, id_order=False, call_limit=_MOST_CALLS):
        return None
    dead = sorted(allowed - set(calibration.qubits))
    pairs = {tuple(sorted(pair)) for pair in calibration.directions if pair not in calibration.couplers}
    couplers = [f"{a}-{b}" for a, b in sorted(pairs) if {a, b}.issubset(calibration.qubits)]
    parts = [*([_named(dead)] if dead else []), *([_named(couplers, "coupler")] if couplers else [])]
    return (
        f"note: the circuit would fit {device.name} without swaps, but for its dead {' and '.join(parts)}; "
        f"the swaps round them add about {added_gates:,} two-qubit gates"
    )


def _named(items: Iterable[object], noun: str = "qubit") -> str:
    texts = list(map(str, items))
    return f"{noun}{'s' * (len(texts) > 1)} {_listed(texts, ', ')}"


def _listed(texts: Sequence[str], last: str) -> str:
    if len(texts) > _MOST_NAMED:
        return f"{', '.join(texts[:_MOST_NAMED])} and {len(texts) - _MOST_NAMED} more"
    return last.join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
