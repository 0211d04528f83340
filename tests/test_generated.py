"""Properties of random well-typed programs. QLC_PROGRAMS=N tries N new ones for each, instead of a fixed few."""

import os
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, Phase, assume, event, given, note, settings
from hypothesis import strategies as st

import qlc
from qlc import _pipeline
from qlc._fit import wires
from qlc._reference.embed import start
from qlc._reference.notation import show
from qlc._reference.reduction import steps
from qlc._stage import join, loops, regions
from qlc._stage.loop_states import Plan
from qlc_runtime.circuit import Gate, If, walk, wires_of
from qlc_runtime.devices.target import Target
from qlc_runtime.gates import GATES
from qlc_runtime.host.qubits import TooLarge
from support.judges import TooMuchWork, assert_agree, by_circuit, by_host, by_reference, job
from support.programs import GATE, Generator

PROGRAMS = int(os.environ.get("QLC_PROGRAMS", "0"))
LEVELS = {"-O0": {"optimize": 0}, "-O1": {}} | {
    goal: {"optimize": 2, "minimize": goal} for goal in ("gates", "depth", "qubits")
}
LEVELS |= {"ibm": {"target": "ibm"}, "no branches": {"target": Target("a static device", "none", resets=False)}}
seeds = st.randoms(use_true_random=True).map(lambda random: random.getrandbits(48))
sizes = st.integers(1, 4)


def examples(quick, share=1):
    return settings(
        max_examples=max(1, PROGRAMS // share) if PROGRAMS else quick,
        derandomize=not PROGRAMS,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


@pytest.fixture(autouse=True, scope="module")
def give_up_early():
    """No generated recursion is bounded by a large number. Few states make registers for numbers more common."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regions, "MOST_TURNS", 12)
        patch.setattr(loops, "PLANS", (Plan(3), Plan(3, number_registers=True), Plan(40)))
        yield


def compiled(source):
    """At each level, for each objective, and for hardware. What has no finite circuit, or may not loop, is unrolled."""
    programs, unroll = {}, None
    for name, level in LEVELS.items():
        try:
            programs[name] = qlc.compile(source, measure=True, unroll=unroll, **level)
        except qlc.Error as error:
            if error.code not in ("needs-host", "target"):
                raise
            programs[name] = qlc.compile(source, measure=True, unroll=(unroll := 2), **level)
    return programs


def distributions(source):
    """Those that can be found in reasonable time."""
    found = {"reference": by_reference(source, most_steps=1500)}
    with suppress(TooLarge):
        found["host"] = by_host(source, negligible=1e-4, most_outcomes=200)
    programs = compiled(source)
    for name, program in programs.items():
        assert_well_formed(program._circuit)
        with suppress(TooMuchWork):
            found[name] = by_circuit(program, negligible=1e-4, most_work=2e7)
    for op in programs["ibm"]._circuit.ops:
        assert all(isinstance(inner, Gate) for inner in list(walk([op]))[1:])
    assert programs["no branches"].stats()["mid_circuit_measurements"] == 0
    plain, default = programs["-O0"].stats(), programs["-O1"].stats()
    assert default["measurements"] <= plain["measurements"]
    for objective, figure in (
        ("gates", "two_qubit_gates"),
        ("depth", "two_qubit_depth"),
        ("depth", "depth"),
        ("qubits", "qubits"),
    ):
        assert programs[objective].stats()[figure] <= default[figure]
    return found


def assert_well_formed(circuit):
    for op in walk(circuit.ops):
        assert len(set(wires_of(op))) == len(wires_of(op)) and all(0 <= wire < circuit.qubits for wire in wires_of(op))
        assert op.kind.qasm if isinstance(op, Gate) else op.then if isinstance(op, If) else True


def assert_all_agree(found):
    for index, first in enumerate(found):
        for second in found[index + 1 :]:
            assert_agree(first, second)


@examples(80)
@given(seeds, sizes)
def test_reference_host_and_circuit_agree(seed, size):
    generator = Generator(seed)
    note(source := generator.program(size))
    found = distributions(source)
    for feature in generator.features:
        event(feature)
    for judge, distribution in found.items():
        event(f"{judge} accounts for {'over' if sum(distribution.values()) > 0.99 else 'under'} 99%")
    assert_all_agree(list(found.values()))


@examples(12, share=20)
@given(seeds, st.integers(1, 2), st.randoms(use_true_random=True))
def test_each_step_keeps_the_type_and_none_gets_stuck(seed, size, random):
    note(source := Generator(seed).program(size))
    checked, face = _pipeline.check(job(source))
    closure = start(checked)
    for _ in range(60):
        if closure.term.is_value or len(closure.array) > 512:
            break
        following = steps(closure)
        assert sum(step.probability for step in following) == pytest.approx(1)
        closure = random.choice(following).closure
        qubits = "".join(f"let q{place} = new 0\n" for place in range(len(next(iter(closure.array)))))
        assert "main" in qlc.check(f"{GATE}{qubits}let main : {face.type} = {show(closure.term, in_full=True)}")


@examples(60, share=5)
@given(seeds, st.integers(3, 6))
def test_a_qubit_that_is_used_twice_is_refused(seed, size):
    generator = Generator(seed, clone=True)
    note(source := generator.program(size))
    assume(generator.cloned)
    with pytest.raises(qlc.Error, match="not-duplicable"):
        qlc.check(source)


# Table 1.6 of Selinger and Valiron's chapter. V, W and F are values, and `x=V` lets M use x.
EQUATIONS = {
    "beta": ("x=V y=W M", "let y = {W} in let x = {V} in {M}", "let y = {W} in {M[V/x]}"),
    "beta pair": ("x=V y=W M", "let (x, y) = ({V}, {W}) in {M}", "{M[V/x][W/y]}"),
    "beta unit": ("M", "let () = () in {M}", "{M}"),
    "eta": ("F", "fun x -> {F} x", "{F}"),
    "beta 2": ("M", "let x = {M} in x", "{M}"),
    "eta pair": ("PAIR", "let (x, y) = {PAIR} in (x, y)", "{PAIR}"),
    "eta unit": ("UNIT", "let () = {UNIT} in ()", "{UNIT}"),
    "let app": ("G N", "let x = {G} in let y = {N} in x y", "{G} {N}"),
    "let lambda": ("x=V y=_ M", "let x = {V} in fun y -> {M}", "fun y -> let x = {V} in {M}"),
    "let pair": ("N M", "let x = {N} in let y = {M} in (x, y)", "({N}, {M})"),
    "let 1": ("x=N y=O M", "let y = (let x = {N} in {O}) in {M}", "let x = {N} in let y = {O} in {M}"),
    "let 2": ("x=V y=W M", "let x = {V} in let y = {W} in {M}", "let y = {W} in let x = {V} in {M}"),
}


def sides_of(name, generator):
    holes, *sides = EQUATIONS[name]
    opening, a, b, c = generator.opening(1), generator.type(1), generator.type(1), generator.type(1)
    types = {"V": a, "N": a, "W": b, "O": b, "_": b, "M": c, "F": ("once", a, c), "G": ("once", a, c)}
    types |= {"PAIR": ("*", a, b), "UNIT": "unit"}
    terms, bound = {}, {}
    for variable, _, hole in (word.rpartition("=") for word in holes.split()):
        generator.scope |= bound if hole in "MO" else {}
        terms[hole] = generator.value(types[hole]) if hole in "VWF" else generator.term(types[hole], 2 * (hole != "_"))
        generator.scope = {known: type_ for known, type_ in generator.scope.items() if known not in "xy"}
        bound = {} if hole == "O" else bound
        bound |= {variable: types[hole]} if variable else {}
    if "M" in terms and "V" in terms:
        terms["M[V/x]"] = generator.substituted(terms["M"], "x", terms["V"])
        terms["M[V/x][W/y]"] = generator.substituted(terms["M[V/x]"], "y", terms.get("W", "y"))
    result = {"eta": types["F"], "eta pair": types["PAIR"], "eta unit": "unit", "let lambda": ("once", b, c)}
    seen = generator.observe("it", (result | {"let pair": ("*", a, c)}).get(name, c))
    ending = generator.ending()
    opening += "".join(f"let {spare} = RY 1.9 (new 0) in " for spare in generator.spares)
    for side in sides:
        for hole, text in terms.items():
            side = side.replace(f"{{{hole}}}", text)
        yield f"{GATE}let main = {opening} let it = ({side}) in ({seen}, {ending})"


@pytest.mark.parametrize("name", EQUATIONS)
@examples(3, share=100)
@given(seeds)
def test_both_sides_of_an_equation_agree(name, seed):
    sides = list(sides_of(name, Generator(seed)))
    note("\n".join(sides))
    assert_all_agree([found for side in sides for found in distributions(side).values()])


def breaks_a_join(patch):
    """The arms' qubits are renamed, and not moved."""
    patch.setattr(join, "Move", lambda sources, targets: Gate(GATES["P"], (targets[0],), (0.0,)))


def breaks_a_reset(patch):
    patch.setattr(wires, "Reset", lambda wire: Gate(GATES["P"], (wire,), (0.0,)))


@pytest.mark.parametrize("fault", [breaks_a_join, breaks_a_reset])
def test_a_broken_compiler_is_caught(fault, monkeypatch):
    fault(monkeypatch)
    with pytest.raises(AssertionError, match="!="):
        for seed in range(100):
            assert_all_agree(list(distributions(Generator(seed).program(2)).values()))
