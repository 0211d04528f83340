"""Keeps the result decoder of each job that is sent, so that it can be decoded later without the source."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import quote

from qlc_runtime.base.errors import BackendError, UsageError
from qlc_runtime.base.files import note_input, state_folder, write
from qlc_runtime.base.record import Record
from qlc_runtime.results.decoder import ResultDecoder, from_json
from qlc_runtime.results.observables import Observable, Observation

FORMATS = 1, 2
"""The versions of a record. Format 2 is for a job with observables, and has a result decoder for each basis."""


class JobRecord(Record):
    decoders: Sequence[ResultDecoder]
    observation: Observation | None = None


def folder() -> str:
    return os.environ.get("QLC_JOBS") or os.path.join(state_folder(), "jobs")


def _path(name: str) -> str:
    return os.path.join(folder(), quote(name, safe="") + ".json")


def save(name: str, backend: str, record: JobRecord) -> None:
    texts, observation = [each.to_json() for each in record.decoders], record.observation
    fields: dict[str, object] = {"format": 1, "backend": backend, "readout": texts[0]}
    if observation:
        fields = {"format": 2, "backend": backend, "readouts": texts, "bases": observation.bases}
        fields["observables"] = observation.observables
    try:
        os.makedirs(folder(), exist_ok=True)
        write(_path(name), json.dumps(fields).encode())
    except (OSError, UsageError) as error:
        raise BackendError(f"cannot keep a record of the job ({error}); set QLC_JOBS to another folder") from None


def rename(old: str, new: str) -> None:
    os.replace(_path(old), _path(new))


def load(names: Iterable[str]) -> JobRecord | None:
    """Return the first record that has one of these names."""
    for path in filter(os.path.exists, map(_path, names)):
        note_input(path)
        try:
            with open(path, encoding="utf-8") as file:
                fields = json.load(file)
            if fields["format"] not in FORMATS:
                raise UsageError(f"the job record {path} has format {fields['format']!r}; it needs a newer qlc")
            return _record(fields)
        except UsageError:
            raise
        except (OSError, ValueError, LookupError, TypeError):
            raise UsageError(f"the job record {path} is damaged") from None
    return None


def _record(fields: dict[str, Any]) -> JobRecord:
    if fields["format"] == 1:
        return JobRecord([from_json(fields["readout"])])
    observables = [
        Observable(str(text), [(float(weight), str(letters)) for weight, letters in terms])
        for text, terms in fields["observables"]
    ]
    bases = [str(basis) for basis, _ in zip(fields["bases"], fields["readouts"], strict=True)]
    return JobRecord(list(map(from_json, fields["readouts"])), Observation(observables, bases))
