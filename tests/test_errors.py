"""Each program in tests/errors gives the message beside it. QLC_ACCEPT=1 rewrites those; read them before you commit."""

import os
from pathlib import Path

import pytest

ERRORS = Path(__file__).with_name("errors")


@pytest.mark.parametrize("path", sorted(ERRORS.glob("*.ql")), ids=lambda path: path.stem)
def test_message(path, cli, monkeypatch):
    monkeypatch.chdir(ERRORS)
    status, out, message = cli("compile", path.name, "--max-steps", 50_000)
    if os.environ.get("QLC_ACCEPT"):
        path.with_suffix(".txt").write_text(message, encoding="utf-8")
    assert (status, out, message) == (1, "", path.with_suffix(".txt").read_text(encoding="utf-8"))
