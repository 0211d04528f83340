"""Builds the `not-duplicable` error from a path of constraints that leads from `single_use` to `forbidden`."""

from __future__ import annotations

from itertools import pairwise

from qlc.front.core.show_type import TypeNames
from qlc.front.core.types import Type, declared_of, form_of, held_in, holdings, member_of
from qlc.front.infer.flags import Flag, Graph, Note, Reason
from qlc_runtime.base.errors import Error, Label

_MOST_LABELS = 8
_MOST_NOTES = 10_000


def explain(graph: Graph, raised: set[Flag]) -> Error:
    notes = _notes(graph, raised)
    fault, chain = notes[-1], notes[:-1]
    cause = _cause(chain)
    labels = _chain_labels(chain)
    through_closure = any(note.kind == "captures" for note in chain)
    help = _help(fault, chain, through_closure)
    if fault.kind == "twice":
        assert fault.earlier
        message = f"`{fault.name}` is used twice, but {cause if _origin(chain) is not None else 'it may be used once'}"
        main = [Label(fault.span, "and again here"), Label(fault.earlier, "used here")]
    elif fault.kind == "recursive":
        message = f"the recursive function `{fault.name}` must be reusable, but {cause}"
        main = [Label(fault.span, "it may be called many times")]
        help = "pass what it needs as an argument, and hand it on in the recursive call"
    elif fault.kind == "operator":
        message = f"`{fault.name}` needs a reusable function, but {cause}"
        main = [Label(fault.span, "its function may hold no qubit")]
        help = "pass the qubit to the function as part of its argument, and return it"
    elif fault.kind == "declared":
        assert fault.earlier
        message = f"{fault.name} needs a reusable value, but {cause}"
        main = [Label(fault.span, "this must be reusable"), Label(fault.earlier, "it is declared with a `!`")]
        help = "declare the function as `A -o B`, without the `!`; a value of the type can then be used only once"
    else:
        message = f"this annotation promises a reusable value, but {cause}"
        main = [Label(fault.span, "promised here")]
        help = "remove the `!`: what holds a qubit can be used only once"
    calls = [note for note in chain if note.kind == "instance" and not note.span.source.library]
    if fault.span.source.library and calls:
        message = f"`{calls[-1].name}` may use what it is given more than once, but {cause}"
        labels = [label for label in labels if label.span is not calls[-1].span]
        main = [Label(calls[-1].span, "this needs a reusable value")]
        help = "pass the qubit through as an argument and a result, as `foldl` does with its accumulator"
    return Error("not-duplicable", message, main[0].span, main[0].text, also=[*main[1:], *labels], help=help)


def _notes(graph: Graph, raised: set[Flag]) -> list[Note]:
    """Return the notes along a shortest path to the first violation in the text."""
    import networkx

    def position(flag: Flag) -> int:
        last = _flatten([flag.raises[graph.forbidden]])
        return min((note.span.start for note in last if not note.span.source.library), default=0)

    end = min((flag for flag in graph.forbidden.raised_by if flag in raised), key=position)
    implications = networkx.DiGraph()
    implications.add_node(graph.single_use)
    queue = [graph.single_use]
    for cause in queue:
        queue += [effect for effect in cause.raises if effect not in implications]
        implications.add_edges_from((cause, effect) for effect in cause.raises)
    path = [*networkx.shortest_path(implications, graph.single_use, end), graph.forbidden]
    return _flatten([cause.raises[effect] for cause, effect in pairwise(path)])


def _flatten(reasons: list[Reason]) -> list[Note]:
    """List the notes in some reasons. Only the last are kept: reasons share parts, and may expand to too many."""
    notes: list[Note] = []
    while reasons and len(notes) < _MOST_NOTES:
        reason = reasons.pop()
        if isinstance(reason, tuple):
            reasons += reason
        elif reason:
            notes.append(reason)
    return notes[::-1]


def _origin(chain: list[Note]) -> Note | None:
    """Return the note of the first variable that holds the qubit, preferring the user's to the library's."""
    if any(note.kind == "once" for note in chain):
        return None
    held = [note for note in chain if note.kind == "holds"]
    return next((note for note in held if not note.span.source.library), held[0] if held else None)


def _cause(chain: list[Note]) -> str:
    origin = _origin(chain)
    if not origin or not origin.type:
        return "it may be used only once" if chain else "a qubit cannot be copied"
    form, last = form_of(origin.type), [note for note in chain if note.kind == "holds"][-1]
    in_closure = any(note.kind == "captures" for note in chain)
    if not in_closure and (place := _member(origin.type, "qubit") or _member(origin.type, "function")):
        holder, member = place
        inside = "" if origin is last else f" of `{origin.name}`"
        return f"it holds a {'qubit' if 'qubit' in holdings(member) else 'function for one use'}, in {holder}{inside}"
    is_wrapped = origin is not last and chain[-1].kind != "captures"
    if is_wrapped and last.type and (place := _member(last.type, "function" if in_closure else "qubit")):
        return f"it holds {'the qubit' if form == 'qbit' else 'a qubit of'} `{origin.name}`, in {place[0]}"
    if origin is not last or chain[-1].kind == "captures":
        return f"it holds the qubit `{origin.name}`" if form == "qbit" else f"it holds a qubit, in `{origin.name}`"
    if form in ("qbit", "'"):
        return "it is a qubit" if form == "qbit" else "it is given a value that holds a qubit"
    return "it holds a qubit" if form == "->" else f"its type, `{TypeNames().show(origin.type, 80)}`, holds qubits"


def _member(root: Type, holding: str) -> tuple[str, Type] | None:
    """Find the field or constructor in a type that holds a `qubit`, or a single-use `function`, and its type."""
    for type_ in held_in(root):
        if not (declared := declared_of(type_)):
            continue
        members = [(member, member_of(type_, member)) for member in declared.members if member.annotation.form != "!"]
        members.sort(key=lambda pair: declared in map(declared_of, held_in(pair[1])))  # The recursive ones say least.
        for member, inner in members:
            if holding in holdings(inner):
                return declared.describe(member), inner
    return None


def _chain_labels(chain: list[Note]) -> list[Label]:
    labels: dict[tuple[int, int], Label] = {}
    own = [note for note in chain if not note.span.source.library]
    for index, note in enumerate(own):
        holder = next((f"`{later.name}`" for later in own[index:] if later.kind == "holds"), "a function")
        words = {
            "captures": f"{holder} captures `{note.name}` here",
            "once": "`-o` says that it may be used once",
            "instance": f"it passes through this use of `{note.name}`",
        }
        if note.kind in words:
            labels.setdefault((id(note.span.source), note.span.start), Label(note.span, words[note.kind]))
    found = list(labels.values())
    return found if len(found) <= _MOST_LABELS else found[: _MOST_LABELS // 2] + found[-_MOST_LABELS // 2 :]


def _help(fault: Note, chain: list[Note], through_closure: bool) -> str:
    origin = _origin(chain)
    if not origin:
        return "write `!(A -o B)` for a reusable function, or `A -> B` to leave it to inference"
    if through_closure:
        return (
            f"measure `{origin.name}` before you make the function and reuse the bit, or make a function for each use"
        )
    name, first = fault.name, fault.earlier
    if first and "." in (place.source.text[place.end : place.end + 1] for place in (first, fault.span)):
        return f"a field that holds a qubit uses up the record: take it apart, as in `let {{a, b}} = {name} in ...`"
    if origin.type and holdings(origin.type) == {"function"} and _member(origin.type, "function"):
        return "declare the function as `!(A -o B)` if it is to be reusable"
    if first and first.lead.rstrip(" (").endswith("meas"):
        return f"`meas` uses up its qubit: name the bit, as in `let b = meas {name} in ...`, and use `b` or `new b`"
    if first and first.source is fault.span.source and first.source.text[first.end : fault.span.start].strip() == ",":
        return "a qubit cannot be copied; `CNOT (q, new 0)` gives two that are entangled"
    return "a qubit cannot be copied, and a gate uses up its input: name the result, as in `let q = H q in ...`"
