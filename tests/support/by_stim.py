"""Writes a protocol's tree as a Stim circuit, with the noise of the manual's table, and decodes it by likelihood.

It shares no code with qlc. Every qubit that the protocol makes is a new one of Stim's, and loops are written out.
"""

from collections import Counter

import numpy as np
import sinter
import stim

from support.generator import trees

_NAMES = {"Sdg": "S_DAG", "SX": "SQRT_X", "CNOT": "CX"}
_CHANNELS = {"bit_flip": "X_ERROR", "phase_flip": "Z_ERROR", "depolarize": "DEPOLARIZE1", "depolarize2": "DEPOLARIZE2"}
_TRUE = "1"


class Translation:
    def __init__(self, statements, model):
        self.circuit, self.qubits, self.made = stim.Circuit(), {}, 0
        self.bits = dict.fromkeys([*trees.BITS, "0"], frozenset()) | {"1": frozenset([_TRUE])}
        self.detectors, self.corrections = [], []
        """The statement of each. A correction also has the number of detectors before it, and its constant."""
        self.block(statements, {{"CNOT": "CX"}.get(name, name): rate for name, rate in model.items()})

    def parity(self, condition):
        if isinstance(condition, str):
            return self.bits[condition]
        sign, *operands = condition
        found = self.bits["0" if sign == "xor" else "1"]
        for operand in operands:
            found ^= self.parity(operand)
        return found

    def records(self, condition):
        return [stim.target_rec(each - self.circuit.num_measurements) for each in self.parity(condition) - {_TRUE}]

    def under(self, condition, pauli, qubit):
        for record in self.records(condition):
            self.circuit.append(f"C{pauli}", [record, qubit])
        if _TRUE in self.parity(condition):
            self.circuit.append(pauli, [qubit])

    def noise(self, name, qubits, rate):
        if rate:
            self.circuit.append(name, [self.qubits[each] for each in qubits], rate)

    def block(self, statements, model):
        for statement in statements:
            self.step(statement, model)

    def step(self, statement, model):
        def rate(kind):
            return model.get(kind, model.get(None, 0))

        match statement:
            case trees.Apply(gate, qubits):
                self.circuit.append(_NAMES.get(gate, gate), [self.qubits[each] for each in qubits])
                of_its_kind = 0 if gate in "XYZ" else rate(("one", "two")[len(qubits) - 1])
                own = model.get({"CNOT": "CX", "Sdg": "S"}.get(gate, gate), of_its_kind)
                self.noise(f"DEPOLARIZE{len(qubits)}", qubits, own)
            case trees.Named(channel, (strength,), qubits):
                self.noise(_CHANNELS[channel], qubits, strength)
            case trees.Idle(qubits):
                self.noise("DEPOLARIZE1", qubits, rate("idle"))
            case trees.Exchange(first, second):
                self.qubits[first], self.qubits[second] = self.qubits[second], self.qubits[first]
            case trees.Make(qubit, condition):
                self.qubits[qubit], self.made = self.made, self.made + 1
                self.under(condition, "X", self.qubits[qubit])
                self.noise("X_ERROR", [qubit], rate("new"))
            case trees.Reset(qubit):
                self.step(trees.Make(qubit, "0"), model)
            case trees.Read(bit, qubit):
                self.bits[bit] = frozenset([self.circuit.num_measurements])
                self.circuit.append("M", [self.qubits[qubit]], rate("meas"))
            case trees.Store(bit, condition):
                self.bits[bit] = self.parity(condition)
            case trees.Branch(condition, then, otherwise):
                for arm, test in (then, condition), (otherwise, ("not", condition)):
                    for gate, (qubit,), _ in arm:
                        self.under(test, gate, self.qubits[qubit])
            case trees.Repeat(count, body):
                self.block(body * count, model)
            case trees.Quiet(body):
                self.block(body, {})
            case trees.Detect(condition, coordinates):
                self.circuit.append("DETECTOR", self.records(condition), coordinates)
                self.detectors.append(statement)
            case trees.Correct(_, condition):
                self.circuit.append("OBSERVABLE_INCLUDE", self.records(condition), len(self.corrections))
                self.corrections.append((statement, len(self.detectors), _TRUE in self.parity(condition)))
            case _:
                assert isinstance(statement, trees.Drop | trees.Barrier), statement


def with_fixed_parities(statements, most_detectors):
    """Drop the random detectors and those beyond a number, and correct a constant in place of a random parity.

    Also return the statements with just one random detector left, or None if there was none.
    """
    found = Translation(statements, {})
    fired, flipped = (
        found.circuit.without_noise().compile_detector_sampler(seed=1).sample(64, separate_observables=True)
    )
    random = [each for each, column in zip(found.detectors, fired.T, strict=True) if column.any()]
    changes = {id(each): [] for each in random}
    for (each, _, _), column in zip(found.corrections, flipped.T, strict=True):
        changes[id(each)] = [trees.Correct(each.bit, "1") if column.any() else each]
    uses = Counter(id(each) for each in found.detectors if id(each) not in changes)
    while uses.total() > most_detectors:
        changes[uses.popitem()[0]] = []
    but_one = {key: value for key, value in changes.items() if not random or key != id(random[0])}
    return _changed(statements, changes), _changed(statements, but_one) if random else None


def _changed(statements, changes):
    kept = [new for each in statements for new in changes.get(id(each), [each])]
    return [each._replace(body=_changed(each.body, changes)) if hasattr(each, "body") else each for each in kept]


def mechanisms(model):
    """Return the probability of each set of detectors and observables that an error flips, however it is split."""
    found = Counter()
    for error in model.flattened():
        if error.type == "error":
            flipped, (p,) = frozenset(), error.args_copy()
            for target in error.targets_copy():
                flipped ^= frozenset() if target.is_separator() else {str(target)}
            found[flipped] += p - 2 * p * found[flipped]
    return {flipped: p for flipped, p in found.items() if flipped and p}


def joint(model):
    """Return the probability of each outcome, by the number that its flipped observables make, and its detectors."""
    table = np.zeros((1 << model.num_observables, 1 << model.num_detectors))
    table[0, 0] = 1
    rows, columns = np.indices(table.shape)
    for flipped, p in mechanisms(model).items():
        down, across = (sum(1 << int(name[1:]) for name in flipped if name[0] == kind) for kind in "LD")
        table = (1 - p) * table + p * table[rows ^ down, columns ^ across]
    return table


def likely_flips(table, observable):
    """For each syndrome, whether an observable has more likely flipped than not."""
    flipped = table[np.arange(len(table)) >> observable & 1 == 1].sum(axis=0)
    return flipped > table.sum(axis=0) * (0.5 + 1e-7)


class ByLikelihood(sinter.Decoder, sinter.CompiledDecoder):
    """A decoder whose answers depend on the probabilities in its model, and not on how that is written."""

    def __init__(self, answers=None):
        self.answers = answers

    def compile_decoder_for_dem(self, *, dem):
        table = joint(dem)
        return ByLikelihood(np.array([likely_flips(table, each) for each in range(dem.num_observables)]).T)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        syndromes = bit_packed_detection_event_data @ (256 ** np.arange(bit_packed_detection_event_data.shape[1]))
        return np.packbits(self.answers[syndromes], axis=1, bitorder="little")


def outcomes(noisy, believed):
    """Yield (syndrome, corrected bits, probability) for a translation, if the decoder has the model of another."""
    table, belief = (joint(each.circuit.detector_error_model()) for each in (noisy, believed))
    _, signs = noisy.circuit.reference_detector_and_observable_signs()
    guesses = [
        likely_flips(belief.reshape(len(belief), -1, 1 << seen).sum(axis=1), number)
        for number, (_, seen, _) in enumerate(noisy.corrections)
    ]
    for (flips, syndrome), p in np.ndenumerate(table):
        if p:
            parts = enumerate(zip(noisy.corrections, signs, guesses, strict=True))
            bits = [
                (flips >> k & 1) ^ constant ^ sign ^ guess[syndrome % len(guess)]
                for k, ((*_, constant), sign, guess) in parts
            ]
            yield syndrome, tuple(map(int, bits)), p
