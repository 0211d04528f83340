"""Hints for syntax errors that come from other languages, from the papers' notation or from word processors."""

from __future__ import annotations

import re

from qlc_runtime.base.errors import Span

_REACH = 200
_IMPORT = 'a file is imported as `import "file.ql"`, in straight quotes on one line'
_TYPES = "a type is declared as `type tree 'a = Leaf | Node of 'a * tree 'a`, or as `type code = {size : int}`"
_DEFINITION = "a definition starts with `let`, as in `let f x = ...`"

# Each pattern is searched for in the line, with § inserted before the place of the error. The first match wins.
_TYPOGRAPHY = (
    (r"§[‘’´]", "a prime is written `'`; a word processor may have changed it"),
    (r"§[–—‐‑‒]", "write `-`, or `--` for a comment; a word processor may have changed it"),
    (r"§[×·]", "write `*`"),
    (r"§[≤≥]", "write `<=` or `>=`"),
    (r"§[⇒➔]", "write `->`; a word processor may have changed it"),
    (r"§\ufffd", "the file is not text in an encoding that qlc knows; save it as UTF-8"),
)
_HABITS = (
    # Whole files in another language
    (r"^(from \w[\w.]* §import|§?import §?(qiskit|numpy|cirq)\b)",
     "this is Python; there, pass the text of a program to `qlc.compile`"),
    (r"^\s*(OPENQASM|qreg|creg|include)\b",
     'this is OpenQASM; a program takes it in with `import "file.qasm" as circuit`'),
    (r"^\s*def .*§:", "a function is defined as `let f x = body`, and its value is that of the body"),
    (r"^\s*def .*§=", f"{_DEFINITION}; `def` is for files that end in `.lq` or `.lrho`"),
    (r"^(data|newtype|class|struct|enum) ", _TYPES),
    (r"\b(fail|trace) *§[\"“”„«`']", 'a message stands in straight quotes, on one line: `fail "no position {}" [i]`'),
    (r"^(?!\s*import).*§\"[^\"]*\"", "a text in quotes stands only after `import`, `fail` and `trace`"),
    (r"^\s*(§?import|open)\b|§[\"“”„«`]", _IMPORT),
    (r"§(#|\{-)|^\s*§?/§?[/*]", "a comment starts with `--`, or stands between `(*` and `*)`"),
    # Statements and definitions
    (r"^\s*(for|while)\b.*§", "there are no loops: use `repeat n f x`, `map`, `foldl` or `let rec`"),
    (r"\b(if .*|else\s*)§[:{]", "a condition is written `if c then a else b`"),
    (r"\bwhere\b.*§", "there is no `where`: put the helper first, as in `let q = new 0 in meas q`"),
    (r"\bcase\b.*\bof\b.*§|\bfunction\b.*§", "take a value apart with `match x with pattern -> ... | pattern -> ...`"),
    (r"^(let )?[\w']+\s*§?::?[^=]*$",
     "a type goes inside its definition, as in `let f (q : qbit) : qbit = ...`; it may be left out"),
    (r"^\s*(§\|\s*)?(?!(let|and|if|then|else|match)\b)[\w']+\s+(\d+|\[\]|\([^()]*::[^()]*\))[\w' ]*§?=(?!=)(?!.*§)",
     "a function has only one clause, as in `let rec f l = match l with [] -> ... | x :: rest -> ...`"),
    (r"^\s+(?!\s|(if|let|then|else|match|and)\b)[\w', ()]+§=(?!=)|:§=|§:=",
     "nothing is assigned to: name each step, as in `let q = H q in ...`"),
    (r"^(?!let|and|if|gate)[\w']+[\w', ():]*§=(?!=)", _DEFINITION),
    (r"\blet\s+[\w']+\s*§,", "a tuple needs its parentheses, as in `let (a, b) = ...`"),
    (r"\brec\s+[\w']+\s*§[=:]", "a recursive definition needs a parameter, as in `let rec f x = ...`"),
    (r"§and\b[^=]*=(?!=)", "`and` joins only the functions of a `let rec`; otherwise give each its own `let`"),
    (r"§and\b", "the operator is `&&`"),
    (r"§;\s*;|§;\s*$",
     "leave it out: a definition needs no mark at its end, and steps are joined with `let x = ... in`"),
    (r"\[[^\]]*§;", "the items of a list are separated by commas, as in `[0, 1]`"),
    (r"§;", "steps are joined with `let x = ... in` or `|>`, and `;` ends only a step in place, as in `H @ q; rest`"),
    # Functions, patterns and types
    (r"\blambda\b.*§|\bfun\b.*§(=>|\.|=)|[\\λ][^.]*§(->|→)", "a function is written `fun x -> body` or `\\x. body`"),
    (r"(\bfun\b|[\\λ])[^(]*§:", "an annotated parameter needs parentheses, as in `λ(x : qbit). body`"),
    (r"µ\s*\w[\w\s']*§\.", "the micro sign (U+00B5) is a letter; for recursion write `mu`"),
    (r"\[.*§\|.*<-|\[.*\bfor\b.*§in\b", "there are no comprehensions: write `map (fun x -> ...) items`"),
    (r"§when\b|\bwhen\b[^>]*§", "an arm has no guard: use `if` inside it"),
    (r"\bwith\s*\(.*§(↦|->|→)", "the arms name their sides, as in `match m with inl x -> ... | inr y -> ...`"),
    (r"\b(with|\|)\s*[\w']+\s*§\|(?!\|)", "give each pattern an arm of its own, as in `0 -> a | 1 -> a`"),
    (r":\s*§\[", "the type of a list of qubits is `list qbit`"),
    (r":\s*\([\w\s']*§,", "the type of a pair is written with `*`, as in `qbit * qbit`"),
    (r"§:(?!:)", "an item goes in front of a list with `::`; an annotation needs parentheses, as in `(x : bit)`"),
    # The papers
    (r"§\|[01+-]+[>⟩]", "`new 0` makes |0>, `new 1` makes |1>, and `H (new 0)` makes |+>"),
    (r"<§>|/§=|!§==|§≠", "write `!=`"),
    (r"§<|<[^<>]*§[,>]", "a tuple is written with parentheses, as `(a, b)`, or with the papers' brackets, as `⟨a, b⟩`"),
    (r"§⊗", "`⊗` is for types; a pair of values is written `(a, b)`"),
    (r"§⊕", "`⊕` is for types; the sum of two bits is `a xor b`"),
    (r"§†", "the inverse of a gate or a function is `adjoint f`"),
    (r"§√", "write `sqrt`, as in `1 / sqrt 2`"),
    (r"§!", "`!` is for types, and inference finds what is reusable; to negate a bit, write `not b`"),
    # Operators
    (r"\*§\*", "a power is written `a ^ n`"),
    (r"§\*|\*\s*§\s*($|[),]|in\b)",
     "the unit is written `()`, or with the papers' sign `∗` (U+2217); `*` multiplies"),
    (r"/§/|§÷", "whole numbers are divided with `div`, and reals with `/`"),
    (r"\+§\+", "join lists with `append a b`"),
    (r"§\.\.|§…", "write the items out, or use `range n` for `[0, ..., n - 1]`"),
    (r"[-+*/]§\.(?!\d)", "reals use the same operators as ints, without the point"),
    (r"\b\d+§\.|§\.\d", "a real has digits on both sides of its point, as in `0.5` or `2.0`"),
    (r"\b(np|numpy|math|[A-Z]\w+)§\.\w", "there are no modules: write the name alone, as `pi` or `map`"),
    (r"§\.\w", "there are no methods: a gate is a function, as in `H q`, and a field is declared with `type`"),
    (r"\s§\.\s|§[∘$]", "nest the calls, as in `meas (H q)`, or chain them, as in `q |> H |> meas`"),
    (r"\(\s*§[+*/^]", "an operator is no function: write one, as in `fun n -> n + 1`"),
    (r"§%", "the remainder is `a mod b`"),
    (r"§[&∧]", "`a && b` is the conjunction of bits"),
    (r"§[~¬]", "negate a bit with `not b`"),
    (r"§[{}]", "braces make a record, as in `{a = x, b = y}`; group with parentheses"),
    *_TYPOGRAPHY,
)  # fmt: skip


def in_declaration(found: str, read: list[str]) -> str:
    """Return a hint for an error in a type declaration. `read` holds the symbols on the parser's stack."""
    if "=" not in read:
        return "the parameters of a type follow its name, each with a prime, as in `type pair 'a 'b = ...`"
    if found == "{":
        return (
            "a record is a type by itself, as in `type point = {x : int}`; a constructor then holds it with `of point`"
        )
    if found == ",":
        return "the parts of a constructor are joined with `*`, as in `Node of tree * tree`"
    if found == "deriving":
        return "leave it out: all data prints, and all without qubits and functions can be compared"
    return "" if found == ";" else "a variant is written `type t = A | B of int * qbit`, with `of` before what it holds"


def in_braces(found: str, read: list[str], *, in_declaration: bool) -> str:
    if found == ";":
        return "the fields of a record are separated by commas"
    if found == "}" and read[-1] == ",":
        return "no comma follows the last field"
    if in_declaration:
        return "a record is declared as `{size : int, data : list qbit}`, and none of its fields is mutable"
    if "pattern" in read[-1:] or "field_patterns" in read or found == "_":
        return "a pattern is written `{a = p, b}`, and simply leaves out the fields that it drops"
    return "each field is given with `=`, as in `{a = a, b = 2}`" if found in (",", ":", "}") else ""


def advice(at: Span, *, in_ql: bool = True) -> str:
    """Return a hint for the error at a place, if any. The other calculi get only the hints on typography."""
    text, place = at.source.text, at.start
    before = text[max(0, place - _REACH) : place].rpartition("\n")[2]
    after = text[place : place + _REACH].partition("\n")[0]
    line = f"{before.replace('§', '?')}§{after.replace('§', '?')}"
    return next((advice for pattern, advice in (_HABITS if in_ql else _TYPOGRAPHY) if re.search(pattern, line)), "")
