"""Runs sinter's decoders, which infer from the detectors that fired which of the `corrected` bits have flipped."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlc_runtime.base.errors import BackendError, UsageError, need_extra
from qlc_runtime.ir.error_model import ErrorModel

_DEFAULT = "pymatching"
_MATCHING = "pymatching", "pymatching-correlated", "fusion_blossom"
"""The decoders that need a graph. PyMatching would silently leave out an error that is no edge."""
_HYPEREDGE = re.compile(r"^error.*?(D\d+ D\d+ D\d+)", re.MULTILINE)
_REASONS = {
    "No perfect matching": "no errors of its model explain the detectors of some shot; give `--noise` a rate for all "
    "kinds",
    "maximum absolute edge weight": "an error of its model is certain, and so has no weight; keep every rate below 1",
}
"""What PyMatching's messages mean for a user."""
_SHOTS_AT_A_TIME = 1 << 13
"""Ctrl-C is noticed only between calls."""


def check_choice(decoder: object) -> Any:
    """Return the `sinter.Decoder` that a name stands for. One that is given as such is returned as it is."""
    need_extra("sinter", "qec", "decoding")
    import sinter

    if isinstance(decoder, sinter.Decoder):
        return decoder
    if isinstance(decoder, str) and decoder in sinter.BUILT_IN_DECODERS:
        return sinter.BUILT_IN_DECODERS[decoder]
    names = ", ".join(sinter.BUILT_IN_DECODERS)
    raise UsageError(f"a decoder is one of {names}, or from Python a `sinter.Decoder`, and not {decoder!r:.80}")


def prepare(model: ErrorModel) -> None:
    """Have the decoder read the model, or raise the error that says why it cannot."""
    if model.compiled:
        return
    import stim

    decoder = check_choice(choice := model.decoder or _DEFAULT)
    if choice == _DEFAULT:
        need_extra("pymatching", "qec", "decoding")
    needs_a_graph = any(type(decoder) is type(check_choice(name)) for name in _MATCHING)
    if needs_a_graph and (found := _HYPEREDGE.search(model.text)):
        raise UsageError(
            f"{_name(model)} needs errors that split into edges, which fire at most two detectors, and one here fires"
            f" {found[1]}; take a decoder for hypergraphs, such as `--decoder hypergraph_union_find`"
        )
    with _failures(model):
        errors = stim.DetectorErrorModel(model.text)
        try:
            model.compiled = decoder.compile_decoder_for_dem(dem=errors)
        except NotImplementedError:
            model.compiled = _ThroughFiles(decoder, errors)


def flips(model: ErrorModel, fired: NDArray[np.uint8]) -> NDArray[Any]:
    """Decode shots, each a row of packed detectors. Return an int for each, whose bit k is the flip of observable k."""
    prepare(model)
    found = np.zeros((len(fired), -(-model.observables // 8)), np.uint8)
    with _failures(model):
        for start in range(0, len(fired) if model.detectors else 0, _SHOTS_AT_A_TIME):
            shots = slice(start, start + _SHOTS_AT_A_TIME)
            predicted = model.compiled.decode_shots_bit_packed(bit_packed_detection_event_data=fired[shots])
            if np.shape(predicted) != found[shots].shape:
                raise ValueError(f"its answer has the shape {np.shape(predicted)}, and not {found[shots].shape}")
            found[shots] = predicted
    words = np.zeros(len(fired), np.int64 if found.shape[1] < 8 else object)
    for place, column in enumerate(found.T):
        words |= column.astype(words.dtype) << 8 * place
    return words


def _name(model: ErrorModel) -> str:
    choice = model.decoder or _DEFAULT
    return f"the decoder {choice if isinstance(choice, str) else type(choice).__name__}"


@contextmanager
def _failures(model: ErrorModel) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise BackendError(f"{_name(model)} needs a package of its own: {error}") from None
    except Exception as error:
        if reason := next((ours for theirs, ours in _REASONS.items() if theirs in str(error)), None):
            raise BackendError(f"{_name(model)} failed: {reason}") from None
        raise BackendError(f"{_name(model)} failed: {error}; `--decoder` names another") from error


class _ThroughFiles:
    """Stands in for the compiled form of a decoder that has only sinter's other interface."""

    def __init__(self, decoder: Any, errors: Any) -> None:
        self._decoder, self._errors = decoder, errors

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: NDArray[np.uint8]) -> NDArray[np.uint8]:
        errors, shots = self._errors, len(bit_packed_detection_event_data)
        with tempfile.TemporaryDirectory() as name:
            model, fired, flipped = (Path(name, file) for file in ("model.dem", "fired.b8", "flipped.b8"))
            errors.to_file(model)
            bit_packed_detection_event_data.tofile(fired)
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=errors.num_detectors,
                num_obs=errors.num_observables,
                dem_path=model,
                dets_b8_in_path=fired,
                obs_predictions_b8_out_path=flipped,
                tmp_dir=Path(name),
            )
            return np.fromfile(flipped, np.uint8).reshape(shots, -1)
