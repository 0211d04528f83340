"""`sums_in_qsharp.py WIDTH SUMS SPREAD SHOTS` prints the values of programs/wide_sums.ql on Q#'s sparse simulator."""

import os
import sys
import time

os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # It is read on import.
from qdk import qsharp

SOURCE = """
operation Ripple(a : Qubit[], b : Qubit[]) : Unit {
    use first = Qubit();
    let carries = [first] + a;
    for i in 0..Length(a) - 1 { CNOT(a[i], b[i]); CNOT(a[i], carries[i]); CCNOT(carries[i], b[i], a[i]); }
    for i in Length(a) - 1..-1..0 { CCNOT(carries[i], b[i], a[i]); CNOT(a[i], carries[i]); CNOT(carries[i], b[i]); }
}
operation Sums(width : Int, sums : Int, spread : Int) : BigInt {
    use (a, b) = (Qubit[width], Qubit[width]);
    for i in 0..spread - 1 { H(a[i]); }
    X(b[0]);
    for k in 0..sums - 1 { if k % 2 == 0 { Ripple(a, b); } else { Ripple(b, a); } }
    let found = Std.Convert.BoolArrayAsBigInt(Std.Convert.ResultArrayAsBoolArray(MResetEachZ(sums % 2 == 0 ? a | b)));
    ResetAll(a + b);
    found
}
"""

if __name__ == "__main__":
    width, sums, spread, shots = map(int, sys.argv[1:])
    qsharp.eval(SOURCE)
    start = time.process_time()
    values = qsharp.run(f"Sums({width}, {sums}, {spread})", shots=shots)
    print(time.process_time() - start, *values)
