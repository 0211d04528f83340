"""The Python API from threads. Each test needs a process that has not loaded Qiskit."""

import subprocess
import sys

import pytest

ONE_BY_ONE = """
import sys, threading, qlc
program = qlc.compile("let main = coin ()")
assert "qiskit" not in sys.modules
done = []
for _ in range(4):
    thread = threading.Thread(target=lambda: done.append(%s))
    thread.start()
    thread.join()
assert len(done) == 4
"""
AT_ONCE = """
import gc, pathlib, qlc
from concurrent.futures import ThreadPoolExecutor
import sys
sys.setswitchinterval(1e-4)
pathlib.Path("x.qasm").write_text('OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; h q[0]; cx q[0], q[1];')
SOURCES = [
    'import "std/states.ql" let main = map meas (qft (ghz_state (qubits 4)))',
    "let rec go q = if coin () then q else go (T q) let main = meas (H (go (H (new 0))))",
    'import "x.qasm" as f let main = map meas (f (qubits 2))',
    "let main = phase_oracle (fun xs -> to_int xs == 5) (map H (qubits 3)) |> map H |> map meas",
]
def work(number):
    source, level = SOURCES[number % 4], number % 3
    program = qlc.compile(source, optimize=level)
    counts = [qlc.run(source, shots=50, seed=number, backend=backend).counts for backend in (None, "aer")]
    return qlc.check(source), program.qasm(), program.draw(), counts
with ThreadPoolExecutor(6) as pool:
    together = list(pool.map(work, range(12)))
assert together == list(map(work, range(12))) and gc.isenabled()
"""


def assert_runs(script, folder):
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "call",
    [
        "program.to_qiskit()",
        pytest.param("program.draw()", marks=pytest.mark.long),
        pytest.param("program.save('p.qpy')", marks=pytest.mark.long),
        pytest.param("qlc.run('coin ()', backend='aer')", marks=pytest.mark.long),
        pytest.param("qlc.compile('coin ()', target='fake_manila')", marks=pytest.mark.long),
    ],
)
def test_qiskit_may_first_be_needed_in_a_thread_that_ends(call, tmp_path):
    assert_runs(ONE_BY_ONE % call, tmp_path)


@pytest.mark.long
def test_threads_at_once_give_what_one_does(tmp_path):
    assert_runs(AT_ONCE, tmp_path)
