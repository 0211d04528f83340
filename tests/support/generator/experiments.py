"""Barriers, delays, noise, gates with parameters, and unitaries that borrow qubits."""

from support.generator.scope import listed

_GATES = {
    1: {"barrier": "barrier", "delay": "(delay 1e-7)", "gate with parameters": "(Turn 0.4 (-1.1))"},
    2: {
        "barrier": "barrier",
        "delay": "(delay 2e-8)",
        "borrowed qubit": "(with_scratch 1 (fun ([s], a, b) -> CCX @ (a, b, s); RZ 0.9 @ s; CCX @ (a, b, s); ([s], b, a)))",
    },
}
_TURN = "gate Turn t u = [[cos t, -sin t * exp (i * u)], [sin t, cos t * exp (i * u)]]\n"


def preamble(text):
    is_noisy = any(word in text for word in ("flip", "depolarize", "damp", "pauli_channel", "idle", "noiseless"))
    needs = {'import "std/noise.ql"\n': is_noisy, 'import "std/lists.ql"\n': "apply_at" in text, _TURN: "Turn" in text}
    needs['import "std/qec.ql"\n'] = "measure_pauli" in text
    return "".join(line for line, is_needed in needs.items() if is_needed)


class Experiments:
    def experimental_gate(self, qubits):
        if self.maybe(0.3):
            angle = self.pick(*self.parameters, "0.7")
            return f"(U {angle} 0.3 (-2.0))" if qubits == 1 else f"({self.pick('RXX', 'RYY', 'RZZ')} {angle})"
        feature, text = self.pick(*_GATES[qubits].items())
        self.features.add(feature)
        return text

    def experiment(self):
        """Make gates that would cancel, around a barrier that only some shots may meet, and then noise."""
        self.features.add("noise")
        names = list("ab"[: self.pick(1, 2)])
        step, every = self.step(names), f"({listed(names)})"
        fence = f"(if {self.measured_bit()} then {self.pick('barrier', 'delay 3e-8')} else id)"
        noise = self.pick("bit_flip 0.2", "phase_flip 0.3", "depolarize 0.4", "damp 0.3", "reset")
        return self.on_qubits(names, f"{step}{fence} @ {every}; {step}{noise} @ a; ")
