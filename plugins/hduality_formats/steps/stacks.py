"""Rows of numbers, one above the other: the rows of one matrix, or separate schedules?"""

import re
from collections.abc import Sequence

from hduality_formats.steps.entries import Entry, given, is_named
from hduality_formats.steps.grids import Grid
from pepit_hduality.errors import FileError, HDualityError
from pepit_hduality.plugging.reading import listed

_INDEX = r"[ _=^({\[#-]*(?:[0-9₀-₉]+|\*|N)[)}\]]*"
_ROW = re.compile(rf"(?:[xyzw]|row|iterate){_INDEX}|.*, ?:[)\]]", re.IGNORECASE)
_COUNTED = re.compile(rf"(?:[ki]|step|iter|iteration){_INDEX}", re.IGNORECASE)
_SCHEDULE = re.compile(r"\b(?:run|trial|seed|sched|pattern|horizon|length)|^[nt] ?= ?[0-9]|[0-9] steps?", re.IGNORECASE)


def names_rows(labels: Sequence[str | None]) -> bool:
    """Whether they are such as x1, x2 or step 1, step 2."""
    return all(label and (_ROW.fullmatch(label[:100]) or _COUNTED.fullmatch(label[:100])) for label in labels)


def names_schedules(labels: Sequence[str | None]) -> bool:
    """Whether they are such as run 1, run 2 or N = 1, N = 2."""
    return all(label and _SCHEDULE.search(label[:100]) for label in labels)


def could_be_matrix(rows: Grid) -> bool:
    """Whether each row reaches the diagonal, and has only zeros past it. A column of ones may come first."""
    shift = int(all(row[:1] == [1] for row in rows) and any(rows[0][1:2]))
    return all(len(row) >= k and not any(row[k + shift + 1 :]) for k, row in enumerate(rows))


def stacked(entries: list[Entry], variable: str | None) -> list[Entry]:
    """Lists that are the rows of one matrix, as that matrix. Otherwise they stay apart."""
    labels = [each.label for each in entries]
    unnamed = not any(labels[1:])  # the first may have a title
    if len(entries) < 2 or not (unnamed or names_rows(labels) or _fill_a_square(entries)):
        return entries
    names = [each.name for each in entries]
    if any(is_named(name, variable) for name in names[unnamed and bool(labels[0]) :]):
        return entries
    try:
        if any(len(each.rows) > 1 for each in entries):
            return entries
    except HDualityError:
        if unnamed or _ROW.fullmatch(names[0][:100]):
            raise
        return entries
    rows = [each.rows[0] for each in entries]
    if _is_padded(rows) or all(_ROW.fullmatch(name[:100]) for name in names):
        return [given(labels[0] if unnamed else None, rows, entries[0].line)]
    if could_be_matrix(rows) and variable is None:
        raise FileError(
            f"it is ambiguous: {listed(names)} could be separate schedules, or the rows of one step matrix. For a "
            "schedule, name it with variable= (--variable). For a matrix, label its rows x1, x2, …, as in x1: [1.5]."
        )
    return entries


def _is_padded(rows: Grid) -> bool:
    """Whether zeros fill the first row up. Nobody ends a schedule so."""
    return len(rows[0]) > 1 and rows[0][-1] == 0


def _fill_a_square(entries: list[Entry]) -> bool:
    if not (entries[0].is_readable and _is_padded(entries[0].rows)):
        return False
    is_square = all(each.lengths == [len(entries)] for each in entries)
    return is_square and could_be_matrix([each.rows[0] for each in entries])


def count_steps(labels: Sequence[str]) -> bool:
    """Whether they are one name with a number that goes up by one, such as h_0, h_1."""
    first = re.fullmatch(r"(.*?)([0-9]{1,5})(\D*)", labels[0][:100])
    if not first:
        return False
    stem, start = re.escape(first[1]), int(first[2])
    return all(re.fullmatch(rf"{stem}0*{k}(?![0-9]).*", label) for k, label in enumerate(labels, start))
