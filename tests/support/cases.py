"""Programs that carry their answers in comments, such as `-- args: 3` and `-- expect: {"0": 0.5, "1": 0.5}`."""

import json
import math
import re
import shlex
from pathlib import Path

import pytest
from qiskit import qasm3
from qiskit_aer import AerSimulator

import qlc

ROOT = Path(__file__).parents[2]


class Case:
    def __init__(self, path):
        self.path = path
        self.text = path.read_text(encoding="utf-8")
        self.head = dict(re.findall(r"^-- (\w+): (.*)$", self.text, re.MULTILINE))
        self.args = shlex.split(self.head.get("args", ""))
        self.expect = json.loads(self.head.get("expect", "{}"))
        self.bounds = re.findall(r"^-- at (.*?): (.*)$", self.text, re.MULTILINE)


def cases(keep):
    paths = sorted([*ROOT.glob("tests/programs/*/*.[ql]*"), *ROOT.glob("examples/**/*.[ql]*")])
    kept = [case for case in map(Case, paths) if keep(case)]
    assert kept
    return pytest.mark.parametrize("case", kept, ids=lambda case: f"{case.path.parent.name}/{case.path.name}")


def printed(weights, total=1):
    return {qlc.show(value): weight / total for value, weight in weights.items() if value is not None}


def assert_near(found, expected, shots=None):
    """Samples may be five standard deviations off. Values that are not listed share what the listed ones leave."""
    others = sum(p for value, p in found.items() if value not in expected)
    rest = max(0, 1 - sum(expected.values()))
    assert others <= rest + 1e-6 + _noise(rest, shots), found
    for value, p in expected.items():
        assert found.get(value, 0) == pytest.approx(p, abs=1e-6 + _noise(p, shots)), value


def _noise(p, shots):
    return 5 * math.sqrt(p * (1 - p) / shots) + 2 / shots if shots and 1e-9 < p < 1 - 1e-9 else 0


def counts_from_qiskit(qasm, shots):
    """Return the counts of OpenQASM text on Aer, as a user's own script would get them."""
    circuit = qasm3.loads(qasm)
    if not circuit.num_clbits:
        return {"": shots}
    return on_aer(circuit, shots)


def on_aer(circuit, shots):
    return AerSimulator(enable_truncation=False).run(circuit, shots=shots, seed_simulator=5).result().get_counts()
