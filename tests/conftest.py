import gc
import ipaddress
import os
import socket
from collections import Counter

# The tests run in parallel already, and their matrices are tiny.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["QDK_PYTHON_TELEMETRY"] = os.environ["QSHARP_PYTHON_TELEMETRY"] = "none"
# Every circuit is checked after every pass.
os.environ["QLC_DEBUG"] = "1"

import pytest

pytest.register_assert_rewrite("support")


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that the others run beside them."""
    gc.freeze()  # Qiskit and the other imports stay, so the collector need not search them again and again.
    gc.set_threshold(50_000)
    items.sort(key=lambda item: item.path.name != "test_generated.py")


def pytest_sessionfinish(session):
    """After `make fuzz`, prints what the generated programs held and what was skipped, and judges that."""
    if "QLC_PROGRAMS" not in os.environ or hasattr(session.config, "workerinput"):
        return
    from support.trials import BATCH, assert_thorough

    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    reports = [report for outcome in ("passed", "failed") for report in terminal.getreports(outcome)]
    totals = sum((Counter(dict(report.user_properties).get("counts")) for report in reports), Counter())
    terminal.line("".join(f"\n{count:8,}  {name}" for name, count in sorted(totals.items())))
    try:
        if totals["programs"] >= BATCH:
            assert_thorough(totals, are_new=True)
    except AssertionError as failure:
        terminal.line(f"The run was not thorough: {failure}", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in a temporary folder, and gives its status, output and errors."""
    from qlc.tools.cli.main import execute

    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = execute([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def short_search_for_loops(monkeypatch):
    """No generated recursion is bounded by a large number. Few states make registers for numbers more common."""
    from qlc.stage import stager
    from qlc.stage.loops import closing
    from qlc.stage.loops.strategies import LoopStrategy

    monkeypatch.setattr(stager, "MOST_ITERATIONS", 12)
    monkeypatch.setattr(closing, "STRATEGIES", (LoopStrategy(3), LoopStrategy(3, int_registers=True), LoopStrategy(40)))


@pytest.fixture
def cluster():
    from support.clusters import local_cluster

    with local_cluster() as local:
        yield local


@pytest.fixture
def ibm(cli, monkeypatch, tmp_path):
    """A stand-in for IBM's service, and an account on it. The token must reach no file."""
    from qiskit_ibm_runtime.accounts import management

    from support.ibm_server import TOKEN, Server

    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("QISKIT_", "IBM_")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(tmp_path / "account.json"))
    with Server() as running:
        for name, value in {**running.environment, "HOME": tmp_path, "QLC_JOBS": tmp_path / "jobs"}.items():
            monkeypatch.setenv(name, str(value))
        yield running
        running.shutdown()
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and TOKEN.encode() in path.read_bytes()]


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """A test fails if anything in it names another host, even if the error is swallowed. Nothing is sent there."""
    strangers = []

    def guarded(original, host_of):
        def call(*arguments, **options):
            host = host_of(*arguments)
            if not is_loopback(host):
                strangers.append(host)
                raise OSError(f"the tests may not reach {host}")
            return original(*arguments, **options)

        return call

    def is_loopback(host):
        try:
            return host in (None, "localhost") or ipaddress.ip_address(host).is_loopback
        except ValueError:
            return False

    for name in ("connect", "connect_ex"):
        connect = guarded(getattr(socket.socket, name), lambda _, to: to[0] if isinstance(to, tuple) else None)
        monkeypatch.setattr(socket.socket, name, connect)
    monkeypatch.setattr(socket, "getaddrinfo", guarded(socket.getaddrinfo, lambda host, *_: host))
    yield
    assert not strangers
