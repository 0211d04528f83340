"""A detector error model, together with the decoder that is to read it."""

from __future__ import annotations

from typing import Any


class ErrorModel:
    def __init__(self, text: str, detectors: int, observables: int, decoder: object = None) -> None:
        self.text = text
        """The model in Stim's format."""
        self.detectors, self.observables = detectors, observables
        self.decoder = decoder
        """The name of one of sinter's decoders, a `sinter.Decoder`, or None for the default."""
        self.compiled: Any = None
        """The decoder, once it has read the model."""

    def with_decoder(self, decoder: object) -> ErrorModel:
        return ErrorModel(self.text, self.detectors, self.observables, decoder)

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out the compiled decoder, which cannot be pickled."""
        return ErrorModel, (self.text, self.detectors, self.observables, self.decoder)

    def __repr__(self) -> str:
        return f"<ErrorModel of {self.detectors} detectors>"
