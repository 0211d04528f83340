"""Sends jobs to IBM's service, with the user's own account, and fetches them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import QiskitRuntimeService, Sampler
from qiskit_ibm_runtime import exceptions as ibm
from qiskit_ibm_runtime.accounts import AccountNotFoundError, InvalidAccountError

from qlc_runtime.base.errors import BackendError, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices import job_records
from qlc_runtime.devices.device import Device, JobCircuit
from qlc_runtime.devices.job_records import JobRecord
from qlc_runtime.ir.circuit import Measure
from qlc_runtime.ir.to_qiskit import to_qiskit
from qlc_runtime.results.counts import outcomes
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

_NO_ACCOUNT = "no IBM account was found: set QISKIT_IBM_TOKEN, or call QiskitRuntimeService.save_account once"


class IBMDevice(Device):
    most_shots = 10_000_000
    simulates_every_qubit = takes_a_seed = False
    has_job_instructions = True

    def submit(self, circuits: Sequence[JobCircuit], shots: int, listener: Listener) -> Any:
        """Send a job. Its record is written first, under a tag that the job carries, so a lost reply loses no job."""
        experiments, tag = self._checked(circuits, shots), f"qlc-{os.urandom(8).hex()}"
        job_records.save(tag, self.name, JobRecord([each.decoder for each in circuits], circuits[0].observation))
        advice = f"If a job with the tag {tag} shows up in your account, `qlc result` with its id decodes it"
        with _client_errors("sending the job failed", self.backend.service, advice):
            sampler = Sampler(mode=self.backend)
            sampler.options.environment.job_tags = [tag]
            job = sampler.run(experiments, shots=shots)
        listener.note(f"job {job.job_id()} is sent to {self.name}; `qlc result {job.job_id()}` fetches it at any time")
        with suppress(OSError):
            job_records.rename(tag, job.job_id())
        return job

    def dry_run(self, circuits: Sequence[JobCircuit], shots: int, listener: Listener) -> Any:
        """Have the service check a job. It answers with random bits, so no record is kept that could decode them."""
        experiments = self._checked(circuits, shots)
        with _client_errors("the dry run failed", self.backend.service):
            job = Sampler(mode=self.backend).run(experiments, shots=shots, dry_run=True)
            listener.note(f"job {job.job_id()} is a dry run for {self.name}, so this waits for the service to check it")
            _result(job)
        return job

    def _checked(self, circuits: Sequence[JobCircuit], shots: int) -> list[Any]:
        if not all(each.circuit.has(Measure) for each in circuits):
            raise UsageError("this program measures nothing, so there is no job to send")
        if (total := shots * len(circuits)) > self.most_shots:
            message = f"IBM's service takes at most {self.most_shots:,} shots in a job, not {total:,}; nothing was sent"
            raise UsageError(message)
        self.check(circuits)
        return [to_qiskit(each.circuit) for each in circuits]

    def _sample(self, circuits: Sequence[JobCircuit], shots: int, seeds: Seeds, listener: Listener) -> list[Samples]:
        job, decoders = self.submit(circuits, shots, listener), [each.decoder for each in circuits]
        return list(map(self._decoded, _wait(job, decoders, self.backend.service), decoders))


def find_backend(name: str) -> Any:
    service = _service()
    with _client_errors("the device cannot be looked up", service):
        with suppress(QiskitBackendNotFoundError):
            return service.backend(name)
        names = ", ".join(backend.name for backend in service.backends())
    others = names or "none; check the connection and the instance"
    raise BackendError(f"your account has no device {name!r}; it has {others}")


def fetch(job_id: str, listener: Listener) -> tuple[JobRecord, list[Counter[int]]]:
    service = _service()
    with _client_errors(f"job {job_id} cannot be fetched", service):
        job = service.job(job_id)
        pending = None if job.in_final_state() else job.status().lower()
    record = job_records.load([job_id, *(job.tags or ())])
    if record is None:
        folder = job_records.folder()
        raise BackendError(f"{folder} has no record of job {job_id}; copy it from the machine that sent it")
    if pending:
        listener.note(f"job {job_id} is {pending}, so this waits for it; Ctrl-C leaves the job as it is")
    return record, _wait(job, record.decoders, service)


def _service() -> Any:
    with _client_errors("IBM's service cannot be reached", None):
        return QiskitRuntimeService()


def _wait(job: Any, decoders: Sequence[ResultDecoder], service: Any) -> list[Counter[int]]:
    name, retry = f"job {job.job_id()}", f"try `qlc result {job.job_id()}`"
    with _client_errors(f"waiting for {name} failed", service, f"The job is not lost: {retry}"):
        result = _result(job)
        is_whole = len(result or ()) == len(decoders)
        if not is_whole or not all(bits.num_shots for each in result for bits in each.data.values()):
            raise BackendError(f"{name} has ended, but the service gave no shots; {retry} later")
        return [_outcomes(each.data, decoder) for each, decoder in zip(result, decoders, strict=True)]


def _outcomes(data: Any, decoder: ResultDecoder) -> Counter[int]:
    columns = [data[register].get_bitstrings() for register, _ in reversed(decoder.registers)]
    return outcomes(Counter(" ".join(row) for row in zip(*columns, strict=True)), decoder.registers)


def _result(job: Any) -> Any:
    name = f"job {job.job_id()}"
    try:
        return job.result()
    except ibm.RuntimeJobMaxTimeoutError:
        raise BackendError(f"{name} ran out of time on the device; try fewer shots") from None
    except ibm.RuntimeJobFailureError:
        reason = (job.error_message() or "").rpartition("has failed:")[2].strip()
        raise BackendError(f"{name} failed: {reason}") from None
    except ibm.RuntimeInvalidStateError:
        raise BackendError(f"{name} was cancelled") from None


@contextmanager
def _client_errors(failure: str, service: Any, advice: str = "") -> Iterator[None]:
    """Report any error of IBM's client as a `BackendError`. Its text may quote a request, so tokens are masked."""
    try:
        yield
    except Exception as error:
        text = f"{failure}: {error}. {advice}" if advice else f"{failure}: {error}"
        if isinstance(error, BackendError):
            text = str(error)
        elif isinstance(error, AccountNotFoundError):
            text = _NO_ACCOUNT
        elif isinstance(error, InvalidAccountError):
            text = f"IBM did not accept the account, or cannot be reached: {error}"
        account = (service and service.active_account()) or {}
        for token in filter(None, (os.environ.get("QISKIT_IBM_TOKEN"), account.get("token"))):
            text = text.replace(token, "<token>")
        raise BackendError(text) from None
