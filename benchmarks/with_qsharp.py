"""Compiles the problems with Q# and its standard library to QIR, with and without mid-circuit measurements."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import product

from counting import Size, count
from problems import Problem, Step, width

os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # It is read on import.
from qdk import qsharp

_GATES = {"h": "H", "x": "X", "s": "S", "rx": "Rx", "ry": "Ry", "cx": "CNOT", "ccx": "CCNOT"}
_ADDERS = ("RippleCarryTTKIncByLE", "RippleCarryCGIncByLE", "FourierTDIncByLE")
_LACKING = {"unitary", "clifford"}


def sizes(problem: Problem) -> Iterator[Size]:
    for text, profile in product(programs(problem), (qsharp.TargetProfile.Base, qsharp.TargetProfile.Adaptive_RIF)):
        qsharp.init(target_profile=profile)
        qsharp.eval(text)
        yield _count(str(qsharp.compile("Main()")))


def programs(problem: Problem) -> Iterator[str]:
    results = ", ".join(f"M(q[{wire}])" for wire in problem.result if problem.measured)
    for form in problem.forms:
        names = {step.name for step in form}
        if not names & _LACKING:
            for adder in _ADDERS if "add" in names else _ADDERS[:1]:
                body = "\n".join(_statement(step, adder) for step in form)
                yield f"operation Main() : Result[] {{ use q = Qubit[{width(form)}];\n{body}\n[{results}] }}"


def _statement(step: Step, adder: str) -> str:
    name, wires, value = step
    match name:
        # ApplyQFT leaves the reversal out, and Relabel does it without gates.
        case "qft":
            return f"ApplyQFT({_array(wires[::-1])}); Relabel({_array(wires)}, {_array(wires[::-1])});"
        case "iqft":
            return f"Relabel({_array(wires)}, {_array(wires[::-1])}); Adjoint ApplyQFT({_array(wires[::-1])});"
        case "mcx" | "mcz":
            return f"Controlled {name[-1].upper()}({_array(wires[:-1])}, q[{wires[-1]}]);"
        case "cp":
            return f"Controlled R1({_array(wires[:1])}, ({value}, q[{wires[1]}]));"
        case "add":
            half = len(wires) // 2
            return f"Std.Arithmetic.{adder}({_array(wires[:half])}, {_array(wires[half:])});"
        case "evolve":
            return "\n".join(_rotation(wires, string, angle) for string, angle in value)
    operands = [*([] if value is None else [str(value)]), *(f"q[{wire}]" for wire in wires)]
    return f"{_GATES[name]}({', '.join(operands)});"


def _rotation(wires: Sequence[int], string: str, angle: float) -> str:
    factors = {wire: f"Pauli{letter}" for wire, letter in zip(wires, string, strict=True) if letter != "I"}
    return f"Exp([{', '.join(factors.values())}], {-angle / 2}, {_array(list(factors))});"


def _array(wires: Sequence[int]) -> str:
    return f"[{', '.join(f'q[{wire}]' for wire in wires)}]"


def _count(qir: str) -> Size:
    """Count the gates in QIR text. Both profiles unroll every loop and inline every call, so it lists each gate."""
    calls = re.findall(r"call void @__quantum__qis__(\w+?)__(?:body|adj)\((.*)\)", qir)
    gates = [(name, re.findall(r"%Qubit\* (?:inttoptr \(i64 (\d+)|null)", operands)) for name, operands in calls]
    return count(gates, adaptive="br i1" in qir)
