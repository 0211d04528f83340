import os

# The tests run in parallel already, and their matrices are tiny.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in a scratch folder, and gives its status, output and errors."""
    from qlc._cli.main import execute

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("QLC_DEBUG", raising=False)

    def run(*words):
        try:
            status = execute([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
