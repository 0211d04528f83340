"""`in_stim.py PROGRAM N SHOTS` prints how many shots on Stim gave 1. Only the bits of the result are kept."""

import math
import sys

import stim


def relay(n: int) -> str:
    def hop(sender: int, receiver: int) -> str:
        corrections = f"CX rec[-2] {receiver}; CZ rec[-1] {receiver};"
        return f"H 2; CX 2 {receiver} {sender} 2; H {sender}; MR 2 {sender}; {corrections}"

    hops = "".join(hop(k % 2, 1 - k % 2) for k in range(n - 1))
    return f"H 3; CX 3 0; {hops} M 3 {(n - 1) % 2}; DETECTOR rec[-1] rec[-2]"


def noisy_code(n: int) -> str:
    data = " ".join(map(str, range(n)))
    checks = "".join(f"CX {right - 1} {n} {right} {n}; MR {n}; CZ rec[-1] {right};" for right in range(1, n))
    results = "".join(f"DETECTOR rec[{back}];" for back in range(-n, 0))
    return f"REPEAT {n} {{; X_ERROR({math.sin(0.15) ** 2}) {data}; {checks} }}; M {data}; {results}"


if __name__ == "__main__":
    circuit = stim.Circuit(globals()[sys.argv[1]](int(sys.argv[2])).replace(";", "\n"))
    bits = circuit.compile_detector_sampler().sample(int(sys.argv[3]))
    print((2 * bits.sum(axis=1) > bits.shape[1]).sum())
