"""The reports of `qlc test`: text, JSON and JUnit's XML."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from itertools import groupby
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from qlc.tools.testing.running import Outcome

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def line(outcome: Outcome) -> str:
    how = f"{outcome.shots:,} shots" if outcome.shots else "exact"
    if outcome.name == os.path.basename(outcome.file):
        return f"FAILED  {outcome.file}\n{outcome.message}\n"
    head = f"{'ok' if outcome.passed else 'FAILED':<8}{outcome.file}: {outcome.name} ({how})"
    return head if outcome.passed else f"{head} {outcome.message}\n"


def summary(outcomes: Sequence[Outcome]) -> str:
    counts = fields(outcomes)
    return f"{counts['passed']} passed, {counts['failed']} failed\n"


def fields(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    tests = [
        {"name": each.name, "file": each.file, "passed": each.passed, "exact": not each.shots, "message": each.message}
        for each in outcomes
    ]
    passed = sum(each.passed for each in outcomes)
    return {"passed": passed, "failed": len(outcomes) - passed, "tests": tests}


def junit(outcomes: Sequence[Outcome]) -> bytes:
    root = Element("testsuites", _totals("qlc", outcomes))
    for file, group in groupby(outcomes, lambda each: each.file):
        suite = SubElement(root, "testsuite", _totals(file, tests := list(group)))
        for each in tests:
            case = SubElement(suite, "testcase", name=_text(each.name), classname=_text(file), file=_text(file))
            case.set("time", f"{each.seconds:.3f}")
            if not each.passed:
                headline = each.message.partition("-->")[0].strip().replace("\n", ": ")
                SubElement(case, "failure", message=_text(headline)).text = _text(each.message)
            if each.said:
                SubElement(case, "system-err").text = _text("\n".join(each.said))
    indent(root)
    text: bytes = tostring(root, "utf-8", xml_declaration=True)
    return text + b"\n"


def _totals(name: str, outcomes: Sequence[Outcome]) -> dict[str, str]:
    failures, seconds = sum(not each.passed for each in outcomes), sum(each.seconds for each in outcomes)
    return {"name": _text(name), "tests": str(len(outcomes)), "failures": str(failures), "time": f"{seconds:.3f}"}


def _text(text: str) -> str:
    """Spell out the characters that XML cannot hold, even escaped."""
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)
