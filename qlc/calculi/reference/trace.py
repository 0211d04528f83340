"""`qlc trace` for `.ql` files: follows the reduction of a program, along one random path or as a tree."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence

from qlc.calculi.reference.embed import start
from qlc.calculi.reference.notation import ket, show
from qlc.calculi.reference.reduction import Step, steps
from qlc.calculi.steps import Line, too_large
from qlc.front.core.program import Checked
from qlc_runtime.base.errors import Error, blame
from qlc_runtime.ir.value_types import ValueType

_MOST_LINES = 200_000
_MAX_AMPLITUDES = 1 << 16


def trace(checked: Checked, inputs: Sequence[ValueType], depth: int, rng: random.Random | None) -> Iterator[Line]:
    """Yield the steps of one random path, or without `rng` of all paths, depth first."""
    assert checked.program.result
    span = checked.program.result.span
    try:
        todo = [(0, 0, Step("start", 1.0, start(checked, inputs)))]
        for _ in range(_MOST_LINES):
            if not todo:
                return
            number, forks, (rule, probability, closure) = todo.pop()
            if len(closure.array) > _MAX_AMPLITUDES:
                break
            end = "value" if closure.term.is_value else "cut" if number == depth else ""
            qubits = [f"q{index}" for index in range(len(next(iter(closure.array))))]
            yield Line(number, forks, rule, probability, ket(closure.array), qubits, show(closure.term), end)
            following = [] if end else steps(closure)
            if rng and len(following) > 1:
                following = rng.choices(following, [step.probability for step in following])
            todo += [(number + 1, forks + (len(following) > 1), step) for step in reversed(following)]
    except (RecursionError, OverflowError):
        pass
    except Error as error:
        raise blame(error, span) from None
    raise too_large(span)
