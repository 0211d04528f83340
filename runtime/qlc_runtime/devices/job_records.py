"""Keeps the design of each job that is sent, so that its shots can be decoded later without the source."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from qlc_runtime.base.errors import BackendError, UsageError
from qlc_runtime.base.files import note_input, state_folder, write
from qlc_runtime.base.record import Record
from qlc_runtime.experiments import stored_designs
from qlc_runtime.experiments.design import Design, plain
from qlc_runtime.results.decoder import from_json
from qlc_runtime.results.observables import Observable, Observation

FORMATS = 1, 2, 3
"""The versions of a record, which gets the lowest that will do.

Format 2 adds observables, with a result decoder for each basis. Format 3 has any design, and the ids of its jobs.
"""


class JobRecord(Record):
    backend: str
    design: Design
    ids: Sequence[str | None]
    """The id of each job of the design, once it is known."""
    tag: str = ""
    """The name of the record. If it has only one job, it takes the id of that as soon as it can."""

    def tags(self, number: int) -> list[str]:
        """The tags of one of the jobs. They lead from any job to the record, and to its place in it."""
        return [self.tag, f"{self.tag}-{number + 1}"] if len(self.ids) > 1 else [self.tag]


def folder() -> str:
    return os.environ.get("QLC_JOBS") or os.path.join(state_folder(), "jobs")


def _path(name: str) -> str:
    return os.path.join(folder(), quote(name, safe="") + ".json")


def save(record: JobRecord) -> None:
    try:
        os.makedirs(folder(), exist_ok=True)
        write(_path(record.tag), json.dumps(_fields(record)).encode())
    except (OSError, UsageError) as error:
        raise BackendError(f"cannot keep a record of the job ({error}); set QLC_JOBS to another folder") from None


def with_id(record: JobRecord, number: int, job_id: str) -> JobRecord:
    """Enter the id of a job. If that cannot be stored, the job's tags still lead to the record."""
    record = record.replace(ids=[job_id if n == number else each for n, each in enumerate(record.ids)])
    with suppress(OSError, BackendError):
        save(record) if len(record.ids) > 1 else os.replace(_path(record.tag), _path(job_id))
    return record


def load(job_id: str, tags: Sequence[str]) -> JobRecord | None:
    """Return the record of a job, with its id entered."""
    for name in (job_id, *tags):
        if os.path.exists(_path(name)):
            record = _read(_path(name)).replace(tag=name)
            for number, known in enumerate(record.ids if len(record.ids) > 1 else ()):
                if known is None and record.tags(number)[-1] in tags:
                    record = with_id(record, number, job_id)
            note_input(_path(name))
            return record if len(record.ids) > 1 else record.replace(ids=[job_id])
    return None


def _read(path: str) -> JobRecord:
    try:
        with open(path, encoding="utf-8") as file:
            fields = json.load(file)
        if fields["format"] not in FORMATS:
            raise UsageError(f"the job record {path} has format {fields['format']!r}; it needs a newer qlc")
        return _record(fields)
    except UsageError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise UsageError(f"the job record {path} is damaged") from None


def _fields(record: JobRecord) -> dict[str, object]:
    design, observation = record.design, record.design.observation
    texts = [each.decoder.to_json() for each in design.settings]
    fields: dict[str, object] = {"backend": record.backend, "readouts": texts}
    if observation:
        fields |= {"bases": observation.bases, "observables": observation.observables}
    if any(design.points.values) or not all(each.measures and not each.instances for each in design.settings):
        return {"format": 3, **fields, **stored_designs.stored(design), "ids": record.ids}
    return {"format": 2, **fields} if observation else {"format": 1, "backend": record.backend, "readout": texts[0]}


def _record(fields: dict[str, Any]) -> JobRecord:
    backend = str(fields.get("backend", ""))
    if fields["format"] == 1:
        return JobRecord(backend, plain([from_json(fields["readout"])]), [None])
    decoders, observation = list(map(from_json, fields["readouts"])), None
    if fields["format"] == 2 or "observables" in fields:
        observables = [
            Observable(str(text), [(float(weight), _paulis(letters)) for weight, letters in terms])
            for text, terms in fields["observables"]
        ]
        observation = Observation(observables, list(map(_paulis, fields["bases"])))
    if fields["format"] == 2:
        return JobRecord(backend, stored_designs.checked(plain(decoders, observation)), [None])
    design = stored_designs.restored(fields, decoders, observation)
    return JobRecord(backend, design, [each and str(each) for each, _ in zip(fields["ids"], design.jobs, strict=True)])


def _paulis(letters: str) -> str:
    if not letters or letters.strip("IXYZ"):
        raise ValueError(letters)
    return letters
