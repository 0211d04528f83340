"""`magic_in_qsharp.py RATE SHOTS` runs examples/logical_t.ql on Q#'s simulator, with noise on the gates.

It prints the logical errors, 0 for the shots that are discarded, and the CPU seconds of the sampling alone.
"""

import os
import sys
import time

os.environ["QDK_PYTHON_TELEMETRY"] = "none"

from qdk import qsharp
from qdk.simulation import NoiseConfig

RATE, SHOTS = float(sys.argv[1]), int(sys.argv[2])
qsharp.eval("""
function Checks() : Int[][] { [[3, 4, 5, 6], [1, 2, 5, 6], [0, 2, 4, 6]] }

operation Encode(qs : Qubit[]) : Unit {
    CNOT(qs[2], qs[4]);
    CNOT(qs[2], qs[5]);
    for check in Checks() {
        H(qs[check[0]]);
        for i in check[1...] { CNOT(qs[check[0]], qs[i]); }
    }
}

operation Probe(couple : (Qubit, Qubit) => Unit, places : Int[], qs : Qubit[]) : Bool {
    use probe = Qubit();
    H(probe);
    for i in places { couple(probe, qs[i]); }
    H(probe);
    MResetZ(probe) == One
}

operation IsRejected(qs : Qubit[]) : Bool {
    H(qs[2]);
    T(qs[2]);
    Encode(qs);
    ApplyToEach(T, qs);
    mutable alarm = Probe(CNOT, [0, 1, 2, 3, 4, 5, 6], qs);
    ApplyToEach(Adjoint T, qs);
    for check in Checks() { alarm = Probe(CNOT, check, qs) or alarm; }
    for check in Checks() { alarm = Probe(CZ, check, qs) or alarm; }
    alarm
}

operation Read(qs : Qubit[]) : Bool {
    let bits = MResetEachZ(qs);
    mutable (odd, mended) = (false, false);
    for bit in bits { odd = odd != (bit == One); }
    for check in Checks() {
        mutable syndrome = false;
        for i in check { syndrome = syndrome != (bits[i] == One); }
        mended = mended or syndrome;
    }
    odd != mended
}

operation Fails() : Bool {
    use (data, magic) = (Qubit[7], Qubit[7]);
    H(data[2]);
    Encode(data);
    for _ in 1..4 {
        while IsRejected(magic) { ResetAll(magic); }
        for i in 0..6 { CNOT(data[i], magic[i]); }
        if Read(magic) { ApplyToEach(Adjoint S, data); }
    }
    ApplyToEach(H, data);
    not Read(data)
}
""")
noise = NoiseConfig()
for name in "h", "t", "t_adj", "s_adj", "cx", "cz":
    getattr(noise, name).set_depolarizing(RATE)
start = time.process_time()
print(sum(qsharp.run("Fails()", SHOTS, noise=noise)), 0, time.process_time() - start)
