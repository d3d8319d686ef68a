"""The matrices and schedules in rows of cells: under titles, in labelled rows, or in named columns."""

from collections.abc import Iterator
from functools import partial

from hduality_formats.steps.cells import is_label
from hduality_formats.steps.entries import Entry, given, is_index, is_named, refused
from hduality_formats.steps.grids import MAX_ENTRIES, Grid, is_list, padded, require_few, require_within
from hduality_formats.steps.shapes import in_basis
from hduality_formats.steps.stacks import could_be_matrix, count_steps, names_rows, names_schedules
from hduality_formats.steps.text.asides import Line, without_parameters
from hduality_formats.steps.text.labels import Table, headings, is_heading, table
from pepit_hduality.errors import FileError
from pepit_hduality.plugging.reading import listed


def table_entries(
    lines: list[Line],
    name: str | None,
    variable: str | None,
    decimal: str = ".",
    aligned: bool = False,
    unit: str = "line",
) -> list[Entry]:
    """One entry for each, and a minor one for each parameter of the class.

    Args:
        name: The sheet's.
        aligned, unit: As for `table`.
    """
    lines, entries = without_parameters(lines, decimal, aligned)
    blocks = list(_blocks(lines, headings(lines, decimal, aligned))) if lines else []
    require_within(len(blocks), MAX_ENTRIES, "tables")
    for block in blocks:
        require_few(len(block), "rows", slack=20)
        title = _title(block) if len(blocks) > 1 or _text(block[0]).endswith("=") else None
        within = partial(_within, name, title)
        try:
            entries += _entries(table(block, decimal, aligned, unit), block[0][0], within, variable)
        except FileError as error:
            entries.append(refused(within(), error, block[0][0]))
    return entries


def _within(*names: str | None) -> str | None:
    return ": ".join(filter(None, names)) or None


def _text(line: Line) -> str:
    return " ".join(filter(None, line[1][:50]))


def _title(block: list[Line]) -> str | None:
    return _text(block[0]).removeprefix("julia> ").strip(" :=#%") if is_heading(block[0][1]) else None


def _blocks(lines: list[Line], titles: set[int]) -> Iterator[list[Line]]:
    """A title starts a new table if it is set off. A bare word among numbers is more likely a slip."""
    block, has_numbers = list[Line](), False
    for line in lines:
        heading = line[0] in titles
        if heading and has_numbers:
            text = _text(line)
            titled = is_heading(block[0][1]) and (text.endswith((":", "=")) or names_schedules([text]))
            if titled or text.startswith("julia>") or (line[0] > block[-1][0] + 1 and _may_end(block, line, lines)):
                yield block
                block, has_numbers = [], False
        block.append(line)
        has_numbers |= not heading
    if has_numbers or len(block) == len(lines):
        yield block


def _may_end(block: list[Line], line: Line, lines: list[Line]) -> bool:
    """After a gap comes the next title, or a footnote."""
    if block[-1][0] > block[-2:][0][0] + 1 and not is_heading(block[-2:][0][1]):
        return False  # every line has a gap before it
    return is_heading(block[0][1]) or all(is_heading(cells) for k, cells in lines[-20:] if k >= line[0])


def _entries(found: Table, line: int, within: partial[str | None], variable: str | None) -> list[Entry]:
    def apart(names: list[str], lists: Grid) -> list[Entry]:
        """A schedule for each name, without the empty cells at its end."""
        ends = [max((j for j, cell in enumerate(each) if cell is not None), default=0) + 1 for each in lists]
        return [given(within(name), [each[:end]], line) for name, each, end in zip(names, lists, ends, strict=True)]

    rows, index, header, notes, is_indexed = found
    if index and len(rows) > 1 and max(map(len, rows)) == 1 and (names_schedules(index) or not count_steps(index)):
        if any(is_named(each, variable) for each in index):
            return apart(index, rows)
        raise FileError(
            f"it is ambiguous: its labels {listed(index)} do not count steps, as h1, h2, … would. If the numbers are "
            "one schedule, delete the labels. If one is a method of one step, name it with variable= (--variable)."
        )
    if is_list(rows):
        own = index[0] if index and len(rows) == 1 else header[0] if header and max(map(len, rows)) == 1 else None
        is_count = is_index(given(own, rows)) and not (is_indexed and header and own == header[0])
        label = within(own if is_named(own, variable) or is_count else None)
        return [Entry(label, lambda: rows, line, notes=notes)]
    if index and not names_rows(index) and (names_schedules(index) or _is_no_matrix(rows)):
        return apart(index, rows)
    names = [each for each in header or [] if is_label(each)]
    if header and len(names) == len(header) == max(map(len, rows)):
        if any(is_named(each, variable) for each in names):
            return apart(names, padded(rows).T.tolist())
        if len(rows) != len(names) and _is_no_matrix(rows) and all(rows[0]):
            raise FileError(
                f"its {len(rows)} rows and {len(names)} columns, {listed(names)}, are not a step matrix. "
                "If a column is a schedule, name it with variable= (--variable)."
            )
    return [given(within(), rows, line)]


def _is_no_matrix(rows: Grid) -> bool:
    """Nor a transposed one, nor one with a slip in it: those have zeros to fill them up."""
    return not (could_be_matrix(rows) or 0 in rows[0] or 0 in rows[-1] or in_basis(rows, first_layout_only=False))
