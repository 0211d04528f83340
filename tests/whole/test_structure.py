"""Imports run one way, and what is stored is fresh."""

import ast
import graphlib
import json
import re
from pathlib import Path

import pytest

from qlc.front.openqasm import grammar as openqasm
from qlc.front.syntax import grammar
from support.cases import ROOT

LAYERS = {
    "": "qlc_runtime qlc",
    "qlc_runtime": "base ir machine results engines faults experiments devices",
    "qlc": "target options front lower calculi frontend stage passes codegen detectors pipeline estimate execute api tools __init__ __main__",
    "qlc.front": "core syntax library openqasm foreign infer",
    "qlc.tools": "columns data bench formatting testing editing repl cli",
}
"""The parts of a package, each of which imports only those before it."""
FILES = {
    path.relative_to(root).with_suffix("").parts: path
    for root, package in ((ROOT, "qlc"), (ROOT / "runtime", "qlc_runtime"))
    for path in (root / package).rglob("*.py")
}


def imports(module):
    """Yield the modules of ours that a module imports, late or only for types too."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            for name in node.names:
                parts = tuple(f"{getattr(node, 'module', '')}.{name.name}".strip(".").split("."))
                yield from [found for found in (parts, parts[:-1], (*parts[:-1], "__init__")) if found in FILES][:1]


def used_by(package):
    prefix = tuple(package.split("."))
    return {".".join(used) for module in FILES if module[: len(prefix)] == prefix for used in imports(module)}


@pytest.mark.parametrize("package", LAYERS)
def test_a_layer_imports_only_earlier_ones(package):
    order, prefix = LAYERS[package].split(), tuple(filter(None, package.split(".")))
    layers = {module: module[len(prefix)] for module in FILES if module[: len(prefix)] == prefix}
    assert set(layers.values()) - {"__init__"} == set(order) - {"__init__"}
    for module, layer in layers.items():
        for used in filter(layers.__contains__, imports(module)):
            assert order.index(layers[used]) <= order.index(layer), f"{module} imports {used}"


def test_modules_within_a_layer_have_an_order_too():
    assert set(graphlib.TopologicalSorter({module: imports(module) for module in FILES}).static_order()) == set(FILES)


def test_results_and_the_machine_do_not_need_each_other():
    for user, other in (("results", "machine"), ("machine", "results")):
        assert not [name for name in used_by(f"qlc_runtime.{user}") if name.startswith(f"qlc_runtime.{other}")]


def test_the_reference_semantics_shares_nothing_with_what_it_judges():
    allowed = r"qlc\.(front\.core|calculi\.(reference|steps)).*|.*\.(errors|gates|value_types|values)"
    assert not [name for name in used_by("qlc.calculi.reference") if not re.fullmatch(allowed, name)]


@pytest.mark.parametrize("parser", [grammar.Parser, openqasm.Parser])
def test_the_parser_tables_are_fresh(parser):
    assert json.loads(Path(parser.tables).read_text())["grammar"] == parser.outline, "run `make tables`"
