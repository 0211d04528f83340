"""`qlc fmt`. A file that cannot be formatted is reported and left as it is, and the others are still done."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from qlc.front.syntax import source
from qlc.tools.cli import report
from qlc.tools.cli.outcome import Failed, status_and_message
from qlc.tools.formatting.text import programs_in, reformatted
from qlc_runtime.base.errors import Error, UsageError
from qlc_runtime.base.files import write


def format_files(paths: Sequence[str], *, check: bool, as_json: bool) -> str:
    changed, failures, filtered = [], {}, ""
    for path in (file for named in paths for file in programs_in(named)):
        try:
            before = source.read_bytes(path) if path != "-" else sys.stdin.buffer.read() if sys.stdin else b""
            after = reformatted("<stdin>" if path == "-" else path, before)
            if path == "-":
                filtered = "" if check else source.decode(after)
            elif after != before and not check:
                write(path, after)
            if after != before:
                changed.append(path)
        except (Error, UsageError) as error:
            failures[path] = status_and_message(error)
    if as_json:
        fields = {"changed": changed, "failed": list(failures)}
        text = report.as_json({**fields, "text": filtered} if filtered else fields)
    else:
        text = filtered or "".join(f"{'would format' if check else 'formatted'} {path}\n" for path in changed)
    if status := max([int(check and bool(changed)), *(status for status, _ in failures.values())]):
        raise Failed("\n\n".join(message for _, message in failures.values()), text, status)
    return text
