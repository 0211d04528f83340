"""`on_tableau.py ROUNDS RATE SHOTS` runs examples/steane_code.ql on Stim's `TableauSimulator`, one shot at a time.

Stim gets everything between two decisions as one circuit, which is built once. The script prints the logical errors,
and the CPU seconds that the shots took without the start-up.
"""

import sys
import time

import stim

ROUNDS, RATE, SHOTS = int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
CHECKS = [[3, 4, 5, 6], [1, 2, 5, 6], [0, 2, 4, 6]]
DATA, PROBE, FLAG = "0 1 2 3 4 5 6", 7, 8


def new(qubits: object) -> str:
    return f"R {qubits}\nX_ERROR({RATE}) {qubits}\n"


def hadamard(qubit: int) -> str:
    return f"H {qubit}\nDEPOLARIZE1({RATE}) {qubit}\n"


def controlled(gate: str, control: int, *targets: int) -> str:
    return "".join(f"{gate} {control} {target}\nDEPOLARIZE2({RATE}) {control} {target}\n" for target in targets)


def measure(qubits: object) -> str:
    return f"M({RATE}) {qubits}\n"


def probed(couplings: str) -> str:
    return new(PROBE) + hadamard(PROBE) + couplings + hadamard(PROBE) + measure(PROBE)


def plain(gate: str, check: list[int]) -> str:
    return probed(controlled(gate, PROBE, *check))


def flagged(gate: str, check: list[int]) -> str:
    a, b, c, d = (controlled(gate, PROBE, qubit) for qubit in check)
    toggle = controlled("CX", PROBE, FLAG)
    return new(FLAG) + probed(a + toggle + b + c + toggle + d) + measure(FLAG)


ENCODE = "".join(hadamard(first) + controlled("CX", first, *reversed(others)) for first, *others in CHECKS)
PREPARE = stim.Circuit(new(DATA) + ENCODE + plain("CZ", [2, 4, 5]))
ALL_CHECKS = [(gate, check) for gate in ("CX", "CZ") for check in CHECKS]
FLAGGED = stim.Circuit(f"DEPOLARIZE1({RATE}) {DATA}\n" + "".join(flagged(*each) for each in ALL_CHECKS))
PLAIN = stim.Circuit("".join(plain(*each) for each in ALL_CHECKS))
READ = stim.Circuit(measure(DATA))


def bits_of(simulator: stim.TableauSimulator, circuit: stim.Circuit, count: int) -> list[bool]:
    simulator.do_circuit(circuit)
    return simulator.current_measurement_record()[-count:]


def wrong_qubits(flags: list[bool], syndrome: list[bool]) -> list[int]:
    number = 4 * syndrome[0] + 2 * syndrome[1] + syndrome[2]
    wrong = [number - 1] if number else []
    for flag, (_, _, c, d) in zip(flags, CHECKS, strict=True):
        if flag and number == (c + 1) ^ (d + 1):
            wrong = [c, d]
    return wrong


def shot() -> int:
    simulator = stim.TableauSimulator()
    while bits_of(simulator, PREPARE, 1)[0]:
        pass
    for _ in range(ROUNDS):
        if any(alarms := bits_of(simulator, FLAGGED, 12)):
            flags, syndrome = alarms[1::2], bits_of(simulator, PLAIN, 6)
            simulator.x(*wrong_qubits(flags[:3], syndrome[3:]))
            simulator.z(*wrong_qubits(flags[3:], syndrome[:3]))
    bits = bits_of(simulator, READ, 7)
    return (sum(bits) + any(sum(bits[i] for i in check) % 2 for check in CHECKS)) % 2


if __name__ == "__main__":
    start = time.process_time()
    print(sum(shot() for _ in range(SHOTS)), time.process_time() - start)
