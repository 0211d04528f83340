"""Damaged examples end in a result or in one of our errors, never in another exception."""

import random
import re
from contextlib import suppress

import pytest

import qlc
from qlc_runtime.errors import Source
from support.cases import ROOT

_TOKEN = re.compile(r"\w+|\s+|.", re.DOTALL)
_ODD = [
    "\0",
    "²",
    "٣",
    "'",
    '"',
    "(*",
    "--",
    "1e",
    "9" * 30,
    "λ",
    "−",
    "⟨",
    "!",
    "|",
    "[",
    "]",
    "{",
    "0.",
    "_",
    "^",
    "\ufeff",
]


def mutated(rng, text, others):
    tokens = _TOKEN.findall(text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.randrange(len(tokens))
        replacement = rng.choice(
            [[], [rng.choice(tokens)], [rng.choice(others)], [rng.choice(_ODD)], [tokens[at], " ", rng.choice(tokens)]]
        )
        tokens[at : at + rng.choice([1, 1, 1, 4])] = replacement or [""]
    return "".join(tokens)


@pytest.mark.parametrize(("ending", "rounds"), [("ql", 1500), ("lq", 1000), ("lrho", 1000)])
def test_programs(ending, rounds):
    rng = random.Random(ending)
    paths = sorted(path for path in ROOT.glob(f"tests/programs/*/*.{ending}") if path.parent.name != "optimize")
    texts = [re.sub("--.*", "", path.read_text("utf-8")) for path in paths]
    others, compiled = _TOKEN.findall("".join(texts)), 0
    for _ in range(rounds):
        source = Source(f"p.{ending}", mutated(rng, rng.choice(texts), others))
        try:
            qlc.check(source)
            compiled += bool(qlc.compile(source, max_steps=20_000).qasm())
        except qlc.Error as error:
            assert re.match(rf"error\[[a-z-]+\]: .*\n *--> .*:{error.line}:{error.column}\n", str(error)), source.text
        except Exception as error:
            raise AssertionError(source.text) from error
    assert compiled > rounds // 50


def test_readouts(tmp_path):
    rng, decoded = random.Random(0), 0
    head, mark, stored = (ROOT / "tests/formats/readout-1.qasm").read_text().partition("// qlc readout: ")
    others = [*_TOKEN.findall(stored), "null", "true", "-1", "1.5", "[]", "{}"]
    for _ in range(1500):
        (tmp_path / "a.qasm").write_text(head + mark + mutated(rng, stored, others), encoding="utf-8")
        with suppress(qlc.UsageError):
            decoded += all(map(qlc.show, qlc.decode(tmp_path / "a.qasm", {"1001": 1, "0110": 2}).counts))
    assert decoded > 30
