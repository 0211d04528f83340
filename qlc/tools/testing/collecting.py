"""Finds the tests of a file, and makes a program of each. The file is checked once for them all."""

from __future__ import annotations

from collections.abc import Sequence

from qlc.execute.plan import Planner, Precompiled
from qlc.front.core import terms as t
from qlc.front.core.builtins import Builtin
from qlc.front.core.entry import interface
from qlc.front.core.program import Checked
from qlc.front.core.show_type import TypeNames
from qlc.front.core.types import UNIT, form_of, parts_of, resolved
from qlc.front.infer.infer import checked
from qlc.frontend import typed
from qlc.lower.normalize import normalize
from qlc.options import Request
from qlc_runtime.base.errors import CompileWarning, Error
from qlc_runtime.base.record import Record


class Test(Record):
    name: t.Binder
    request: Request
    program: Checked

    def planner(self, *, debug: bool = False) -> Planner:
        if (form := form_of(self.program.type)) == "->":
            help = "a test takes only `()`, and a function that it calls needs all its arguments"
            raise Error("type-mismatch", "this test gives a function, and so has not run", self.name.span, help=help)
        if form not in ("bit", "int", "unit", "'"):
            message = f"this test gives a `{TypeNames().show(self.program.type, 80)}`, which never counts as 0"
            help = "end it with a bit, as `all id results` or a comparison gives"
            self.request.remarks[self.name] = str(CompileWarning("test-value", message, self.name.span, help=help))
        entry = interface(self.program, self.request.options)
        normal = normalize(self.program, len(entry.inputs), debug=debug)
        return Planner(self.request, Precompiled((normal, entry)))

    def talking(self) -> Planner | None:
        """The planner that keeps `trace` and `dump`, if the file or its imports have any."""
        builtins = (each for each in self.program.program.meanings.values() if isinstance(each, Builtin))
        return self.planner(debug=True) if any(each.name in ("trace", "dump") for each in builtins) else None


def tests_of(request: Request) -> list[Test]:
    typing = typed(request)
    whole, found = checked(typing), []
    meanings, used = dict(whole.program.meanings), set(whole.program.meanings.values())
    definitions = [each for each in whole.program.definitions if not _is_unused_main(t.defined(each), used)]
    for count, definition in enumerate(definitions, 1):
        for binder in t.defined(definition):
            type_ = typing.skeleton.types.get(binder)
            if binder.name.startswith("test_") and type_ and form_of(type_) == "->":
                parameter, result = parts_of(type_)
                if form_of(parameter) in ("unit", "'"):
                    meanings[name := t.Name(binder.name, binder.span)] = binder
                    call = t.Apply(name, t.Tuple((), binder.span), binder.span)
                    program = whole.program.replace(definitions=definitions[:count], result=call, meanings=meanings)
                    result = UNIT if resolved(result) is resolved(parameter) else result
                    found.append(Test(binder, request, whole.replace(program=program, type=result)))
    return found


def _is_unused_main(binders: Sequence[t.Binder], used: set[t.Binder | Builtin]) -> bool:
    return [binder.name for binder in binders] == ["main"] and binders[0] not in used
