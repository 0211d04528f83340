"""`in_qsharp.py PROGRAM N SHOTS` prints how many shots on Q#'s simulator gave 1."""

import os
import sys

os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # It is read on import.
from qdk import qsharp

SOURCE = """
operation Teleport(sender : Qubit, receiver : Qubit) : Unit {
    use helper = Qubit();
    H(helper); CNOT(helper, receiver); CNOT(sender, helper); H(sender);
    if MResetZ(helper) == One { X(receiver); }
    if MResetZ(sender) == One { Z(receiver); }
}
operation Ones(qs : Qubit[]) : Int { Std.Arrays.Count(r -> r == One, MResetEachZ(qs)) }
operation hops(n : Int) : Bool {
    use ends = Qubit[2];
    Ry(1.1, ends[0]); Rz(0.7, ends[0]);
    for hop in 0..n - 1 { Teleport(ends[hop % 2], ends[1 - hop % 2]); }
    Rz(-0.7, ends[n % 2]); Ry(-1.1, ends[n % 2]);
    Ones(ends) == 1
}
operation relay(n : Int) : Bool {
    use qs = Qubit[3];
    H(qs[2]); CNOT(qs[2], qs[0]);
    for hop in 0..n - 2 { Teleport(qs[hop % 2], qs[1 - hop % 2]); }
    Ones(qs) == 1
}
operation patient(n : Int) : Bool {
    use (q, coin) = (Qubit(), Qubit());
    for _ in 1..n { repeat { Rx(1.5, coin); } until MResetZ(coin) == Zero fixup { Rx(0.25, q); } }
    MResetZ(q) == One
}
operation noisy_code(n : Int) : Bool {
    use (qs, helper) = (Qubit[n], Qubit());
    let probability = Std.Math.Sin(0.15) ^ 2.0;
    for _ in 1..n {
        for q in qs { if Std.Random.DrawRandomBool(probability) { X(q); } }
        for right in 1..n - 1 {
            CNOT(qs[right - 1], helper); CNOT(qs[right], helper);
            if MResetZ(helper) == One { Z(qs[right]); }
        }
    }
    2 * Ones(qs) > n
}
operation watched(n : Int) : Bool {
    use qs = Qubit[12];
    for layer in 0..n - 1 {
        for q in qs { Rx(0.5 + Std.Convert.IntAsDouble(layer) / 8.0, q); }
        for k in 0..10 { CZ(qs[k], qs[k + 1]); }
        let _ = M(qs[layer % 12]);
    }
    Ones(qs) % 2 == 1
}
"""

if __name__ == "__main__":
    qsharp.eval(SOURCE)
    print(sum(qsharp.run(f"{sys.argv[1]}({int(sys.argv[2])})", shots=int(sys.argv[3]))))
