"""Each operation knows its line and the calls that led there. The verifier sees to it that no pass loses that."""

from collections import Counter

import pytest

import qlc
from qlc import pipeline
from qlc_runtime.ir.circuit import Gate, If, Measure, walk
from qlc_runtime.ir.verifier import Malformed
from support.devices import grid


def lines(op):
    """Return the lines of an operation's call stack, innermost first, without the library and the entry."""
    return tuple(each.span.line for each in op.origin.stack() if each.caller and not each.span.source.library)


def stacks(source, name, **options):
    ops = walk(qlc.compile(source, **options)._circuit.ops)
    return Counter(lines(op) for op in ops if (op.kind.name if type(op) is Gate else type(op).__name__) == name)


CALLS = """let inner q = T (H q)
let outer q = inner q
let main q =
  let q = outer q in
  let q = inner q in
  outer q"""


@pytest.mark.parametrize("options", [{"optimize": 0}, {}, {"target": "ibm"}, {"target": "openqasm3"}])
def test_a_gate_has_its_line_and_its_callers_tail_calls_too(options):
    assert stacks(CALLS, "T", **options) == {(1, 2, 4): 1, (1, 5): 1, (1, 2, 6): 1}


def test_arms_and_what_follows_their_join_keep_their_callers():
    source = """let fix b q =
      let q = if b then T q else
        S q in
      H q
    let main q = fix (coin ()) q"""
    assert [stacks(source, name) for name in ("T", "S")] == [{(2, 5): 1}, {(3, 5): 1}]
    assert stacks(source, "H") == {(4, 5): 1, (5,): 1}


def test_the_body_of_a_loop_keeps_its_caller():
    source = "let rec go q = if coin () then q else\n  go (T q)\nlet start q = go q\nlet main q = start q"
    ((line, *callers),) = stacks(source, "T")
    assert (line, callers[-2:]) == (2, [3, 4])


def test_a_recursion_of_any_depth_has_a_few_origins():
    source = "let rec go n q = if n == 0 then q else\n  go (n - 1) (H (T q))\nlet main q = go 500 q"
    assert stacks(source, "T") == {(2, 3): 1, (2, 2, 3): 499}


def test_a_library_function_inside_itself_is_no_recursion():
    source = "let row qs = map (fun q ->\n  T q) qs\nlet main (a, b, c) = map (fun qs ->\n  row qs) [[a, b], [c]]"
    assert stacks(source, "T") == {(2, 1, 4, 3): 3}


def test_a_decomposition_and_its_uncomputation_belong_to_the_gate():
    source = "let wide x = ctrl (ctrl (ctrl X)) x\nlet main (a, b, c, d) =\n  let (a, b, c, d) = wide (a, b, c, d) in\n  (SX a, b, c, d)"
    gates = [op for op in qlc.compile(source, optimize=0)._circuit.ops if type(op) is Gate]
    assert len(gates) > 10 and {(op.kind.name == "SX", lines(op)[-1]) for op in gates} == {(False, 3), (True, 4)}


def test_a_merged_gate_belongs_to_the_call_that_holds_its_parts():
    source = "let both q =\n  let q = T q in\n  T q\nlet main q = both q"
    assert stacks(source, "S") == {(4,): 1}


def test_a_measurement_keeps_its_line_through_layout():
    source = "let main =\n  let (a, b) = CNOT (H (new 0), new 0) in\n  let x = meas a in\n  (x, meas (H b))"
    ops = walk(qlc.compile(source, target=grid("cz", True, 0))._circuit.ops)
    assert all(op.origin for op in ops if type(op) is not If)
    assert sorted(lines(op) for op in ops if type(op) is Measure) == [(3,), (4,)]


def test_a_pass_that_loses_an_origin_is_named(monkeypatch):
    def careless(flat):
        return flat.replace(ops=[op.replace(origin=None) for op in flat.ops])

    monkeypatch.setattr(pipeline, "CLEAN_UPS", [careless])
    with pytest.raises(Malformed, match=r"`careless` broke .* lost its origin"):
        qlc.compile("meas (H (new 0))")
