"""The types of what goes into a circuit and comes out of it."""

from __future__ import annotations

from collections.abc import Sequence

from qlc_runtime.base.record import Record


class Layout(Record):
    """The type of a result. `form` is one of `bit qbit int real unit list * + ->`, or `'` for a variable."""

    form: str
    parts: Sequence[Layout] = ()

    def item(self, index: int) -> Layout:
        """A list has one part for all its items, or one for each."""
        return self.parts[min(index, len(self.parts) - 1)]
