"""Damaged examples end in a result or in one of our errors, never in another exception."""

import json
import random
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest

import qlc
from qlc.tools.editing.document import Document
from qlc.tools.repl.session import Session
from qlc_runtime.base.errors import Source
from support.cases import ROOT

_TOKEN = re.compile(r"\w+|\s+|.", re.DOTALL)
_ODD = [*"\0²٣'\"λ−⟨!|[]{_^\ufeff", "(*", "--", "1e", "9" * 30, "0.", "\nlet "]


def mutated(rng, text, others):
    tokens = _TOKEN.findall(text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.randrange(len(tokens))
        replacement = rng.choice(
            [[], [rng.choice(tokens)], [rng.choice(others)], [rng.choice(_ODD)], [tokens[at], " ", rng.choice(tokens)]]
        )
        tokens[at : at + rng.choice([1, 1, 1, 4])] = replacement or [""]
    return "".join(tokens)


def mutants(ending, rounds, seed):
    rng = random.Random(seed)
    paths = sorted(path for path in ROOT.glob(f"tests/programs/*/*.{ending}") if path.parent.name != "optimize")
    texts = [re.sub("--.*", "", path.read_text("utf-8")) for path in paths]
    others = _TOKEN.findall("".join(texts))
    return (Source(f"p.{ending}", mutated(rng, rng.choice(texts), others)) for _ in range(rounds))


@pytest.mark.long
@pytest.mark.parametrize(("ending", "rounds"), [("ql", 1500), ("lq", 1000), ("lrho", 1000)])
def test_programs(ending, rounds):
    compiled = 0
    for source in mutants(ending, rounds, ending):
        try:
            qlc.check(source)
            compiled += bool(qlc.compile(source, max_steps=20_000).qasm())
        except qlc.Error as error:
            assert re.match(rf"error\[[a-z-]+\]: .*\n *--> .*:{error.line}:{error.column}\n", str(error)), source.text
        except Exception as error:
            raise AssertionError(source.text) from error
    assert compiled > rounds // 50


def test_an_editor_gets_answers_about_any_place():
    rng, described = random.Random(0), 0
    for source in mutants("ql", 300, "editor"):
        document, offset = Document(source), rng.randrange(len(source.text) + 1)
        described += bool(document.describe(offset) and document.definition(offset))
        assert "meas" in document.completions(offset)
    assert described > 10


@pytest.mark.long
def test_entries_at_the_prompt():
    session, answered = Session(20_000, 0), 0
    for source in mutants("ql", 500, "prompt"):
        with suppress(qlc.Error, qlc.UsageError):
            answered += bool(session.answer(source.text) + session.answer(":state") + session.answer(":names"))
        assert "meas" in session.words()
        if len(session.history.entries) == 5:
            session.reset()
    assert answered > 20


def test_counts(cli):
    """A file of counts that is accepted has as many shots as its text names."""
    rng, statuses = random.Random(0), Counter()
    for _ in range(600):
        text = mutated(rng, '{"1001": 1, "0x6": 20, "0000": 4}', ["null", "-1", "1.5", "[]", "{}", " ", "01", "1e3"])
        Path("counts.json").write_text(text, encoding="utf-8")
        status, out, errors = cli("decode", ROOT / "tests/formats/readout-1.qasm", "counts.json", "--json")
        statuses[status] += 1
        if status:
            assert errors.startswith("error[usage]"), text
        else:
            assert json.loads(out)["shots"] == sum(map(int, re.findall(r":\s*(\d+)", text))), text
    assert set(statuses) == {0, 2}


def test_stored_decoders(tmp_path):
    rng, decoded = random.Random(0), 0
    head, mark, stored = (ROOT / "tests/formats/readout-1.qasm").read_text().partition("// qlc readout: ")
    others = [*_TOKEN.findall(stored), "null", "true", "-1", "1.5", "[]", "{}"]
    for _ in range(1500):
        (tmp_path / "a.qasm").write_text(head + mark + mutated(rng, stored, others), encoding="utf-8")
        with suppress(qlc.UsageError):
            decoded += all(map(qlc.show, qlc.decode(tmp_path / "a.qasm", {"1001": 1, "0110": 2}).counts))
    assert decoded > 30
