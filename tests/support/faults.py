"""Judges `qlc.faults` by a density matrix for each number of faults, into which every fault is put at every place.

That adds up all sets of up to two faults. It is `support.density` with two more bits, which count the faults so far.
"""

import itertools
import re
from collections import Counter
from functools import lru_cache, partial

import numpy as np
import pytest

import qlc
from support.density import Interpreter, superoperator
from support.engines import bounds_for
from support.generator import trees
from support.generator.protocols import Guarded, as_option, random_model
from support.kraus import pauli
from support.simulator import TooMuchWork

ORDER = 2
_COUNTER = "one fault", "two faults"
_ROUNDING = 1e-11
_LETTERS = {"bit_flip": "X", "phase_flip": "Z"}


class Counting(Interpreter):
    """Here a fault adds to the state, and takes nothing from the part without it. So only leading terms are right."""

    def __init__(self, model, witness=None):
        """With a witness, a list of marks and faults, only those may happen, and in that order."""
        super().__init__(model, (*trees.BITS, *_COUNTER))
        self.witness, self.mark, self.most_steps = witness, None, 1500

    def by_order(self, statements):
        """Return the weight of each value of the bits, for each number of faults."""
        weights = self.run(statements).only(()).array.real.reshape(-1, 4)
        return weights[:, [0, 2, 3]].T

    def with_faults(self, state, faults):
        """Add a term for each fault: its name, its rate, and the state after it."""
        one, two = (self.columns[name] for name in _COUNTER)
        for name, rate, faulty in faults:
            if self.witness is None:
                allowed = ~two
            else:
                turns = [~one, one & ~two]
                allowed = sum(
                    turn for turn, each in zip(turns, self.witness, strict=False) if each == (self.mark, name)
                )
            if rate and np.any(allowed):
                counted = self.stored(faulty().times(rate * allowed), _COUNTER[1], _COUNTER[0])
                state += self.stored(counted, _COUNTER[0], "1")
        return state

    def with_paulis(self, state, qubits, rates):
        if self.witness is None and rates:
            return self.with_faults(state, [("any", 1, lambda: state.after(_errors(*rates.items()), qubits))])
        faults = [(each, rate, partial(state.after, _errors((each, 1)), qubits)) for each, rate in rates.items()]
        return self.with_faults(state, faults)

    def step(self, statement, state, model, is_inverted):
        def rate(kind):
            return model.get(kind, model.get(None, 0))

        def ideal(statement=statement, state=state):
            return Interpreter.step(self, statement, state, {}, is_inverted)

        match statement:
            case trees.Marked(number, inner):
                self.mark = number
                return self.step(inner, state, model, is_inverted)
            case trees.Apply(name, qubits):
                of_its_kind = 0 if name in ("I", "X", "Y", "Z") else rate(("one", "two", "three")[len(qubits) - 1])
                own = model.get({"CNOT": "CX", "Tdg": "T", "Sdg": "S"}.get(name, name), of_its_kind)
                return self.with_paulis(ideal(), qubits, _all_alike(own, len(qubits)))
            case trees.Named("pauli_channel", strengths, qubits):
                return self.with_paulis(state, qubits, dict(zip("XYZ", strengths, strict=True)))
            case trees.Named(name, (p,), qubits):
                return self.with_paulis(
                    state, qubits, {_LETTERS[name]: p} if name in _LETTERS else _all_alike(p, len(qubits))
                )
            case trees.Make(qubit):
                return self.with_paulis(ideal(), [qubit], {"X": rate("new")})
            case trees.Read(bit):
                after = ideal()
                return self.with_faults(after, [("flip", rate("meas"), lambda: self.stored(after, bit, ("not", bit)))])
            case trees.Draw(bit, p):
                return self.with_faults(
                    self.stored(state, bit, "0"), [("flip", p, lambda: self.stored(state, bit, "1"))]
                )
        return super().step(statement, state, model, is_inverted)


@lru_cache(maxsize=512)
def _errors(*rates):
    return superoperator(np.array([rate**0.5 * pauli(letters) for letters, rate in rates]))


def _all_alike(rate, width):
    _, *strings = map("".join, itertools.product("IXYZ", repeat=width))
    return dict.fromkeys(strings, rate / len(strings)) if rate else {}


def _marked(statements, numbers):
    def inside(statement):
        blocks = [name for name in ("body", "then", "otherwise") if hasattr(statement, name)]
        return statement._replace(**{name: _marked(getattr(statement, name), numbers) for name in blocks})

    return [trees.Marked(next(numbers), inside(each)) for each in statements]


def try_search(seed):
    """Try the protocol of a seed. It fails at the values that need the most faults, or at some other."""
    generator = Guarded(seed)
    plain, model = generator.protocol().statements, random_model(generator.random)
    statements = _marked(plain, itertools.count())
    try:
        weights = Counting(model).by_order(statements)
        exact = Interpreter(model).run(plain).only(()).array.real
    except TooMuchWork:
        return Counter(["too large"])
    needs = [next((order for order, each in enumerate(column) if each > _ROUNDING), None) for column in weights.T]
    faults = generator.pick(*dict.fromkeys(needs), *[ORDER] * (ORDER in needs))
    failing = [place for place, each in enumerate(needs) if each in (faults, None)]
    values = list(itertools.product((0, 1), repeat=len(trees.BITS)))
    source = trees.source_of(statements, [" || ".join(f"(x, y, z) == {values[each]}" for each in failing)])
    try:
        with bounds_for(seed):
            found = qlc.faults(source, noise=as_option(model), order=ORDER)
            guess = qlc.faults(source, noise=as_option(model), estimate=True, seed=seed, shots=60_000)
        assert found.faults == faults, f"{found.faults} faults, and not {faults}"
        assert found.leading == pytest.approx(0 if faults is None else weights[faults, failing].sum(), rel=1e-6)
        if faults:
            replay = Counting(model, [(_mark_of(each, source), each.fault) for each in found.witness])
            assert replay.by_order(statements)[faults, failing].sum() > _ROUNDING, f"the witness does not fail: {found}"
        assert abs(guess.estimate - exact[failing].sum()) <= 2 * (guess.high - guess.low) + 1e-9, f"{guess} is wrong"
    except Exception as failure:
        failure.add_note(f"{source}-- noise={as_option(model)!r}\nTo try it again: make fuzz PROGRAMS=1 SEED={seed}")
        raise
    return Counter([f"{faults} faults", *generator.features])


def _mark_of(fault, source):
    before = source.splitlines()[fault.line - 1][: fault.column]
    return int(re.findall(r"\(\* (\d+) \*\)", before)[-1])
