"""Gates conditioned on ESOPs whose abbreviations share their parts, in any order of use, against the truth table."""

import random
from itertools import product

from qlc.passes.legalise.esop import only, xor
from qlc.passes.legalise.esop_writer import EsopWriter
from qlc_runtime.ir.circuit import Gate, If, Measure, New
from qlc_runtime.ir.formula import Clbit, Literal, literal
from qlc_runtime.ir.gates import X


def run(ops, bits, wires):
    """Simulate operations classically: with only `X` and `CX`, every wire holds a bit."""
    for op in ops:
        if isinstance(op, If):
            test = literal(op.condition)
            run(op.then if bits[test.bit] == test.value else op.otherwise, bits, wires)
        elif isinstance(op, New):
            wires[op.wire] = False
        elif isinstance(op, Measure):
            bits[op.bit] = wires[op.wire]
        else:
            assert op.kind.name in ("X", "CX")
            wires[op.wires[-1]] ^= all(wires[control] for control in op.wires[:-1])


def holds(cubes, bits):
    return sum(all(bits[test.bit] == test.value for test in cube) for cube in cubes) % 2 == 1


def test_a_wire_flips_where_its_esop_holds():
    for seed in range(1000):
        try_esops(seed)


def try_esops(seed):
    rng, writer, inputs = random.Random(seed), EsopWriter(unnested=False), [Clbit() for _ in range(4)]
    tests = [Literal(bit, True) for bit in inputs]
    terms, meanings, conditions = [*map(only, tests), (tuple(tests[:2]),), (tuple(tests[2:]),)], {}, []
    for _ in range(6):
        terms.append(writer.abbreviate(meaning := xor(*rng.sample(terms, 2))))
        meanings[terms[-1][0][0].bit] = meaning
    for wire in range(6):
        conditions.append(xor(*rng.sample(terms, 6)))
        assert writer.apply_under(conditions[-1], [Gate(X, (wire,))])
    for values in product([False, True], repeat=len(inputs)):
        bits, wires = dict(zip(inputs, values, strict=True)), dict.fromkeys(range(len(conditions)), False)
        run(writer.out, dict(bits), wires)
        for bit, meaning in meanings.items():
            bits[bit] = holds(meaning, bits)
        assert [wires[wire] for wire in range(len(conditions))] == [holds(each, bits) for each in conditions], seed
