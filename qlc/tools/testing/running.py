"""Runs the tests under some paths, and says in words how each has fared."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Sequence

from qlc import frontend
from qlc.api.request import request
from qlc.execute.verdicts import Verdict, decide
from qlc.options import log_remarks
from qlc.tools.formatting.text import programs_in
from qlc.tools.testing.collecting import Test, tests_of
from qlc_runtime.base.errors import Error, UsageError
from qlc_runtime.base.record import Record
from qlc_runtime.base.seeds import Seeds

_MOST_LINES = 200
_BOUND = "look for a recursion that never ends, or raise `--max-steps`"


class Outcome(Record):
    name: str
    """That of the test, or of a file that does not compile."""
    file: str
    passed: bool
    shots: int | None
    """None if it was decided exactly."""
    message: str = ""
    said: Sequence[str] = ()
    """The lines of `trace` and `dump` on the way to a failure."""
    seconds: float = 0.0


def files_under(paths: Sequence[str]) -> list[str]:
    for path in paths:
        if not os.path.exists(path):
            raise UsageError(f"there is no file or folder {path}")
    found = {os.path.realpath(file): file for path in paths or ["."] for file in programs_in(path)}
    return list(found.values())


def outcomes(files: Sequence[str], keyword: str, shots: int, seed: int | None, max_steps: int) -> Iterator[Outcome]:
    for file in files:
        try:
            job = request(frontend.read_program(file), None, [], max_steps, measure=True, standalone=False)
            if frontend.calculus(job.source) != "ql":
                raise UsageError(f"{file} is in another language, and only .ql files have tests")
            tests = log_remarks(job, tests_of(job))
        except (Error, UsageError) as error:
            yield Outcome(os.path.basename(file), file, False, None, str(error))
            continue
        yield from (_run(test, file, shots, Seeds(seed)) for test in tests if keyword in test.name.name)


def _run(test: Test, file: str, shots: int, seeds: Seeds) -> Outcome:
    start = time.monotonic()
    try:
        verdict = decide(log_remarks(test.request, test.planner()), test.talking, shots, seeds)
    except Error as error:
        return Outcome(test.name.name, file, False, None, str(error))
    said = verdict.failure.said if verdict.failure else []
    said = [f"({len(said) - _MOST_LINES:,} earlier lines)", *said[-_MOST_LINES:]] if len(said) > _MOST_LINES else said
    message = "" if verdict.passed else _message(verdict, test)
    return Outcome(test.name.name, file, verdict.passed, verdict.shots, message, said, time.monotonic() - start)


def _message(verdict: Verdict, test: Test) -> str:
    def fails(weight: float | None, error: Error) -> str:
        if weight is None:
            return f"fails in some shots\n{error}" if error.code != "limit" else f"cannot be run\n{error}"
        often = f"in {weight:,.0f} of {verdict.shots:,} shots" if verdict.shots else f"with probability {weight:.6g}"
        return f"fails {often}\n{error}"

    place = test.name.span
    if failure := verdict.failure:
        return fails(verdict.failed, failure.error or Error("evaluation", "the value of this test is 0", place))
    if verdict.unfinished:
        return fails(verdict.unfinished, Error("limit", "this test does not end within the bounds", place, help=_BOUND))
    return f"tests nothing\n{Error('evaluation', '`postselect` discards every shot of this test', place)}"
