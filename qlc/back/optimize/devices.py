"""Finds the circuit that is most likely to succeed on a device.

The candidates differ in their passes, in where they pay their corrections, in when they measure, and in how they share
wires. The most hopeful ones are laid out roughly, and the best of those with care.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qlc.back.emit.listing import show_fitted
from qlc.back.fit.fit import Finished, fit, placed, routes_for, timed
from qlc.back.optimize.levels import CLEAN_UPS, apply, level_0, level_1
from qlc.back.optimize.rewrites import measure_last, rename_for_swaps
from qlc.back.optimize.search import candidates, pushed
from qlc.back.optimize.sharing import share_wires, share_wires_by_flips
from qlc.front.core.entry import Interface
from qlc.front.core.options import Options
from qlc_runtime.devices.cost.estimate import loss
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Measure, New, walk
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.staged import Staged
from qlc_runtime.ir.stats import stats

_NOT_ADDED_AT_LEVEL_1 = "measurements", "branches"
_ROUGHLY = 6
"""How many times fewer routes a rough layout tries."""


def likeliest(staged: Staged, face: Interface, options: Options) -> Finished:
    search = _Search(face, options)
    if not options.optimize:
        return search.best(search.widths(apply(level_0(staged), staged)))
    plain = apply([*level_1(staged, options), rename_for_swaps], staged)
    first, *others = search.variants([plain, *pushed(plain, options)])
    most = stats(first.circuit)
    modest = [each for each in others if _within(stats(each.circuit), most, _NOT_ADDED_AT_LEVEL_1)]
    if options.optimize == 1:
        return search.best([first, *modest])
    found = list(candidates(staged, options))
    late = [apply(CLEAN_UPS, late) for each in found if (late := apply([measure_last], each)) is not each]
    rest = [each for each in others if each not in modest] + search.variants([*found, *late])
    return search.best([first, *modest], rest)


def _within(figures: dict[str, int], most: dict[str, int], names: Iterable[str]) -> bool:
    return all(figures[name] <= most[name] for name in names)


class _Search:
    def __init__(self, face: Interface, options: Options) -> None:
        assert options.device
        self.face, self.options, self.room, self.calibration = (
            face,
            options,
            options.device.room,
            options.device.calibration,
        )
        self.seen: set[str] = set()
        self.refusals: list[DoesNotFit] = []

    def variants(self, circuits: Iterable[Staged]) -> list[Finished]:
        return [each for staged in circuits for shared in self.sharings(staged) for each in self.widths(shared)]

    def sharings(self, staged: Staged) -> Iterator[Staged]:
        yield staged
        if (shared := apply([share_wires], staged)) is not staged:
            yield shared
            if self.options.capabilities.branches:
                yield (flipped := apply([share_wires_by_flips], staged))
                yield from pushed(flipped, self.options)

    def widths(self, staged: Staged) -> list[Finished]:
        """On as few wires as it can do with, on twice as many, and so on. None is given twice."""
        staged = _measuring(staged) if self.options.standalone else staged
        found = [fit(staged, self.face, self.options)]
        while staged.least_width <= found[-1].circuit.qubits < self.room and found[-1].circuit.qubits:
            staged = staged.but(least_width=min(2 * found[-1].circuit.qubits, self.room))
            found.append(fit(staged, self.face, self.options))
        return list(filter(self.is_new, found))

    def is_new(self, fitted: Finished) -> bool:
        count = len(self.seen)
        self.seen.add(show_fitted(fitted.circuit))
        return len(self.seen) > count

    def best(self, *groups: list[Finished]) -> Finished:
        """Each group is searched on its own, so more candidates never give a worse circuit."""
        if self.options.minimize == "qubits":
            least = min(each.circuit.qubits for group in groups for each in group)
            groups = tuple([each for each in group if each.circuit.qubits == least] for group in groups)
        found = [each for group in groups for each in self.finalists(group)]
        if not found:
            raise self.refusals[0]
        return timed(min(found, key=self.loss), self.options)

    def finalists(self, group: list[Finished]) -> list[Finished]:
        if not group:
            return []
        routes = routes_for(group[0].circuit)
        hopes = {each.circuit: loss(each.circuit.ops, self.calibration.hoped) for each in group}
        rough: list[tuple[float, Finished, Finished]] = []
        for each in sorted(group, key=lambda each: hopes[each.circuit]) if len(group) > 1 else ():
            if len(rough) > routes // 3 + 1 or any(hopes[each.circuit] > reached for reached, _, _ in rough):
                break
            rough += [(self.loss(found), found, each) for found in self.placed(each, 1 + routes // _ROUGHLY)]
        rough.sort(key=lambda entry: entry[0])
        import os

        if os.environ.get("SHOW"):
            for l, f, e in rough:
                s = stats(f.circuit)
                print(
                    f"   {l:.4f} hope {hopes[e.circuit]:.4f}",
                    e.circuit.qubits,
                    {
                        k: s[k]
                        for k in (
                            "qubits",
                            "two_qubit_gates",
                            "measurements",
                            "resets",
                            "branches",
                            "feed_forward_rounds",
                        )
                    },
                )
        careful = [each for _, _, each in rough[: 1 + routes // 24]] if len(group) > 1 else group
        return [found for _, found, _ in rough[:1]] + [found for each in careful for found in self.placed(each, routes)]

    def placed(self, fitted: Finished, routes: int) -> list[Finished]:
        try:
            return [placed(fitted, self.options, routes)]
        except DoesNotFit as refusal:
            self.refusals.append(refusal)
            return []

    def loss(self, placed: Finished) -> float:
        return loss(placed.circuit.ops, self.calibration)


def _measuring(staged: Staged) -> Staged:
    """IBM's Sampler refuses a circuit that measures nothing, even if its value is known."""
    if any(type(op) is Measure for op in walk(staged.ops)):
        return staged
    wire = next(staged.spare_wires)
    return staged.but(ops=[*staged.ops, New(wire), Measure(wire, Clbit())])
