"""Tables: CSV and TSV as spreadsheets and pandas save them, and matrices as programs print them.

`csv` cuts the cells. Its `Sniffer` is not used: it gives up on a triangle, and on a table under a title.
"""

import csv
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from hduality_formats.steps.cells import SAY_DECIMAL, is_label, number
from hduality_formats.steps.entries import Entry, refused
from hduality_formats.steps.grids import MAX_SIDE, Grid, require_few
from hduality_formats.steps.parameters import parameter_name
from hduality_formats.steps.shapes import method_from
from hduality_formats.steps.text.asides import is_header
from hduality_formats.steps.text.printouts import Printout, printout
from hduality_formats.steps.text.tables import table_entries
from pepit_hduality import Method
from pepit_hduality.errors import FileError, HDualityError
from pepit_hduality.plugging.reading import ReadOptions

_LABELLED = re.compile(r"([^\W\d][^,;\t|\"]{0,80}|[0-9]{1,4} ?)[:=][ \t]*(?=[-+.0-9])")


def entries(text: str, options: ReadOptions) -> list[Entry]:
    """Try each separator and decimal mark that could apply. They must not give different methods."""
    content = printout(text)
    data = [(k, line) for k, line in content.lines if k not in content.titles] or content.lines
    readings = [_reading(content, *each, options) for each in _dialects(data, content.separator, options.decimal)]
    whole = [found for found in readings if all(each.is_readable for each in found)]
    if whole and (len(whole) > 1 or whole[0] is not readings[0]):
        whole = _distinct(whole, options)
    if len(whole) > 1:
        raise FileError(
            f"it is ambiguous: its commas could separate cells or mark decimals, and both give a method. {SAY_DECIMAL}"
        )
    return [*whole, *readings][0]


def _reading(content: Printout, separator: str, decimal: str, options: ReadOptions) -> list[Entry]:
    try:
        lines = [(k, [line.strip()] if k in content.titles else _cells(line, separator)) for k, line in content.lines]
    except FileError as error:
        return [refused(None, error, content.lines[0][0])]
    found = table_entries(lines, None, options.variable, decimal, aligned=separator == " ")
    found, parameters = [each for each in found if not each.minor], [each for each in found if each.minor]
    stops = [each.line for each in found[1:]] + [content.lines[-1][0] + 1]
    return parameters + [
        replace(each, read=partial(_as_printed, each, range(each.line * bool(k), stop), content))
        for k, (each, stop) in enumerate(zip(found, stops, strict=False))
    ]


def _as_printed(entry: Entry, lines: range, content: Printout) -> Grid:
    """With the common factor that MATLAB printed above it, and of the size that Julia did."""
    rows = entry.rows
    for k, factor in content.factors.items():
        if k in lines:
            rows = [[cell and cell * factor for cell in row] for row in rows]
    for k, height in content.sizes.items():
        if k in lines and height != len(rows):
            raise FileError(f"line {k} announces {height} rows, but {len(rows)} follow. Copy the printout in full.")
    return rows


def _distinct(readings: list[list[Entry]], options: ReadOptions) -> list[list[Entry]]:
    """Those that give methods, each once."""
    methods: dict[tuple[Method, ...], list[Entry]] = {}
    for found in readings:
        for sign in ("minus", "plus"):
            with suppress(HDualityError):
                signed = replace(options, sign=sign)
                methods.setdefault(tuple(method_from(each.rows, signed)[0] for each in found if not each.minor), found)
                break
    return list(methods.values())


def _dialects(lines: list[tuple[int, str]], declared: str | None, decimal: str | None) -> list[tuple[str, str]]:
    """The likeliest first. Titles and headers may hold any punctuation, so the lower half decides."""
    lower = [line[:2000] for _, line in lines[len(lines) // 2 :]]
    lower = [line for line in lower if not re.search(r"[a-zA-Z]{2}[^0-9]*$", line[-200:])] or lower
    sample = "\n".join(_LABELLED.sub("", line, count=1).strip(" ").removesuffix(";") for line in lower)
    unquoted = re.sub(r'"[^"\n]*"', lambda cell: "" if is_label(cell[0][1:-1]) and " " in cell[0] else cell[0], sample)
    found = [declared] if declared else [each for each in "\t;|" if each in unquoted][:1]
    found = found or [each for _, line in lines if (each := _separator_beside_word(line[:200]))][:1]
    spaced = re.search(r"[0-9⋅.] +[-+.0-9⋅]", sample) is not None
    if not found:
        found = [" ", ","] if spaced else ["," if "," in sample else " ", " "]
    has_commas = re.search(r"[0-9],[0-9]", sample) and found[0] != ","
    marks = decimal or (",." if has_commas else ".,")
    dialects = [(separator, mark) for separator in dict.fromkeys(found) for mark in marks]
    quoted = '"' in sample
    return [each for each in dialects if each != (",", ",") or quoted] or dialects


def _separator_beside_word(line: str) -> str | None:
    """That of a line which can only be cells: a usual header, a parameter with its value, or a step with a note."""
    for separator in "\t;,":
        first, *others = cells = [cell.strip(' "') for cell in line.split(separator)]
        if not others:
            continue
        is_noted = number(first.replace(",", ".")) is not None and any(map(is_label, others))
        if is_noted or is_header([*filter(None, cells)]) or parameter_name(first):
            return separator
    return None


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip(" ") if separator == ";" else line.strip(" ").removesuffix(";")
    label = _LABELLED.match(line)
    if label and not re.search(r"[a-zA-Z]{2}", line[label.end() : label.end() + 200]):
        return [label[1].strip(), *_cells(line[label.end() :], separator)]
    if separator == " ":
        cells = [cell.strip('"') for cell in line.split(None, 2 * MAX_SIDE)]
    else:
        require_few(line.count(separator) // 2, "columns", slack=100)
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except (csv.Error, ValueError, TypeError) as error:
            raise FileError(f"it is not a table ({error}). Save it as CSV.") from None
    require_few(len(cells), "columns", slack=100)
    return [cell.strip() for cell in cells]
