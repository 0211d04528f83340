"""The ancillas that `with_scratch` allocates under `adjoint` or `ctrl`.

They are made before the outermost operator, so its function is one unitary on them and on its argument, which takes
them from state 0 to state 0. An ancilla that is released under a path condition is reused under the same one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

from qlc_runtime.ir.data import Wire


class AncillaPool:
    """The ancillas of one call of an operator."""

    def __init__(self, outer: AncillaPool | None, path: Hashable) -> None:
        self.outer, self.path = outer, path
        self.wires = outer.free.pop(path, []) if outer else []
        """The free ancillas that this call has taken over from the operator around it."""
        self.made: list[Wire] = []
        self.free: dict[Hashable, list[Wire]] = defaultdict(list, {path: list(self.wires)})

    def allocate(self, path: Hashable, fresh: Callable[[], Wire]) -> Wire:
        if self.free[path]:
            return self.free[path].pop()
        self.made.append(fresh())
        return self.made[-1]

    def release(self, path: Hashable, wires: Iterable[Wire]) -> None:
        self.free[path] += wires

    def close(self) -> list[Wire]:
        """End the call, once its argument is back on its own wires. Return the wires that nothing will use again."""
        if not self.outer:
            return self.made
        self.outer.made += self.made
        self.outer.release(self.path, self.wires + self.made)
        return []
