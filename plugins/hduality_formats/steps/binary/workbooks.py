"""Excel workbooks. A formula counts by the value that was saved with it."""

import io
import re
import warnings
import zipfile
from itertools import repeat
from typing import Any

from hduality_formats.steps.binary.archives import MAX_UNPACKED, start_of
from hduality_formats.steps.cells import number
from hduality_formats.steps.entries import Entry, is_named, parameters_in, read_entries, refused
from hduality_formats.steps.grids import MAX_SIDE, require_few, require_within
from hduality_formats.steps.text.asides import Line
from hduality_formats.steps.text.decoding import plain
from hduality_formats.steps.text.tables import table_entries
from pepit_hduality.errors import FileError, HDualityError
from pepit_hduality.plugging.reading import Loaded, ReadOptions

#: Styles and shared strings are parsed in full before any cell.
_MAX_OTHER_PARTS = 1_000_000
_MAX_ROWS = 20_000
_STALE = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcMode="manual"|calc(?:OnSave|Completed)="(?:0|false)"')


def read(archive: zipfile.ZipFile, data: bytes, options: ReadOptions) -> list[Loaded]:
    """The one sheet that has numbers, or the named one. Any sheet may give the class."""
    from openpyxl import load_workbook

    has_formulas = _survey(archive)
    is_stale = _STALE.search(start_of(archive, "xl/workbook.xml", _MAX_OTHER_PARTS)) is not None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if has_formulas else None
        words = [*book.sheetnames, *book.defined_names]
        sheets = {
            sheet.title: _entries(sheet, formulas and formulas[sheet.title], is_stale, words, options)
            for sheet in book.worksheets
        }
    named = [name for name in sheets if is_named(name, options.variable)]
    entries = [entry for name in named or sheets for entry in sheets[name]]
    known = parameters_in([entry for each in sheets.values() for entry in each])
    return read_entries(entries, options, ask=not named, text=plain("\n".join(words)), known=known)


def _survey(archive: zipfile.ZipFile) -> bool:
    """Refuse what is too large from the bytes alone, since parsing is slow. Returns whether there are formulas."""
    parts = [each for each in archive.infolist() if not each.filename.startswith(("xl/media/", "docProps/thumb"))]
    require_within(sum(each.file_size for each in archive.infolist()), MAX_UNPACKED, "bytes when unpacked")
    others = tags = sheets = 0
    has_formulas = False
    for part in parts:
        xml = start_of(archive, part.filename, part.file_size + 1)
        if b"<!DOCTYPE" in xml[:100_000].replace(b"\0", b"") or b"<!ENTITY" in xml:
            raise FileError("it declares XML entities, which no spreadsheet does. Save it again as .xlsx or CSV.")
        if not part.filename.startswith("xl/worksheets/sheet"):
            others += len(xml) * (b"calcChain" not in xml[:300])
            require_within(others, _MAX_OTHER_PARTS, "bytes of text and styles")
            continue
        require_within(sheets := sheets + 1, 200, "sheets")
        require_within(xml.count(b"row "), _MAX_ROWS, "rows in a sheet")
        rows = xml.split(b"row ")
        filled = [count for row in rows if (count := row.count(b"</v>") + row.count(b"</is>"))]
        require_few(len(filled), "rows", slack=20)
        require_few(max(filled, default=0), "columns")
        require_within(tags := tags + xml.count(b"<") - 4 * sum(filled), 300_000, "XML elements besides values")
        require_within(sum(filled), MAX_SIDE**2, "cells")
        has_formulas |= b"<f" in xml or b":f>" in xml
    return has_formulas


def _entries(sheet: Any, formulas: Any, is_stale: bool, words: list[str], options: ReadOptions) -> list[Entry]:
    """The sheet's. Its cells that hold text are added to `words`, even if it cannot be read."""
    try:
        lines = _lines(sheet, formulas, is_stale, words)
        if not any(number(cell.replace(",", ".")) is not None for _, cells in lines for cell in cells):
            return []
        for _, cells in lines if options.decimal != "." else []:
            cells[:] = [
                cell.replace(",", ".") if "," in cell and number(cell, ",") is not None else cell for cell in cells
            ]
        return table_entries(lines, sheet.title, options.variable, unit="row")
    except HDualityError as error:
        return [refused(sheet.title, error)]


def _lines(sheet: Any, formulas: Any, is_stale: bool, words: list[str]) -> list[Line]:
    """The rows that have anything in them, as text.

    A program that writes formulas saves nothing or 0 with each. So a 0 is believed only if the workbook does not ask to
    be calculated, and another formula of the sheet has a value.
    """
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # some programs write wrong ones
    written = formulas.iter_rows() if formulas else repeat(())
    lines, faults, zero, has_value = list[Line](), list[FileError](), None, False
    for k, (row, sources) in enumerate(zip(sheet.iter_rows(), written, strict=False), start=1):
        require_within(k, _MAX_ROWS, "rows in a sheet")
        require_few(len(row), "columns", slack=100)
        words += [cell.value for cell in row if isinstance(cell.value, str)]
        for cell, source in zip(row, sources, strict=False):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                faults.append(_uncalculated(source.coordinate, "no saved value"))
            elif source.data_type == "f":
                zero, has_value = zero or (None if cell.value else source.coordinate), has_value or bool(cell.value)
        try:
            lines += [(k, cells)] if any(cells := [_text(cell) for cell in row]) else []
        except FileError as error:
            faults.append(error)
    if zero and (is_stale or not has_value):
        faults.append(_uncalculated(zero, "a saved value of 0 or nothing, as if it was never calculated"))
    if faults:
        raise faults[0]
    return lines


def _uncalculated(place: str, what: str) -> FileError:
    return FileError(
        f"cell {place} is a formula with {what}, and formulas are not evaluated. "
        "Recalculate the workbook in a spreadsheet and save it, or write the number."
    )


def _text(cell: Any) -> str:
    if cell.value is None or isinstance(cell.value, str):
        return plain(cell.value or "").strip()
    if type(cell.value) not in (int, float):
        kind = "a truth value" if isinstance(cell.value, bool) else "a date, which is what a typed 3/2 becomes"
        raise FileError(f"cell {cell.coordinate} is {kind}. Write the step as a decimal, or clear the cell.")
    return repr(cell.value)
