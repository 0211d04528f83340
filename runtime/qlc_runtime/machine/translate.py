"""A two-tier JIT: compiles each block to a Python function when it is first entered, and again once it is hot."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from qlc_runtime.base.errors import Error
from qlc_runtime.ir import data
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.data import Value
from qlc_runtime.machine import control
from qlc_runtime.machine.control import Closure, Code, Frame, Jump, Run
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.writing import Writer, cost

_ENTRIES_UNTIL_HOT = 200
"""After so many entries, a block has lost about as much time as it takes to compile it again."""


class Translation:
    def __init__(self, program: HostProgram) -> None:
        self.codes = [Code(block.name, self._run_cold, cost(block), block.group, block) for block in program.blocks]
        self.scope: dict[str, Any] = {**vars(data), **vars(control), "Gate": Gate, "Error": Error}
        """The globals of all generated functions. A machine has to put its services there."""
        self.scope |= {f"code{tag}": code for tag, code in enumerate(self.codes)}
        self.scope |= {f"closed{tag}": Closure(code) for tag, code in enumerate(self.codes)}
        self.scope |= {"blank": object.__new__, "ldexp": math.ldexp}
        self._writer = Writer(program, self.scope)
        self._functions: dict[Code, Run] = {}
        self._entries: Counter[Code] = Counter()

    def _run_cold(self, closure: Closure, argument: Value, k: Frame) -> Jump:
        code = closure.code
        self._entries[code] += 1
        if self._entries[code] >= _ENTRIES_UNTIL_HOT:
            code.run = self._functions[code] = self._compiled(code, is_hot=True)
        elif code not in self._functions:
            self._functions[code] = self._compiled(code, is_hot=False)
        return self._functions[code](closure, argument, k)

    def _compiled(self, code: Code, *, is_hot: bool) -> Run:
        assert code.block
        exec(self._writer.function(code.block, is_hot=is_hot), self.scope)
        function: Run = self.scope.pop("block")
        return function
