"""How the host follows detectors and calls the decoder. The detectors so far are a part of a path's state."""

from __future__ import annotations

from collections.abc import Sequence

from qlc_runtime.base.errors import Error, Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.data import Pair, Value
from qlc_runtime.ir.error_model import ErrorModel
from qlc_runtime.machine.control import Bundle
from qlc_runtime.results.decoder import compute

START = Pair(0, Bundle(()))
"""A *history* is the number of corrections so far, and while more are to come, whether each detector fired."""


class Decoding(Record):
    """What is known beforehand about the detectors and corrections at the start of a program."""

    expected: Sequence[bool]
    """The value of each detector without noise."""
    models: Sequence[ErrorModel]
    """In order, each for as many corrections as it has observables."""

    @property
    def corrections(self) -> int:
        return sum(model.observables for model in self.models)

    def after_detector(self, history: Pair, parity: Value) -> Pair:
        done, fired = history.parts
        if done == self.corrections:
            return history
        return Pair(done, Bundle((*fired.items, parity ^ self.expected[len(fired.items)])))

    def after_correction(self, history: Pair, span: Span) -> tuple[Pair, bool]:
        """Return the new history, and the flip."""
        done, fired = history.parts
        number = done
        for model in self.models:
            if number < model.observables:
                flip = compute("digit", [compute("decode", [model, *fired.items]), number])
                return Pair(done + 1, fired if done + 1 < self.corrections else START.second), flip
            number -= model.observables
        message = "this comes after a part of the program that has no circuit, and a decoder's model comes from Stim"
        help = "before the last `corrected`, use only Clifford gates, and no recursion that measurements decide"
        raise Error("target", message, span, help=help)
