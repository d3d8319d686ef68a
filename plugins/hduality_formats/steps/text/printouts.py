"""The lines of a table apart from what programs and people put around them."""

import re
from dataclasses import dataclass, field

from hduality_formats.steps.cells import number
from hduality_formats.steps.grids import MAX_SIDE, require_few, require_within
from hduality_formats.steps.stacks import names_schedules
from hduality_formats.steps.text.asides import is_header
from hduality_formats.steps.text.labels import is_heading
from pepit_hduality.errors import FileError

_FACTOR = re.compile(r"([0-9.]+e[-+][0-9]+) +\*")
_RULE = re.compile(r"\|?(?: ?:?-{2,}:? ?\|)+(?: ?:?-{2,}:? ?)?|[-=*_ ]*[-=*_]{3}")
_SIZE = re.compile(r"([0-9]{1,5})(?:(?:[×x][0-9]{1,5})+|-element) [\w.]+[{(].*:")
_COMMENT = re.compile(r"(?:Name: .*)?dtype: \w+$|#+ |#$|%|//|\(\*.*\*\)$|#(?![A-Z/0]+[!?]|N/A|#)[^,;\t]|##+[^#,;\t]")
_PIECE = re.compile(r"Columns? ([0-9]{1,5})(?: (?:through|and) [0-9]+)?:?")
_SEPARATOR = re.compile(r"[\s,;|]+")
_ITEM = re.compile(r" *[-*•] [0-9][.0-9e/-]* *")
_SETTING = r"(?:N|n|T|L|R|mu|μ|kappa|κ|[rR]ate|[bB]ound|[oO]bjective|[hH]orizon|mu/L|μ/L)"
#: Titles that have numbers in them. The second kind is a title only above bare numbers.
_TITLE = re.compile(rf"julia>.*|>>.*|(?:.*[ ,(])?{_SETTING} ?[=:] ?[-+.0-9e/]+\)?[ ,;:.]*")
_ROW = re.compile(r"[-+]?[.0-9][-+.0-9e/]* *[,;\t|]|\|")
_COUNTED = re.compile(
    r"[^\W\d]{3}[^,;\t|]* (?:[(\[#]?[0-9]{1,4}[:.)\]]*|\w+ ?= ?[.0-9]+)|[0-9]{1,4}(?:-|[.)]? )[^\W\d]{4}.*"
)


@dataclass
class Printout:
    """Each key is a line's number.

    Attributes:
        lines: The table's, with its titles and header.
        titles: Those that are not to be cut into cells.
        factors: MATLAB's common factors.
        sizes: The numbers of rows that Julia announces.
    """

    lines: list[tuple[int, str]] = field(default_factory=list)
    titles: set[int] = field(default_factory=set)
    factors: dict[int, float] = field(default_factory=dict)
    sizes: dict[int, int] = field(default_factory=dict)
    separator: str | None = None


def printout(text: str) -> Printout:
    """Without comments, rules and empty lines, and with what MATLAB printed in pieces put together."""
    found, comments, in_a_row = Printout(), list[tuple[int, str]](), 0
    for k, line in enumerate(text.split("\n"), start=1):
        bare = line.strip()
        if bare == '""' and not (len(found.lines) < 5 and _has_heading_below(text, k)):
            raise FileError(f"line {k} is an empty cell, as pandas writes a missing step. Fill it in or delete it.")
        if not bare.strip(',;\t "') or (len(bare) < 9000 and _RULE.fullmatch(bare)):
            continue
        require_within(len(found.lines) + len(comments), 30 * MAX_SIDE, "lines")
        if _COMMENT.match(bare[:2000].lstrip('"')):
            comments.append((k, bare[:200].strip("#%/(*) ")))
        elif not found.lines and (declared := re.fullmatch(r'"?sep=(.)"?', line.strip(" "))):
            found.separator = declared[1]
        elif factor := _FACTOR.fullmatch(bare[:40]):
            found.factors[k] = float(number(factor[1]) or 0)
        else:
            if size := _SIZE.fullmatch(bare[:300]):
                found.sizes[k] = int(size[1])
            if size or (_TITLE.fullmatch(bare[:300]) and not _ROW.match(bare)):
                found.titles.add(k)
            in_a_row = 0 if k in found.titles or is_heading(_SEPARATOR.split(bare[:200])) else in_a_row + 1
            require_few(in_a_row, "rows", slack=20)
            found.lines.append((k, line if k in found.titles or " #" not in line else _without_remark(line)))
    if not found.lines:
        raise FileError("it holds no numbers. Put the steps in it.")
    for k, words in [each for each in comments if each[0] == found.lines[0][0] - 1]:
        if is_header(_SEPARATOR.split(words)) and not is_heading(_SEPARATOR.split(found.lines[0][1][:200])):
            found.lines.insert(0, (k, words))  # as numpy.savetxt writes a header
    _add_titles(found, [each for each in comments if each[1] and each[0] < found.lines[-1][0]])
    found.lines = _joined(found.lines)
    if all(_ITEM.fullmatch(line[:100]) for _, line in found.lines[1:] or found.lines):
        found.lines = [(k, line.lstrip()[2:] if _ITEM.fullmatch(line[:100]) else line) for k, line in found.lines]
    return found


def _has_heading_below(text: str, k: int) -> bool:
    return any(line.strip('" ') and is_heading([line]) for line in text[:5000].split("\n")[k : k + 1])


def _without_remark(line: str) -> str:
    return re.sub(r"(?<=[0-9.]) {1,40}# .*", "", line, count=1)


def _add_titles(found: Printout, comments: list[tuple[int, str]]) -> None:
    """Comments such as N = 2 and N = 3 set schedules apart."""
    for (k, line), (_, below) in zip(found.lines, found.lines[1:], strict=False):
        if _COUNTED.fullmatch(line.strip()[:300]) and not re.search(r"[0-9]\.[0-9]", line.partition("=")[0]):
            found.titles |= {k} if re.match(r"\s*[-+.0-9]", below) and not _PIECE.fullmatch(line.strip()) else set()
    named = [(k, f"{text}:") for k, text in comments if names_schedules([text]) or re.search(r"\bN ?= ?[0-9]", text)]
    if len(named) > 1 and named[0][0] < found.lines[0][0] < named[-1][0]:
        found.lines = sorted(found.lines + named)
        found.titles |= {k for k, _ in named}


def _joined(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """With each run of "Columns 8 through 14" beside the columns before it."""
    joined, start, at, heading = list[tuple[int, str]](), 0, None, 0

    def require(is_whole: bool) -> None:
        if not is_whole:
            raise FileError(
                f"line {heading}: the matrix was printed in pieces that do not fit together. "
                "Copy all of them, or save it with writematrix."
            )

    for k, line in lines:
        piece = _PIECE.fullmatch(line.strip()[:50])
        if at is not None and (piece or line.strip()[0].isalpha()):
            require(at == len(joined))
            at = None
        if piece and piece[1] == "1":
            start, heading = len(joined), k
        elif piece:
            at, heading, is_first = start, k, not heading
            require(not is_first and start < len(joined) and len(joined[start][1].split()) == int(piece[1]) - 1)
        elif at is None:
            joined.append((k, line))
        else:
            require(at < len(joined))
            joined[at], at = (joined[at][0], f"{joined[at][1]} {line}"), at + 1
    require(
        at in (None, len(joined))
        and (not heading or sum(bool(_PIECE.fullmatch(line.strip()[:50])) for _, line in lines) > 1)
    )
    return joined
