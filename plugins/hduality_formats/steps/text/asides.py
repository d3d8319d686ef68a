"""What a table holds beside its steps: parameters of the class, notes, and an index that is not its first column."""

import re
from itertools import takewhile
from typing import TypeAlias

from hduality_formats.steps.cells import counts, is_label, number
from hduality_formats.steps.entries import INDEX, Entry, given
from hduality_formats.steps.grids import MAX_ENTRIES, require_within
from hduality_formats.steps.parameters import parameter_name

#: A line's number, and its cells.
Line: TypeAlias = tuple[int, list[str]]

_STEPS = re.compile(r"h|steps?|step[ _]?sizes?|alpha|gamma", re.IGNORECASE)
_NOTES = re.compile(r"(?:note|comment|remark|description|annotation)s?", re.IGNORECASE)


def column(lines: list[Line], j: int = 0) -> list[str]:
    """With an empty cell for each row that stops before it."""
    return [cells[j] if j < len(cells) else "" for _, cells in lines]


def is_header(words: list[str]) -> bool:
    """Whether they are all usual names of columns, and so no sentence."""
    usual = (_STEPS.fullmatch(each) or INDEX.fullmatch(each) for each in words)
    return bool(words) and all(known or parameter_name(each) for known, each in zip(usual, words, strict=True))


def without_parameters(lines: list[Line], decimal: str, aligned: bool) -> tuple[list[Line], list[Entry]]:
    """Each cell such as L has its values to the right, or else below. They are taken out if they are all the same."""
    found, gone, count = list[Entry](), set[tuple[int, int]](), 0
    for at, (k, cells) in enumerate(lines):
        for j, word in enumerate(cells if re.search("[lLuUkKμκ]", "".join(cells)) else []):
            if not parameter_name(word):
                continue
            require_within(count := count + 1, MAX_ENTRIES, "cells that name L or mu")
            right = takewhile(lambda cell: number(cell, decimal) is not None, cells[j + 1 :])
            if not (places := [(at, i) for i, _ in enumerate(right, start=j + 1)]):
                places = _below(lines, at, j, decimal, aligned)
            values = list(dict.fromkeys(number(lines[row][1][i], decimal) for row, i in places))
            if aligned and not is_header(cells) and (len(values) > 1 or (len(places) == 1 and places[0][0] > at)):
                continue  # a word of a title
            found += [given(word, [values], k, minor=True)] * bool(values)
            # Under N, L, mu, the rest of the one row of values would pass for the first step.
            others = [each for each in cells if each and not parameter_name(each)]
            is_record = len(places) == 1 and at < places[0][0] < len(lines) - 1 and others
            if len(values) == 1 and not (is_record and not any(map(_STEPS.fullmatch, others))):
                gone |= {(at, j), *places}
    if not gone:
        return lines, found
    # A column goes as a whole if nothing else is in it. Elsewhere the cell stays, empty, to keep the others in place.
    kept = [
        (k, ["" if (at, j) in gone else cell for j, cell in enumerate(cells)]) for at, (k, cells) in enumerate(lines)
    ]
    if aligned:
        kept = [(k, [cell for cell in cells if cell]) for k, cells in kept]
    else:
        empty = {j for j in {j for _, j in gone} if not any(column(kept, j))}
        kept = [(k, _without(cells, empty)) for k, cells in kept]
    return [line for line in kept if any(line[1])], found


def _below(lines: list[Line], at: int, j: int, decimal: str, aligned: bool) -> list[tuple[int, int]]:
    """The numbers under a cell, up to a word, or to another number that is set off."""
    places = list[tuple[int, int]]()
    for row in range(at + 1, len(lines)):
        k, cells = lines[row]
        i = j + (aligned and len(cells) == len(lines[at][1]) + 1)  # there is no word above an index
        if not any(cells[i : i + 1]):
            continue
        is_new = places and cells[i] != lines[places[0][0]][1][places[0][1]]
        if number(cells[i], decimal) is None or (is_new and k > lines[places[-1][0]][0] + 1):
            break
        places.append((row, i))
    return places


def without_asides(
    lines: list[Line], header: list[str] | None, decimal: str, aligned: bool
) -> tuple[list[Line], list[str] | None]:
    """Without the columns of notes, and without one that its header calls an index."""
    width = max(j + 1 for _, cells in lines for j, cell in enumerate(cells) if cell)
    if width == 1 or (aligned and len(header or []) != width):
        return lines, header
    words = [*(header or []), *[""] * width]
    gone = {j for j in range(width) if _NOTES.fullmatch(words[j])}
    indexed = counts(column(lines), decimal) or all(map(is_label, column(lines)))
    # A word in place of a triangle's entry is a slip. So is a title such as "2024, results".
    height = len(lines) - (number(column(lines, int(indexed))[0], decimal) == 0)
    for j in range(1, width):
        if (rows := [i for i, cell in enumerate(column(lines, j)) if cell]) and all(
            is_label(lines[i][1][j]) for i in rows
        ):
            in_triangle = height == width - indexed and rows[0] >= j - indexed
            in_title = not words[j] and rows == [0] and (len(lines) == 1 or column(lines)[0].isdigit())
            gone |= set() if in_triangle or in_title or (aligned and not words[j]) else {j}
    if width - len(gone) > 1:
        gone.update([j for j in range(width) if INDEX.fullmatch(words[j]) and counts(column(lines, j), decimal)][:1])
    if len(gone) == width or not any(any(_without(cells, gone)) for _, cells in lines):
        return lines, header
    return [(k, _without(cells, gone) or [""]) for k, cells in lines], header and _without(header, gone)


def _without(cells: list[str], columns: set[int]) -> list[str]:
    return [cell for j, cell in enumerate(cells) if j not in columns] if columns else cells
