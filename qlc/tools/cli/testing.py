"""`qlc test`. Each test is printed as soon as it is done."""

from __future__ import annotations

import sys
from argparse import Namespace

from qlc.frontend import is_program
from qlc.tools.cli import report
from qlc.tools.cli.outcome import Failed, show
from qlc.tools.testing import reports
from qlc.tools.testing.running import files_under, outcomes
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.files import write


def run_tests(options: Namespace) -> str:
    if options.junit and is_program(options.junit):
        raise UsageError(f"{options.junit} is for a program; give the report a name of its own")
    found = []
    for each in outcomes(files_under(options.paths), options.keyword, options.shots, options.seed, options.max_steps):
        found.append(each)
        for line in each.said:
            print(line, file=sys.stderr)
        if not options.json:
            show(reports.line(each) + "\n")
    text = report.as_json(reports.fields(found)) if options.json else reports.summary(found)
    try:
        if options.junit:
            write(options.junit, reports.junit(found))
    except UsageError as error:
        raise Failed(f"error[usage]: {error}", text, 2) from None
    if not found:
        named = f" with {options.keyword!r} in its name" if options.keyword else ""
        raise Failed(f"there is no test{named}; one is written `let test_name () = ...`", text)
    if not all(each.passed for each in found):
        raise Failed("", text)
    return text
