"""Code or a log, cut into statements whose outermost brackets are known.

`ast` cannot do this: it parses only Python, and would take MATLAB's two steps [1 -2] for a subtraction.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hduality_formats.steps.grids import MAX_SIDE, require_within
from pepit_hduality.errors import FileError

#: Stands for a bracketed group in a statement's outline. Decoded text has no control characters.
GROUP = "\0"

_MAX_PIECES, _MAX_DEPTH = 60_000, 30
_BLOCKS = {"(*": "*)", "#=": "=#", "%{": "%}", "/*": "*/", '"""': '"""', "'''": "'''"}
_ASIDE = re.compile(
    r"""\(\*|#=(?!=)|%\{ *\n|/\*|""{2}|''{2}|#.*|%(?![):]).*|"[^"\n]{0,200}"|'(?<![\w\])}.']')[^'\n]{0,200}'"""
    r"|//(?<![^\n]//).*|//(?<=[;,] //).*"
)
_WRAPPED = re.compile(r"\b(?:(?:np|numpy)\.)?(?:[fF]loat(?:32|64)?|int(?:32|64)|S|mpf|big)\('?([-+.0-9e/]{1,60})'?\)")
_FRACTION = re.compile(r"\b(?:\w{1,9}\.)?(?:Fraction|Rational)[(\[](-?[0-9]{1,400}), ?([0-9]{1,400})[)\]]")
_BRACKET, _MARK = re.compile(r"[\[\](){}]"), re.compile(r"[\[({;\n]")


class Group(NamedTuple):
    """Text from a bracket to its partner, and the line that it starts on."""

    text: str
    line: int


class Statement(NamedTuple):
    """What stands between two line ends or semicolons outside all brackets."""

    outline: str
    groups: list[Group]
    line: int
    last_line: int


def without_comments(text: str) -> str:
    """The code, on the same lines, with numbers such as Fraction(3, 2) written plainly."""
    pieces, at = list[str](), 0
    blocks = {opening: (closing, text.rfind(closing)) for opening, closing in _BLOCKS.items() if opening[-1] in text}
    has_asides = any(each in text for each in ("#", "%", "*", '"', "'", "//"))
    while has_asides and (found := _ASIDE.search(text, at)):
        require_within(len(pieces) // 2, _MAX_PIECES, "comments and strings")
        aside, stop = found[0], found.end()
        if aside.strip() in blocks:
            closing, last = blocks[aside.strip()]
            if stop <= last:
                stop = text.find(closing, stop) + len(closing)
                aside = " " + "\n" * text.count("\n", found.start(), stop)
        elif aside[0] not in "\"'":
            aside = ""
        elif not re.fullmatch(r".\[[-+.0-9].*\].", aside):  # a list in a CSV cell keeps its brackets
            aside = re.sub(r"[\[\](){};]", " ", aside)
        pieces += [text[at : found.start()], aside]
        at = stop
    code = "".join([*pieces, text[at:]])
    if "\\" in code:
        code = code.replace("\\left", "").replace("\\right", "").replace("\\{", "{").replace("\\}", "}")
    require_within(code.count("("), MAX_SIDE**2 + _MAX_PIECES, "brackets")
    if "Fraction" in code or "Rational" in code:
        code = _FRACTION.sub(r"\1/\2", code)
    if any(each in code for each in ("loat", "int32", "int64", "S(", "mpf(", "big(")):
        code = _WRAPPED.sub(r"\1", code)
    require_within(sum(map(code.count, "[({")), _MAX_PIECES, "brackets")
    return code.replace("$", " ")


def statements(code: str, line: int = 1) -> Iterator[Statement]:
    """Each statement that is not blank."""
    outline, groups, at, first = "", list[Group](), 0, line
    for _ in range(3 * _MAX_PIECES):
        mark = _MARK.search(code, at)
        outline += code[at : mark.start() if mark else None]
        if mark and mark[0] in "[({":
            at = _closing(code, mark.start(), line)
            groups.append(Group(code[mark.start() : at], line))
            outline, line = outline + GROUP, line + groups[-1].text.count("\n")
            continue
        if outline.strip():
            yield Statement(outline.strip(), groups, first, line)
        if not mark:
            return
        at, line = mark.end(), line + (mark[0] == "\n")
        outline, groups, first = "", [], line
    require_within(3 * _MAX_PIECES, _MAX_PIECES, "lines and statements")


def _closing(code: str, start: int, line: int) -> int:
    """Just past the partner of the bracket there. A round bracket in prose may have none, and ends with its line."""
    depth = 0
    for found in _BRACKET.finditer(code, start):
        depth += 1 if found[0] in "[({" else -1
        require_within(depth, _MAX_DEPTH, "levels of brackets")
        if not depth:
            return found.end()
    rest = code[start : start + 300].partition("\n")[0]
    if re.fullmatch(r"\([^\[{(]*[a-zA-Z]{3}[^\[{(]*", rest):
        return start + len(rest)
    raise FileError(f"line {line}: the bracket in {rest!r:.30} is not closed. Is the file whole?")
