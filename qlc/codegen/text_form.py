"""The variant of a circuit for OpenQASM text, from which Qiskit reads neither classical expressions nor stores.

A circuit that has either is legalised a second time, without them. Both variants get registers of the same sizes, with
the program's own bits in the same places, so one result decoder serves the counts of either.
"""

from __future__ import annotations

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.on_target import for_target
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc_runtime.ir.circuit import Assign, Circuit, If, Register, walk
from qlc_runtime.ir.formula import Clbit, literal

_COSTS = {"measurements": "measurements", "branches": "tests", "feed_forward_rounds": "rounds of feed-forward"}
_REMARK = "Qiskit reads no expressions from OpenQASM, so this text costs more than a .qpy file: "


class Forms:
    def __init__(self, compiled: Compiled, interface: Interface, options: Options) -> None:
        _, self.circuit, self.decoder = compiled
        self.unpadded = self.circuit
        self._text: tuple[Compiled, Options] | None = None
        if options.target and not options.capabilities.numbers and any(map(_needs_expressions, walk(self.circuit.ops))):
            options = options.replace(target=options.target.replace(capabilities=options.capabilities.as_text))
            least_bits = dict(self.decoder.registers).get("c", 0)
            twin = legalise_and_allocate(compiled.optimized, interface, options, least_bits)
            self.circuit, self.decoder, self._text = _padded(self.circuit, twin.circuit), twin.decoder, (twin, options)

    def text(self) -> tuple[Circuit, str]:
        """Return the circuit to print, and a remark if it costs more. Its layout is put off until this call."""
        if not self._text:
            return self.circuit, ""
        from qlc_runtime.ir.stats import stats

        circuit = for_target(*self._text).circuit
        in_text, in_qpy = stats(circuit), stats(self.circuit)
        costs = [
            f"{in_text[name]:,} {noun} instead of {in_qpy[name]:,}"
            for name, noun in _COSTS.items()
            if in_text[name] > in_qpy[name]
        ]
        return circuit, _REMARK + ", ".join(costs) if costs else ""


def _needs_expressions(op: object) -> bool:
    return type(op) is Assign or (type(op) is If and not literal(op.condition))


def _padded(circuit: Circuit, like: Circuit) -> Circuit:
    had = {register.name: register.bits for register in circuit.registers}
    sizes = {register.name: len(register.bits) for register in like.registers}
    padded = {name: [*(Clbit() for _ in range(size)), *had.get(name, ())][-size:] for name, size in sizes.items()}
    return circuit.replace(registers=[Register(name, bits) for name, bits in padded.items()])
