"""The abstract machine that runs host programs, one block at a time.

It appends quantum operations to a buffer, and a measurement gives a symbolic bit. The machine stops when it has to
branch on one, and leaves the decision to its *driver*: the stager, or the host.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import TYPE_CHECKING

from qlc_runtime.base.errors import Error, Span, blame
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.data import Pair, Value, make_list
from qlc_runtime.ir.origin import Origin, with_calls
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.ancillas import AncillaPool
from qlc_runtime.machine.control import Bundle, Closure, Code, Frame, Interrupt, State, last_frame
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.services import ActiveOperator, OutOfSteps, PathT, Services
from qlc_runtime.machine.translate import Translation

if TYPE_CHECKING:
    from qlc_runtime.machine.operators import Operator

MAX_STEPS = 10_000_000


class Machine(Services[PathT]):
    def __init__(self, program: HostProgram, max_steps: int, like: Machine[None] | None = None) -> None:
        """A machine that is `like` another can run that one's closures, even if their programs differ."""
        super().__init__(max_steps, program.noise)
        self.program, self.step_bound, self.keeps_identities = program, max_steps, program.keeps_identities
        self.paused = False
        """A driver sets this to get control back at the end of the block."""
        self.counts_iterations = False
        """A driver sets this to get control back when a recursion has used qubits, and goes on by a tail call."""
        self.repeat: Code | None = None
        """The code of the library's `repeat`, if the driver wants control back between its iterations alone."""
        self.adjoint_gates: set[Gate] = set()
        """The gates that an `adjoint` has made."""
        self.names: dict[int, str] = {}
        """The source name of the qubit on each wire, if the program has `naming` set."""
        self._translations: list[Translation] = like._translations if like else []
        if not like or like.program is not program:
            self._translations = [*self._translations, Translation(program)]
        self.codes = self._translations[-1].codes
        self.bind_services()
        self.main = program.span
        self.entry: Origin = like.entry if like else Origin(program.span)
        self.call_site: Span | None = None
        """Where the most recent call is written."""

    def bind_services(self) -> None:
        """Point the generated code at this machine. Machines that share code call this when they take over."""
        services = {name: getattr(self, name) for name in ("new", "measure", "rotate", "compare", "calculate", "name")}
        emit = self.emit if self.has_model else self.buffer.append
        for translation in self._translations:
            translation.scope.update(services, machine=self, emit=emit)

    def require_steps(self, steps: int, span: Span) -> None:
        """Fail now if more steps than the bound are sure to follow. A counted loop takes only one iteration's."""
        if steps > self.step_bound and not self.counts_iterations:
            message = f"this takes more than {self.step_bound:,} steps to unfold"
            raise Error("limit", message, span, help="make it smaller, or raise `--max-steps`")

    def name(self, name: str, value: Value) -> None:
        from qlc_runtime.machine.names import name_wires

        name_wires(name, value, self.names)

    def start(self, inputs: Sequence[ValueType], bits: Iterable[bool] = ()) -> State:
        """Return the state that calls the program's entry. The qubits among the inputs get the first wires."""
        given = chain(bits, self.program.values)
        values = run_trampoline(each(map(self._input, inputs, repeat(given))))
        argument = values[0] if len(values) == 1 else Bundle(tuple(values))
        return State(Closure(self.codes[0]), argument, last_frame(self.entry))

    def _input(self, value_type: ValueType, given: Iterator[float]) -> Trampoline[Value]:
        """Make a value of this type. The type of an input list has a part for each item."""
        self.spend(4)
        if value_type.form == "bit" or (value_type.form == "real" and self.program.values):
            return next(given)
        parts = yield each(map(self._input, value_type.parts, repeat(given)))
        if value_type.form in ("*", "list"):
            return Pair(*parts) if value_type.form == "*" else make_list(parts)
        if value_type.form == "qbit":
            return self.fresh_wire()
        return None if value_type.form == "unit" else self.unknown_parameter()

    def run(self, state: State, watched: Container[int] = ()) -> State:
        """Run until the callee is no closure, the driver pauses, or a later call is to a `watched` recursion group."""
        callee, argument, k = state
        buffer, counts_iterations, repeat = self.buffer, self.counts_iterations, self.repeat
        given: Frame | None = None  # The continuation that the previous block was given.
        try:
            while type(callee) is Closure and not self.paused:
                code = callee.code
                if code.group:
                    if given and (
                        code.group in watched or ((counts_iterations or code is repeat) and self.is_back_edge(code, k))
                    ):
                        break
                    if k is given or not given:  # Otherwise that block has just made the frame, and nothing shares it.
                        k = Frame(k.callee, k.below, k.origin)
                    k.note = callee, argument, len(buffer), self.call_site
                self.steps_left = left = self.steps_left - code.cost
                if left < 0:
                    raise OutOfSteps
                run, given = code.run, k  # Python is slow to call a slot as if it were a method.
                callee, argument, k = run(callee, argument, k)
        except Interrupt:
            pass
        except OutOfSteps:
            raise OutOfSteps(self.place(k)) from None
        except Error as error:
            raise with_calls(blame(error, k.origin.place), k.origin) from None
        return tuple.__new__(State, (callee, argument, k))

    def is_back_edge(self, code: Code, k: Frame) -> bool:
        """Whether this is a tail call within a recursion group that has added to the buffer since its last call."""
        if k.note is None:
            return False
        function, _, position, _ = k.note
        return function.code.group == code.group and position < len(self.buffer)

    def place(self, k: Frame) -> Span:
        """The innermost call in the user's own text that has yet to return."""
        for frame in k.frames():
            for span in (frame.call.site if frame.call else None, frame.callee.code.span):
                if span and not span.source.library:
                    return span
        return self.operators[-1].span if self.operators else self.main

    def blamed(self, span: Span, k: Frame) -> Span:
        """The place in the user's own text of a call that is being made. Unlike `place`, it walks no frames."""
        return k.origin.place if span.source.library else span

    def begin(self, name: str, span: Span, k: Frame) -> ActiveOperator:
        pool = AncillaPool(self.operators[-1].ancillas if self.operators else None, self.path)
        self.operators.append(ActiveOperator(name, self.blamed(span, k), pool))
        return self.operators[-1]

    def rewritten(
        self, operator: Operator, gates: Sequence[tuple[PathT, Op]], places: dict[int, int], path: PathT
    ) -> tuple[list[tuple[PathT, Op]], Value]:
        """Finish an operator that has returned. If it is the outermost, its gates now get their noise."""
        swapping = self.noise.pending(operator.origin) if self.noise and operator.name == "ctrl" else operator.origin
        found, value = operator.finish(gates, places, path, swapping, self.adjoint_gates)
        if self.program.noise and not self.operators:
            found = list(self.program.noise.resolved(found, path, self.ancillas_to_make, iter(self.fresh_wire, None)))
            self.spend(len(found))
        return found, value
