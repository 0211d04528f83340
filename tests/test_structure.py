"""Imports run one way, and what is stored is fresh."""

import ast
import graphlib
import json
from pathlib import Path

from qlc._syntax import tables
from qlc._syntax.grammar import Parser
from support.cases import ROOT

LAYERS = "_version _core _syntax _library _infer _reference _lower _lq _lrho _stage _expand _fit _optimize _emit _pictures _pipeline _request _result _program _calculi _running _equivalence _series _on_devices _api _bench _editing _repl _cli"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}".split(".") for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name.split(".") for name in node.names)


def test_the_runtime_imports_nothing_of_the_compiler():
    assert not [path for path in ROOT.glob("runtime/**/*.py") for module in imports(path) if module[0] == "qlc"]


def test_a_layer_imports_only_earlier_ones():
    order = LAYERS.split()
    for path in ROOT.glob("qlc/**/*.py"):
        layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
        used = {module[1] for module in imports(path) if module[0] == "qlc"}
        assert layer.startswith("__") or used <= set(order[: order.index(layer) + 1]), path


def test_no_modules_import_each_other():
    paths = [*ROOT.glob("qlc/**/*.py"), *ROOT.glob("runtime/**/*.py")]
    modules = {tuple(p.relative_to(ROOT).with_suffix("").parts[p.is_relative_to(ROOT / "runtime") :]): p for p in paths}
    used = {
        module: {tuple(name[:end]) for name in imports(path) for end in (-1, None)} for module, path in modules.items()
    }
    assert set(modules) <= set(graphlib.TopologicalSorter(used).static_order())


def test_the_reference_semantics_shares_nothing_with_what_it_judges():
    used = {module[1] for path in ROOT.glob("qlc/_reference/*.py") for module in imports(path) if "qlc" in module[0]}
    assert used <= {"_core", "_reference", "errors", "gates", "results"}


def test_the_parser_tables_are_fresh():
    assert json.loads(Path(tables.PATH).read_text())["checksum"] == Parser.checksum(), "run `make tables`"
