"""`qsharp_qir.py NAME N` compiles the program in Q# and prints it as QIR."""

import os
import sys

os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # It is read on import.
from qdk import qsharp

SOURCES = {
    "hops": """
operation Hop(q : Qubit, a : Qubit, b : Qubit) : Unit {
    H(a); CNOT(a, b); CNOT(q, a); H(q);
    if MResetZ(a) == One { X(b); }
    if MResetZ(q) == One { Z(b); }
}
operation Run(n : Int) : Result {
    use (ends, a) = (Qubit[2], Qubit());
    Ry(1.1, ends[0]); Rz(0.7, ends[0]);
    for k in 0..n - 1 { Hop(ends[k % 2], a, ends[1 - k % 2]); }
    Rz(-0.7, ends[n % 2]); Ry(-1.1, ends[n % 2]);
    MResetZ(ends[n % 2])
}""",
    # The angles are reals here, since an Int cannot hold 2^n.
    "fourier": """
operation Run(n : Int) : Result[] {
    use q = Qubit[n];
    for k in 0..n - 1 { Ry(0.3 + Std.Convert.IntAsDouble(k), q[k]); }
    for target in 0..n - 1 {
        H(q[target]);
        mutable angle = Std.Math.PI();
        for control in target + 1..n - 1 {
            angle /= 2.0;
            Controlled R1([q[control]], (angle, q[target]));
        }
    }
    MResetEachZ(q[...-1...])
}""",
    "ising": """
operation Run(n : Int) : Result[] {
    use q = Qubit[100];
    for step in 1..n {
        for a in 0..98 { CNOT(q[a], q[a + 1]); Rz(0.2, q[a + 1]); CNOT(q[a], q[a + 1]); }
        let field = Std.Convert.IntAsDouble(step) / 500.0;
        for target in q { Rx(field, target); }
    }
    MResetEachZ(q)
}""",
}

if __name__ == "__main__":
    qsharp.init(target_profile=qsharp.TargetProfile.Adaptive_RIF)
    qsharp.eval(SOURCES[sys.argv[1]])
    print(qsharp.compile(f"Run({int(sys.argv[2])})"))
