"""Telling a table's titles, header and index from its numbers."""

import re
from itertools import pairwise
from typing import NamedTuple

from hduality_formats.steps.cells import counts, is_label, number, value
from hduality_formats.steps.entries import INDEX
from hduality_formats.steps.grids import Grid
from hduality_formats.steps.text.asides import Line, column, without_asides
from pepit_hduality.errors import FileError


class Table(NamedTuple):
    """Numbers, with the words that label their rows and their columns."""

    rows: Grid
    names: list[str] | None
    header: list[str] | None
    notes: tuple[str, ...]
    is_indexed: bool


def table(lines: list[Line], decimal: str, aligned: bool, unit: str) -> Table:
    """The numbers apart from their labels and empty margins.

    Args:
        aligned: Spaces separate the cells, so a header has no empty cell above the index.
        unit: What a line is called in messages.
    """
    header: list[str] | None = None
    titles = headings(lines, decimal, aligned)
    while lines and lines[0][0] in titles:
        if header is not None and not aligned and any(re.search(r"[0-9]\.[0-9]", each) for each in lines[0][1][1:]):
            break  # below a header, this is a row of steps with a word among them
        header, lines = lines[0][1], lines[1:]
    lines = [line for line in lines if any(line[1])]
    if not lines:
        raise FileError("it holds no row of numbers. Put the steps in it.")
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in lines)
    lines = [(k, cells[margin:]) for k, cells in lines]
    header = None if header is None else header[margin:]
    if len(lines) > 1 and _is_numbered_header(lines, decimal, aligned):
        header, lines = lines[0][1], lines[1:]
    before = header
    lines, header = without_asides(lines, header, decimal, aligned)
    has_lost_index = any(INDEX.fullmatch(each) for each in before or [] if each not in (header or []))
    index = None
    if not has_lost_index and _has_index(lines, header, decimal, aligned):
        index, lines = column(lines), [(k, cells[1:]) for k, cells in lines]
        header = header and header[not aligned or len(header) > len(lines[0][1]) :]
    rows = [[value(cell, f"{unit} {k}", decimal) for cell in cells] for k, cells in lines]
    width = max((j + 1 for row in rows for j, cell in enumerate(row) if cell is not None), default=0)
    is_bare_index = width == 1 and index is None and header and not header[0] and any(header)
    if not width or (is_bare_index and counts(column(lines), decimal)):
        raise FileError("it holds labels but no numbers. Put the steps in it.")
    notes = _column_notes(lines, header, unit) if width == 1 else ()
    names = index if index and is_label(index[0]) else None
    return Table([row[:width] for row in rows], names, header and header[:width], notes, has_lost_index or bool(index))


def _column_notes(lines: list[Line], header: list[str] | None, unit: str) -> tuple[str, ...]:
    """A column has no shape that would betray a step too many or too few."""
    if header is None and len(lines) > 1 and lines[0][1][0] == "0":
        raise FileError(
            "it is ambiguous: the 0 in its first line could be a step, or the header that pandas writes. "
            "Delete that line, or write the step as 0.0."
        )
    gaps = {later - earlier: earlier for (earlier, _), (later, _) in pairwise(lines)}
    return (f"The gap after {unit} {gaps[max(gaps)]} was skipped: it is no step.",) if len(gaps) > 1 else ()


def headings(lines: list[Line], decimal: str, aligned: bool) -> set[int]:
    """The lines that are titles or headers. One with numbers just where the table has them is a row with notes."""
    worded = {k for k, cells in lines if is_heading(cells)}
    if aligned or not worded:
        return worded

    def numeric(cells: list[str]) -> set[int]:
        return {j for j, cell in enumerate(cells) if number(cell, decimal) is not None}

    rows = [cells for k, cells in lines if k not in worded] or [cells for _, cells in lines]
    columns = set().union(*map(numeric, rows[-3:]))
    return {k for k, cells in lines if k in worded and not set() < numeric(cells) <= columns}


def is_heading(cells: list[str]) -> bool:
    """A row of words. One word before numbers is a labelled row instead."""
    filled = [cell for cell in cells if any(map(str.isalnum, cell))][:50]
    if filled and re.fullmatch(r"[-+]?(?:[0-9]*[./,][0-9]+|[0-9][0-9./,]*[,;][^0-9].*)", filled[0][:200]):
        return False  # a step, with a note
    words = [cell for cell in filled if is_label(cell)]
    if len(words) == len(filled):
        return bool(words) or not any(cells)
    return len(words) > 1 and (is_label(filled[0]) or sum(len(word) > 2 for word in words) > 1)


def _is_numbered_header(lines: list[Line], decimal: str, aligned: bool) -> bool:
    """Column numbers cannot be the first row of a triangular matrix, which has one entry at most."""
    first, second = lines[0][1], lines[1][1]
    filled = [cell for cell in first if cell]
    if not first[0] or is_label(first[0]):
        # In a labelled row of a matrix, a lone 0 or 1 is followed by a longer row or by more cells.
        numbered = [cell for cell in first[1:] if cell]
        single = not first[0] and len(first) == len(second) == 2 and counts(column(lines[1:]))
        return counts(numbered, decimal if INDEX.fullmatch(first[0]) else None) and len(numbered) > (not single)
    over_index = aligned and all(len(cells) == 2 for _, cells in lines[1:]) and len(lines) > 2
    return counts(filled) and (len(filled) > 1 or over_index)


def _has_index(lines: list[Line], header: list[str] | None, decimal: str, aligned: bool) -> bool:
    firsts = column(lines)
    width = max(j + 1 for _, cells in lines for j, cell in enumerate(cells) if cell)
    if width == 1:
        return False
    if all(map(is_label, firsts)):
        return True
    if not counts(firsts, decimal):
        return False
    if header is not None and (not any(header[:1]) or (aligned and len(header) == width - 1 and counts(header))):
        return True
    if len(lines) == 1:
        return False
    # Counting numbers could be steps too, so they are an index only if the table makes no sense otherwise.
    triangular = not any(number(cell, decimal) for k, (_, cells) in enumerate(lines) for cell in cells[k + 1 :])
    without_last_column = len(lines) == width + 1 and firsts[0] == "0"
    if not counts(firsts):  # with a decimal point, as steps and the weights of x0 are written
        is_square = len(lines) == width or (len(lines) == width + 1 and not number(firsts[0], decimal))
        is_basis = len(lines) == 2 and all(number(cell, decimal) == 1 for cell in lines[1][1])
        return not ((triangular and is_square) or is_basis)
    if triangular and (len(lines) == width or without_last_column) and len(lines) > 2:
        raise FileError(
            f"it is ambiguous: its first column ({', '.join(firsts[:3])}, …) could be steps or an index. "
            "Delete the index, or write the steps with a decimal point."
        )
    return not (triangular and len(lines) == width)
