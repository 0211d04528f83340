"""Decomposes singly controlled one-qubit gates into standard gates. Every identity here keeps the global phase."""

from __future__ import annotations

import math

from qlc_runtime.ir.angles import Angle
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import GATES, PHASES


def with_one_control(control: int, gate: Gate) -> list[Gate]:
    name, target = gate.kind.name, gate.wires[0]

    def on_target(name: str, *angles: Angle) -> Gate:
        return Gate(GATES[name], (target,), angles)

    def on_both(name: str, *angles: Angle) -> Gate:
        return Gate(GATES[name], (control, target), angles)

    if name in ("X", "Y", "Z", "P"):
        return [on_both(f"C{name}", *gate.angles)]
    if name in PHASES:
        return [on_both("CP", PHASES[name])]
    if name in ("SX", "SXdg"):
        return [on_target("H"), on_both("CP", math.pi / (2 if name == "SX" else -2)), on_target("H")]
    if name == "H":
        return [on_target("RY", -math.pi / 4), on_both("CZ"), on_target("RY", math.pi / 4)]
    if name != "U":
        flip, half = on_both("CZ" if name == "RX" else "CX"), gate.angles[0] / 2
        return [on_target(name, half), flip, on_target(name, -half), flip]
    theta, phi, lam = gate.angles
    return [
        Gate(GATES["P"], (control,), ((lam + phi) / 2,)),
        *(on_target("RZ", (lam - phi) / 2), on_both("CX")),
        *(on_target("RZ", -(phi + lam) / 2), on_target("RY", -theta / 2), on_both("CX")),
        *(on_target("RY", theta / 2), on_target("RZ", phi)),
    ]
