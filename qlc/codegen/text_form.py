"""The form of a circuit for OpenQASM text, from which Qiskit reads no expressions and no stores.

A circuit that has those is fitted a second time, without them. Both get registers of the same sizes, with the program's
own bits in the same places, so one readout decodes the counts of either.
"""

from __future__ import annotations

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.on_target import for_target
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc_runtime.ir.circuit import Assign, Circuit, If, Register, walk
from qlc_runtime.ir.formula import Clbit, literal

_COSTS = {"measurements": "measurements", "branches": "tests", "feed_forward_rounds": "rounds of feed-forward"}


class Forms:
    def __init__(self, compiled: Compiled, interface: Interface, options: Options) -> None:
        _, self.circuit, self.decoder = compiled
        self.unpadded = self.circuit
        self._text: tuple[Compiled, Options] | None = None
        if options.target and not options.capabilities.numbers and any(map(_is_beyond_text, walk(self.circuit.ops))):
            options = options.replace(target=options.target.replace(capabilities=options.capabilities.as_text))
            twin = legalise_and_allocate(
                compiled.optimized, interface, options, least_bits=dict(self.decoder.registers).get("c", 0)
            )
            self.circuit, self.decoder, self._text = _padded(self.circuit, twin.circuit), twin.decoder, (twin, options)

    def text(self) -> tuple[Circuit, str]:
        """The circuit to print, and a sentence if it costs more. Only now is it laid out on the device."""
        if not self._text:
            return self.circuit, ""
        from qlc_runtime.ir.stats import stats

        circuit = for_target(*self._text).circuit
        ours, theirs = stats(circuit), stats(self.circuit)
        costs = [
            f"{ours[name]:,} {noun} instead of {theirs[name]:,}"
            for name, noun in _COSTS.items()
            if ours[name] > theirs[name]
        ]
        remark = (
            f"Qiskit reads no expressions from OpenQASM, so this text costs more than a .qpy file: {', '.join(costs)}"
        )
        return circuit, remark if costs else ""


def _is_beyond_text(op: object) -> bool:
    return type(op) is Assign or (type(op) is If and not literal(op.condition))


def _padded(circuit: Circuit, like: Circuit) -> Circuit:
    had = {register.name: register.bits for register in circuit.registers}
    sizes = {register.name: len(register.bits) for register in like.registers}
    padded = {name: [*(Clbit() for _ in range(size)), *had.get(name, ())][-size:] for name, size in sizes.items()}
    return circuit.replace(registers=[Register(name, bits) for name, bits in padded.items()])
