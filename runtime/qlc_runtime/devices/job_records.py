"""Keeps the readout of each job that is sent, so that it can be decoded later without the source."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from urllib.parse import quote

from qlc_runtime.base.errors import BackendError, UsageError
from qlc_runtime.base.files import state_folder, write
from qlc_runtime.readout import readout

FORMAT = 1


def folder() -> str:
    return os.environ.get("QLC_JOBS") or os.path.join(state_folder(), "jobs")


def _path(name: str) -> str:
    return os.path.join(folder(), quote(name, safe="") + ".json")


def save(name: str, backend: str, stored: readout.Readout) -> None:
    try:
        os.makedirs(folder(), exist_ok=True)
        write(_path(name), json.dumps({"format": FORMAT, "backend": backend, "readout": stored.to_json()}).encode())
    except (OSError, UsageError) as error:
        raise BackendError(f"cannot keep a record of the job ({error}); set QLC_JOBS to another folder") from None


def rename(old: str, new: str) -> None:
    os.replace(_path(old), _path(new))


def load(names: Iterable[str]) -> readout.Readout | None:
    """The first record that has one of these names."""
    for path in filter(os.path.exists, map(_path, names)):
        try:
            with open(path, encoding="utf-8") as file:
                record = json.load(file)
            version, text = record["format"], record["readout"]
        except (OSError, ValueError, LookupError, TypeError):
            raise UsageError(f"the job record {path} is damaged") from None
        if version != FORMAT:
            raise UsageError(f"the job record {path} has format {version!r}; it needs a newer qlc")
        return readout.from_json(text)
    return None
