"""The form of the `.ql` function that any foreign circuit becomes."""

from __future__ import annotations

import re
from collections.abc import Sequence


class Untranslatable(Exception):
    """The circuit has something that the language cannot express."""


def on_a_list(title: str, parameters: str, qubits: Sequence[str], steps: str, bits: str) -> str:
    """Return a function that does steps in place on a list of qubits, and returns them and any `bits`."""
    listed, title = f"[{', '.join(qubits)}]", re.sub(r'["{}\s]', " ", title)
    message = f"{title} takes a list of {len(qubits)} qubit{'' if len(qubits) == 1 else 's'}, and this one has {{}}"
    return "\n".join([
        f"let circuit {parameters}(qs : list qbit) = match qs with",
        f"| {listed} ->",
        f"{steps} ({listed}, {bits})" if bits else f"{steps} {listed}",
        f'| qs -> fail "{message}" [length qs]',
    ])  # fmt: skip
