"""Makes the Python API safe to call from any thread: guards the import of Qiskit and the garbage collector's switch."""

from __future__ import annotations

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_loading, _switching = threading.Lock(), threading.Lock()


def prepare_for_qiskit() -> None:
    """Call this before anything that may import Qiskit.

    Qiskit's allocator keeps pointers into the thread that loaded it. If that thread ends, a later one crashes the
    process. So outside the main thread, Qiskit is loaded by a thread that lives as long as the process does.
    """
    if threading.current_thread() is threading.main_thread():
        return

    def load_and_stay() -> None:
        with suppress(Exception):  # Whatever needs Qiskit will import it again, and report the failure.
            __import__("qiskit")
        loaded.set()
        threading.Event().wait()

    with _loading:
        if "qiskit" not in sys.modules:
            loaded = threading.Event()
            threading.Thread(target=load_and_stay, name="qlc-qiskit", daemon=True).start()
            loaded.wait()


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector. Compiling makes millions of objects and frees few, so it would take most of the
    time.

    The thread that has stopped the collector starts it again, even if others are still compiling.
    """
    with _switching:
        enabled = gc.isenabled()
        gc.disable()
    try:
        yield
    finally:
        with _switching:
            if enabled:
                gc.enable()
