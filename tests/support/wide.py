"""Judges the routing of circuits that are too wide for a state vector: on Stim, and by following the permutation."""

import math
import random
from functools import cache
from itertools import combinations
from unittest.mock import patch

import numpy as np
import stim
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

import qlc
from qlc.codegen import on_target
from qlc.codegen.layout.search import Search, operations
from qlc.codegen.layout.skeleton import Skeleton
from qlc.codegen.layout.terrain import Terrain
from qlc.target import device_target
from qlc_runtime.base.listener import Listener
from qlc_runtime.devices.snapshot import Snapshot
from qlc_runtime.ir.circuit import Circuit, Gate, Measure
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.gates import GATES, SWAP
from qlc_runtime.ir.to_qiskit import to_qiskit
from support.devices import forbidden, instructions

_IN_STIM = {"x": "X", "sx": "SQRT_X", "cz": "CZ", "id": "I", "reset": "R"}
_INVERSES = {"S": "Sdg", "Sdg": "S"}


@cache
def heavy_hexagons(seed=0):
    """Return a device of 57 qubits with a random calibration, a dead qubit and a dead coupler."""
    couplers = CouplingMap.from_heavy_hex(5)
    device = GenericBackendV2(57, ["rz", "sx", "x", "cz", "id"], coupling_map=couplers, control_flow=True, seed=seed)
    device.target["sx"][7,].error = device.target["cz"][couplers.get_edges()[40]].error = 1.0
    return device


def as_snapshot(device):
    """Wrap a device, since qlc keeps a circuit narrow for a bare backend, which simulates every qubit."""
    return device_target(Snapshot(device))


def on_stim(circuit, seed):
    """Return the counts of one shot of a Qiskit circuit. It fails on an angle that is no multiple of pi/2."""
    simulator, bits = stim.TableauSimulator(seed=seed), dict.fromkeys(circuit.clbits, False)

    def holds(test):
        if isinstance(test, tuple):
            return bits[test[0]] == test[1]
        if hasattr(test, "var"):
            return bits[test.var]
        if hasattr(test, "operand"):
            return not holds(test.operand)
        left, right = holds(test.left), holds(test.right)
        return {"BIT_XOR": left != right, "LOGIC_AND": left and right, "LOGIC_OR": left or right}[test.op.name]

    def play(block, wires):
        for item in block.data:
            on = [wires[block.find_bit(qubit).index] for qubit in item.qubits]
            if item.name == "if_else":
                for arm in item.operation.blocks[not holds(item.operation.condition) :][:1]:
                    play(arm, on)
            elif item.name == "measure":
                bits[item.clbits[0]] = simulator.measure(*on)
            elif item.name == "rz":
                assert abs(math.remainder(item.params[0], math.pi / 2)) < 1e-9, (
                    "the circuit is no longer a Clifford one"
                )
                simulator.s(*on * (round(item.params[0] / (math.pi / 2)) % 4))
            elif item.name not in ("barrier", "delay"):
                simulator.do(stim.CircuitInstruction(_IN_STIM[item.name], on))

    play(circuit, range(circuit.num_qubits))
    return {sum(bit << place for place, bit in enumerate(bits.values())): 1}


def try_clifford(seed):
    """Random Clifford gates, some under coins, and after a barrier their inverse, give back the bits that went in."""
    rng = random.Random(seed)
    width, coins, device = rng.randint(18, 40), rng.randint(0, 3), heavy_hexagons(seed % 2)
    bits, names = [rng.randrange(2) for _ in range(width)], ", ".join(f"q{n}" for n in range(width))
    steps = []
    for _ in range(rng.randint(40, 120)):
        gate = rng.choice(["H", "S", "X", "CZ", "CZ", "CZ", "CNOT", "CNOT", "SWAP"])
        qubits = ", ".join(f"q{n}" for n in rng.sample(range(width), 1 if len(gate) == 1 else 2))
        test = rng.choice(["c{}", "not c{}", "c0 xor c{}"]).format(rng.randrange(coins)) if coins else ""
        steps.append((gate, f"({qubits})", test if rng.random() < 0.15 else ""))

    def written(gate, qubits, test):
        return f"let {qubits} = " + (f"if {test} then {gate} {qubits} else {qubits}" if test else f"{gate} {qubits}")

    lines = [f"let c{n} = coin ()" for n in range(coins)] + [f"let q{n} = new {bit}" for n, bit in enumerate(bits)]
    lines += [fence := f"let [{names}] = barrier [{names}]", *(written(*step) for step in steps), fence]
    lines += [written(_INVERSES.get(gate, gate), *rest) for gate, *rest in reversed(steps)]
    source = " in\n".join([*lines, f"map meas (barrier [{names}])"])
    with patch.object(on_target, "_SEARCH_STEPS", 4000):
        program = qlc.compile(source, target=as_snapshot(device), optimize=rng.randrange(2), raw=True)
    circuit = program.to_qiskit()
    assert not forbidden(circuit, device.target), f"seed {seed}"
    assert {wire for _, on in instructions(circuit) for wire in on} == set(program.layout), f"seed {seed}"
    for shot in range(4):
        assert program.decode(on_stim(circuit, shot)) == {tuple(bits): 1}, f"seed {seed}"


def try_permutation(seed):
    """With its swaps followed, a routed circuit has each gate on its own wires. Two change places only if they commute."""
    rng, calibration = random.Random(seed), Snapshot(heavy_hexagons()).calibration
    width, ops = rng.randint(17, 30), []
    kinds = [GATES[name] for name in rng.choice([("CP", "CP", "CP", "P", "RX"), ("CP", "CX", "RZ", "RX", "RY")])]
    for _ in range(rng.randint(50, 300)):
        kind = rng.choice(kinds)
        ops.append(
            Gate(kind, tuple(rng.sample(range(width), kind.qubits)), (rng.uniform(1, 2),) * kind.angles, object())
        )
    measures = [Measure(wire, Clbit()) for wire in range(width)]
    skeleton, terrain = Skeleton(ops + measures, width, calibration.optimistic, optimise=True), Terrain(calibration)
    route = Search(skeleton, terrain, 6000 + seed % 100, Listener()).run([], None)
    wire_on, found = {terrain.qubits[site]: wire for wire, site in enumerate(route.start)}, []
    for op in operations(skeleton, route, terrain.qubits):
        if type(op) is Measure:
            assert op.bit is measures[wire_on[op.wire]].bit
            continue
        assert len(op.wires) == 1 or op.wires in calibration.couplers
        if op.kind is SWAP:
            a, b = op.wires
            wire_on[a], wire_on[b] = wire_on.get(b), wire_on.get(a)
        else:
            found.append(op.moved(wire_on.get))
    places = {op.origin: place for place, op in enumerate(found)}
    assert len(found) == len(ops) and all(found[places[op.origin]].wires == op.wires for op in ops)
    for first, second in combinations(ops, 2):
        if places[first.origin] > places[second.origin] and set(first.wires) & set(second.wires):
            wires = sorted({*first.wires, *second.wires})
            pair = [each.moved(wires.index) for each in (first, second)]
            there, back = (Operator(to_qiskit(Circuit(each, len(wires), []))).data for each in (pair, pair[::-1]))
            assert np.allclose(there, back), f"seed {seed}"
