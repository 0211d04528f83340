"""How much a simulation may hold."""

import os

_COPIES = 8
"""How many times a state may be in memory at once."""


def room() -> int:
    """The number of amplitudes that we allow ourselves."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        memory = 8 << 30
    try:
        with open("/sys/fs/cgroup/memory.max", encoding="ascii") as limit:
            memory = min(memory, int(limit.read()))
    except (OSError, ValueError):
        pass
    return memory // 16 // _COPIES
