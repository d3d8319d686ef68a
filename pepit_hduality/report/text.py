"""Findings as plain text."""

import sys
import textwrap

import numpy as np

from pepit_hduality.report.blocks import Block, Columns, Formulas, Grid, Prose, Table
from pepit_hduality.report.findings import findings
from pepit_hduality.report.statements import as_ascii, as_text
from pepit_hduality.support.display import VIEWS

#: Longer or wider tables show their two ends.
MAX_ROWS, MAX_COLUMNS = 20, 8


def report(obj: object) -> str:
    """An object's description; in plain ASCII where standard output lacks the symbols, as cp1252 does."""
    text = layout(findings(obj))
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return as_ascii(text)
    return text


def layout(blocks: list[Block]) -> str:
    """The blocks, with empty lines between them."""
    return "\n\n".join(_block(each) for each in blocks)


def cells(table: Table) -> list[list[str]]:
    """The table's text, labels included, with the middle left out of a large one."""

    def ends(count: int, most: int) -> list[int | None]:
        kept = [*range(most // 2), None, *range(count - most // 2, count)]
        return list(range(count)) if count <= most else kept

    def cell(i: int | None, j: int | None) -> str:
        if i is None or j is None:
            return "…"
        return "" if np.isnan(table.values[i, j]) else f"{table.values[i, j] + 0.0:.6g}"

    rows, columns = ends(len(table.rows), MAX_ROWS), ends(len(table.columns), MAX_COLUMNS)
    header = ["", *("…" if j is None else table.columns[j] for j in columns)]
    return [header, *(["…" if i is None else table.rows[i], *(cell(i, j) for j in columns)] for i in rows)]


def aligned(grid: list[list[str]], widths: list[int] | None = None) -> list[str]:
    """The rows as lines, with their columns flush right. Rich would fold or cut digits to fit a width."""
    widths = widths or [max(map(len, column)) for column in zip(*grid, strict=True)]
    return ["".join(f"  {cell:>{width}}" for cell, width in zip(row, widths, strict=True)).rstrip() for row in grid]


def _block(block: Block) -> str:
    if isinstance(block, Formulas):
        width = max(len(label) for label, _ in block.lines)
        formulas = [f"  {label:{width}}{'  ' * bool(width)}{as_text(line)}" for label, line in block.lines]
        return "\n".join([block.caption, *formulas] if block.caption else formulas)
    if isinstance(block, Prose):
        return textwrap.fill(
            "".join(as_text(each) if odd % 2 else each for odd, each in enumerate(block.text.split("$"))), 116
        )
    if isinstance(block, Columns):
        return "\n".join([f"{block.caption}:", *aligned([list(map(as_text, row)) for row in block.rows(MAX_ROWS)])])
    if isinstance(block, Grid):
        return "\n".join(aligned([block.header, *block.rows]))
    if isinstance(block, Table):
        return "\n".join([block.caption, *aligned(cells(block))])
    return block


VIEWS["text"] = report
