"""Sends jobs to IBM's service, with the user's own account, and fetches them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import starmap
from typing import Any

from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import QiskitRuntimeService, Sampler
from qiskit_ibm_runtime import exceptions as ibm
from qiskit_ibm_runtime.accounts import AccountNotFoundError, InvalidAccountError

from qlc_runtime.base.errors import BackendError, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices import job_records
from qlc_runtime.devices.device import IBMHardware, Order
from qlc_runtime.devices.job_records import JobRecord
from qlc_runtime.experiments.collecting import JobResult, reader
from qlc_runtime.experiments.design import Design
from qlc_runtime.experiments.outcomes import samples_of
from qlc_runtime.results.counts import from_sampler
from qlc_runtime.results.decoder import refusing_other_counts

_NO_ACCOUNT = "no IBM account was found: set QISKIT_IBM_TOKEN, or call QiskitRuntimeService.save_account once"


class IBMDevice(IBMHardware):
    most_shots = 10_000_000
    simulates_every_qubit = takes_a_seed = False
    has_job_instructions = keeps_jobs = True

    def circuits_per_job(self, shots: int) -> float:
        return self.most_shots // shots

    def run(self, order: Order, seeds: Seeds, listener: Listener) -> list[JobResult]:
        """Send all the jobs, and then wait for each."""
        jobs, failure = self._send(order, listener)
        results = [
            _shots(job, order.design, number, self.name, self.backend.service) for number, job in enumerate(jobs)
        ]
        return results + ([failure] * (len(order.jobs) - len(jobs)) if failure else [])

    def submit(self, order: Order, listener: Listener) -> str:
        """Send the jobs, and return the id of the first, by which all can be fetched."""
        jobs, failure = self._send(order, listener)
        if failure and jobs:
            raise BackendError(f"{failure}\n`qlc result {jobs[0].job_id()}` fetches the jobs that were sent before it")
        if failure:
            raise failure
        return str(jobs[0].job_id())

    def _send(self, order: Order, listener: Listener) -> tuple[list[Any], BackendError | None]:
        """Send jobs until one fails. The record is written first, under a tag that each carries, so none is lost."""
        all_pubs, jobs = self._pubs(order), list[Any]()
        record = JobRecord(self.name, order.design, [None] * len(all_pubs), f"qlc-{os.urandom(8).hex()}")
        job_records.save(record)
        for number, pubs in enumerate(all_pubs):
            tags = record.tags(number)
            advice = f"If a job with the tag {tags[-1]} shows up in your account, `qlc result` with its id decodes it"
            try:
                with _client_errors("sending the job failed", self.backend.service, advice):
                    sampler = Sampler(mode=self.backend)
                    sampler.options.environment.job_tags = tags
                    jobs.append(job := sampler.run(pubs, shots=order.shots))
            except BackendError as failure:
                return jobs, failure
            which, what = (f" ({number + 1} of {len(all_pubs)})", "them all") if all_pubs[1:] else ("", "it")
            fetching = f"`qlc result {job.job_id()}` fetches {what} at any time"
            listener.alert(f"job {job.job_id()}{which} is sent to {self.name}; {fetching}", "note")
            record = job_records.with_id(record, number, job.job_id())
        return jobs, None

    def dry_run(self, order: Order, listener: Listener) -> str:
        """Have the service check the jobs. It answers with random bits, so no record is kept that could decode them."""
        ids = []
        for pubs in self._pubs(order):
            with _client_errors("the dry run failed", self.backend.service):
                job = Sampler(mode=self.backend).run(pubs, shots=order.shots, dry_run=True)
                ids.append(str(job.job_id()))
                listener.note(f"job {ids[-1]} is a dry run for {self.name}, so this waits for the service to check it")
                _result(job)
        return ids[0]

    def _pubs(self, order: Order) -> list[list[Any]]:
        """Return each job as the Sampler takes it, once all of them are known to keep the rules."""
        for job in order.jobs:
            if (total := order.shots * sum(len(each.points) for each in job)) > self.most_shots:
                limit = f"IBM's service takes at most {self.most_shots:,} shots in a job"
                raise UsageError(f"{limit}, not {total:,}; nothing was sent")
        return [
            [
                (circuit, each.points) if each.circuit.parameters else circuit
                for each, circuit in zip(*both, strict=True)
            ]
            for both in zip(order.jobs, self.check(order), strict=True)
        ]


def find_backend(name: str) -> Any:
    service = _service()
    with _client_errors("the device cannot be looked up", service):
        with suppress(QiskitBackendNotFoundError):
            return service.backend(name)
        names = ", ".join(backend.name for backend in service.backends())
    others = names or "none; check the connection and the instance"
    raise BackendError(f"your account has no device {name!r}; it has {others}")


def fetch(job_id: str, decoder: object, listener: Listener) -> tuple[JobRecord, list[JobResult]]:
    """Wait for a job and for all that were sent with it. `decoder` is the one of sinter's that is to decode them."""
    service = _service()
    with _client_errors(f"job {job_id} cannot be fetched", service):
        given = service.job(job_id)
    record = job_records.load(job_id, given.tags or ())
    if record is None:
        folder = job_records.folder()
        raise BackendError(f"{folder} has no record of job {job_id}; copy it from the machine that sent it")
    settings = [each._replace(decoder=each.decoder.with_decoder(decoder)) for each in record.design.settings]
    record = record.replace(design=record.design._replace(settings=settings))

    def result(number: int, own_id: str | None) -> JobResult:
        if own_id is None:
            tag = record.tags(number)[-1]
            advice = f"if one with the tag {tag} is in your account, `qlc result` with its id includes it"
            return BackendError(f"job {number + 1} of {len(record.ids)} is not known to have been sent; {advice}")
        try:
            with _client_errors(f"job {own_id} cannot be fetched", service):
                job = given if own_id == job_id else service.job(own_id)
                pending = None if job.in_final_state() else job.status().lower()
        except BackendError as failure:
            return failure
        if pending:
            listener.note(f"job {own_id} is {pending}, so this waits for it; Ctrl-C leaves the job as it is")
        return _shots(job, record.design, number, record.backend, service)

    return record, list(starmap(result, enumerate(record.ids)))


def _service() -> Any:
    with _client_errors("IBM's service cannot be reached", None):
        return QiskitRuntimeService()


def _shots(job: Any, design: Design, number: int, device: str, service: Any) -> JobResult:
    """Wait for one job of a design, and return its shots."""
    trials, checks = design.jobs[number]
    circuits = [*((reader(design.settings[each.setting]), len(each.points)) for each in trials)]
    circuits += [(reader(each), 1) for each in checks]
    name, retry = f"job {job.job_id()}", f"try `qlc result {job.job_id()}`"
    try:
        with _client_errors(f"waiting for {name} failed", service, f"The job is not lost: {retry}"):
            result = _result(job)
            is_whole = [each.data.size for each in result or ()] == [points for _, points in circuits]
            if not is_whole or not all(bits.num_shots for each in result for bits in each.data.values()):
                raise BackendError(f"{name} has ended, but the service gave no shots; {retry} later")
            seen = [
                (at_a_point, decoder)
                for pub, (decoder, _) in zip(result, circuits, strict=True)
                for at_a_point in from_sampler(pub, decoder.registers)
            ]
    except BackendError as failure:
        return failure
    with refusing_other_counts():
        return [samples_of(outcomes, decoder, device) for outcomes, decoder in seen]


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
