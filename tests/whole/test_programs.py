"""Every example and every program in tests/programs gives its answer, by every way to run it."""

import json
import re

import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator

import qlc
from support.cases import assert_near, cases, counts_from_qiskit, printed
from support.judges import assert_agree, by_reference

SHOTS = 1000


def has_circuit(case):
    return case.expect and case.path.parent.name != "host" and "host" not in case.head


def max_steps(case):
    return {"max_steps": 20_000} if "unfinished" in case.head else {}


@cases(lambda case: case.expect)
def test_exact(case):
    result = qlc.run(case.path, args=case.args, exact=True, **max_steps(case))
    assert_near(printed(result.probabilities), case.expect)
    assert result.unfinished == pytest.approx(float(case.head.get("unfinished", 0)), abs=1e-9)


@cases(lambda case: case.expect)
def test_sampled(case):
    result = qlc.run(case.path, args=case.args, shots=SHOTS, seed=1, **max_steps(case))
    assert result.shots == SHOTS
    assert_near(printed(result.counts, SHOTS), case.expect, SHOTS)


@cases(lambda case: sum(case.expect.values()) > 0.999999 and case.path.suffix == ".ql" and "large" not in case.head)
def test_reference(case):
    found = by_reference(case.path, case.args, most_steps=8000)
    assert_agree(found, case.expect, 1e-6, most_open=0.85)


@cases(lambda case: has_circuit(case) and "large" not in case.head)
def test_openqasm_runs_on_aer(case):
    program = qlc.compile(case.path, args=case.args, measure=True)
    text = program.qasm()
    assert "while" in text or "loops" not in case.head
    assert not re.search(r"\{\s*\}", text)
    assert_near(printed(program.decode(counts_from_qiskit(text, SHOTS)), SHOTS), case.expect, SHOTS)


@cases(lambda case: "matrix" in case.head)
def test_open_circuit(case):
    circuit = qasm3.loads(qlc.compile(case.path).qasm())
    assert Operator(circuit).reverse_qargs() == Operator(json.loads(case.head["matrix"]))


@cases(lambda case: "error" in case.head)
def test_refused(case):
    with pytest.raises(qlc.Error) as refusal:
        qlc.compile(case.path)
    assert (refusal.value.code, refusal.value.file) == (case.head["error"], str(case.path))


@cases(lambda case: case.path.parent.name == "host" and "unfinished" not in case.head)
def test_no_finite_circuit(case):
    with pytest.raises(qlc.Error, match=r"(?s)needs-host.*keeps.*qlc run.*--unroll"):
        qlc.compile(case.path, max_steps=200_000)


@cases(lambda case: "error" not in case.head and case.path.suffix == ".ql")
def test_printed_types_check_as_annotations(case, monkeypatch):
    monkeypatch.chdir(case.path.parent)
    types = qlc.check(case.path) if "let " in case.text else {}
    text = case.text
    for name, type_ in types.items():
        # The definition is followed by one of the same name that has the annotation, and serves all later uses.
        if (start := re.search(rf"^let (rec )?{re.escape(name)} ", text, re.MULTILINE)) is not None:
            following = re.compile(r"^(let|gate|type) |\Z", re.MULTILINE).search(text, start.end()).start()
            text = f"{text[:following]}\nlet {name} : {type_} = {name}\n{text[following:]}"
    assert list(qlc.check(text)) == list(qlc.check(case.path))
