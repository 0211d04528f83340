"""Parses OpenQASM 2 or 3 with Qiskit, and works around the cases where it would misread or refuse a valid file."""

from __future__ import annotations

import io
import os
import re
import threading
from contextlib import redirect_stderr
from typing import Any

from qlc.front.foreign.functions import Untranslatable
from qlc.front.syntax.source import from_file

_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//.*|/\*[\s\S]*?\*/')
_parsing = threading.Lock()
"""Standard error and the caches of the parser of OpenQASM 3 are shared by all threads."""


def parse(text: str, folder: str) -> tuple[Any, list[Any]]:
    """Return the circuit, and the parameter of each `input` in file order, or None for one that nothing uses."""
    text = re.sub(r"[^\S\n]", " ", _without_comments(text))
    if not text.strip():
        raise Untranslatable("it is empty")
    version = re.match(r"\s*OPENQASM\s+(\d)", text)
    is_qasm2 = version[1] == "2" if version else "qelib1.inc" in text
    try:
        return (_parse_qasm2(text, folder), []) if is_qasm2 else _parse_qasm3(text)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Qiskit's Rust code is no `Exception`.
        raise Untranslatable(_message(error)) from None


def _parse_qasm2(text: str, folder: str) -> Any:
    """Parse with the extra gates that Qiskit's own files use, except where the file declares the name itself."""
    from qiskit import qasm2

    _note_includes(text, folder, set())
    own = set(re.findall(r"\b(?:gate|qreg|creg)\s+(\w+)", text))
    usual = [each for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if each.name not in own]
    functions = qasm2.LEGACY_CUSTOM_CLASSICAL
    return qasm2.loads(text, include_path=[folder or "."], custom_instructions=usual, custom_classical=functions)


def _note_includes(text: str, folder: str, seen: set[str]) -> None:
    """Record included files as inputs, since Qiskit reads them itself. It looks for all of them in one folder."""
    for name in set(re.findall(r"""\binclude\s*["']([^"'\n]*)["']""", text)) - seen:
        seen.add(name)
        if os.path.isfile(path := os.path.join(folder, name)):
            _note_includes(_without_comments(from_file(path).text), folder, seen)


def _without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)


def _parse_qasm3(text: str) -> tuple[Any, list[Any]]:
    import openqasm3
    from openqasm3 import ast
    from qiskit_qasm3_import import convert

    with _parsing, redirect_stderr(io.StringIO()):
        program = openqasm3.parse(text)
    inputs = [each for each in program.statements if isinstance(each, ast.IODeclaration)]
    for node in _nodes(program):
        if isinstance(node, ast.QuantumGateDefinition):
            # Qiskit's importer binds parameters in alphabetical order.
            _rename(node, {each.name: f"parameter {number:04}" for number, each in enumerate(node.arguments)})
        elif isinstance(node, ast.BinaryExpression) and _is_bit_test(node):
            node.rhs = ast.BooleanLiteral(bool(getattr(node.rhs, "value", 0)))
    # The importer would take an input `t` for a second gate of that name.
    _rename(program, {each.identifier.name: f"{each.identifier.name} " for each in inputs})
    circuit = convert(program)
    parameters = {parameter.name: parameter for parameter in circuit.parameters}
    return circuit, [parameters.get(each.identifier.name) for each in inputs if each.io_identifier.name == "input"]


def _nodes(root: Any) -> list[Any]:
    from openqasm3.ast import QASMNode

    found, todo = [], [root]
    while todo:
        node = todo.pop()
        if isinstance(node, QASMNode):
            found.append(node)
            todo += vars(node).values()
        elif isinstance(node, list):
            todo += node
    return found


def _rename(root: Any, names: dict[str, str]) -> None:
    """Rename the identifiers under a node, other than the names of gates."""
    from openqasm3 import ast

    inside = _nodes(root)
    gates = {id(node.name) for node in inside if isinstance(node, ast.QuantumGate | ast.QuantumGateDefinition)}
    for node in inside:
        if isinstance(node, ast.Identifier) and id(node) not in gates:
            node.name = names.get(node.name, node.name)


def _is_bit_test(node: Any) -> bool:
    """Whether a node is a test like `c[0] == 1`, for which Qiskit's importer wants `true`."""
    from openqasm3 import ast

    index = getattr(node.lhs, "index", None)
    is_one_bit = isinstance(index, list) and len(index) == 1 and isinstance(index[0], ast.IntegerLiteral)
    is_bit = isinstance(node.rhs, ast.IntegerLiteral) and node.rhs.value in (0, 1)
    return node.op.name in ("==", "!=") and is_one_bit and is_bit


def _message(error: BaseException) -> str:
    """Describe a parse error. The parser of OpenQASM 3 leaves its message empty, and the token in its cause."""
    token = getattr(next(iter(getattr(error.__cause__, "args", ())), None), "offendingToken", None)
    if token:
        return f"line {token.line} does not parse, at `{token.text:.40}`"
    message = str(getattr(error, "message", error)) or type(error).__name__
    return re.sub(r"^(?:<input>:|L)?(\d+)[,:]C?\d+: ", r"line \1: ", message)
