"""A table's rows as lines of CSV, TSV or JSON Lines. Sweeps and surveys write theirs alike."""

import csv
import io
import json
from collections.abc import Iterable
from typing import Any, TypeAlias

#: The value in each column, in the columns' order.
Row: TypeAlias = dict[str, Any]

_BOOLEANS = {"true": True, "false": False}


def header(names: Iterable[str], suffix: str) -> str:
    """What a file with this suffix starts with."""
    return "" if suffix == ".jsonl" else _delimited(names, suffix)


def line(row: Row, suffix: str) -> str:
    """One row, with every digit."""
    return json.dumps(row) + "\n" if suffix == ".jsonl" else _delimited(map(_cell, row.values()), suffix)


def cell_value(cell: str, kind: type) -> object:
    """What was written in a cell of CSV or TSV."""
    if cell == "":
        return None
    return _BOOLEANS[cell] if kind is bool else cell.removeprefix("'") if kind is str else kind(cell)


def _cell(value: object) -> str:
    if isinstance(value, str):
        # A spreadsheet would take anything else for a formula, a number, a date or a truth value.
        plain = value[:1].isalpha() and value.lower() not in _BOOLEANS
        return value if plain else "'" + value
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _delimited(cells: Iterable[str], suffix: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="," if suffix == ".csv" else "\t", lineterminator="\n").writerow(cells)
    return text.getvalue()
