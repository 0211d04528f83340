"""Caches SLY's LALR tables, since building them at every start would take longer than compiling a small program.

`make tables` stores them beside the grammar, with its rules. If they are stale, SLY builds them as usual.
"""

import json
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import sly


class StoredTableParser(sly.Parser):  # type: ignore[misc]
    tables: str
    """The path of the stored tables."""

    @classmethod
    def _build(cls, definitions: list[tuple[str, Any]]) -> None:
        if cls.__name__ == "StoredTableParser":
            return
        rules = [rule for _, function in definitions for rule in _rules(function)]
        cls.outline = repr((cls.precedence, [(rule.name, rule.text) for rule in rules]))
        with open(cls.tables, "rb") as file:
            stored = json.load(file)
        if stored.get("grammar") != cls.outline:
            super()._build(definitions)
            return
        actions = [stored["rows"][row] for row in stored["actions"]]
        cls._lrtable = SimpleNamespace(lr_action=actions, lr_goto=stored["gotos"], defaulted_states={})
        cls._grammar = SimpleNamespace(Productions=[None, *rules])

    @classmethod
    def store_tables(cls) -> None:
        table = cls._lrtable
        if isinstance(table, SimpleNamespace):
            return
        if table.sr_conflicts or table.rr_conflicts:
            raise ValueError(f"the grammar has conflicts: {table.sr_conflicts + table.rr_conflicts}")
        actions = [json.dumps(row, sort_keys=True) for row in table.lr_action.values()]
        rows = sorted(set(actions))
        stored = {
            "grammar": cls.outline,
            "rows": [json.loads(row) for row in rows],
            "actions": [rows.index(row) for row in actions],
            "gotos": list(table.lr_goto.values()),
        }
        with open(cls.tables, "w", encoding="ascii") as file:
            print(json.dumps(stored, sort_keys=True, separators=(",", ":")), file=file)


def _rules(function: Any) -> Iterator[SimpleNamespace]:
    """Yield the productions of all the functions of one name, in SLY's order, with the fields that its parser reads."""
    while hasattr(function, "rules"):
        for text in function.rules:
            symbols = text.partition("%prec")[0].split()
            name = function.__name__
            yield SimpleNamespace(name=name, text=text, prod=symbols, len=len(symbols), func=function, namemap={})
        function = getattr(function, "next_func", None)


def listed(p: Any) -> list[Any]:
    """Return the items of a left-recursive list rule, whose last symbol is the newest item."""
    items: list[Any] = p[0] if len(p) > 1 else []
    items.append(p[len(p) - 1])
    return items
