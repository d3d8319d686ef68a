"""Pieces of LaTeX. A user's name enters only through `escaped`."""

import re
import unicodedata
from collections.abc import Iterable

from pepit_hduality.report.naming import printable

PREAMBLE = r"""\documentclass{article}
\usepackage[margin=3cm]{geometry}
\usepackage{amsmath,longtable}
\setlength{\parindent}{0pt}
\allowdisplaybreaks
\begin{document}"""

_SMALL = r"\small\renewcommand{\arraystretch}{1.2}"

#: pylatexenc writes the other characters with commands that need more fonts or packages than a paper may have.
_IN_BASIC_FONTS = re.compile(r"(?![ÐÞðþĄąĐđĘęĮįŉŊŋŲų])[ -~À-ÖØ-öø-žΑ-ΡΣ-Ωα-ω–—‘’“”…−≤≥]")


def escaped(text: str) -> str:
    """Text that stays text. What pdfLaTeX may have no glyph for is spelt out."""
    from pylatexenc.latexencode import unicode_to_latex

    plain = (
        each if _IN_BASIC_FONTS.match(each) else f"[{unicodedata.name(each, 'unknown').split()[-1].lower()}]"
        for each in text
    )
    return str(unicode_to_latex("".join(plain))).replace("|", r"\textbar{}")  # which would print as a dash


def cautioned(cautions: Iterable[str]) -> list[str]:
    """A paragraph for each."""
    return [f"\nCaution: {escaped(printable(each) or '')}\n" for each in cautions]


def table(header: list[str], rows: Iterable[list[str]], stacks: int = 1) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(f"${cell}$" if cell else "" for cell in cells) + r" \\"

    lines, columns = list(map(line, rows)), "|".join(["r" * (len(header) // stacks)] * stacks)
    if len(lines) <= 12:
        return "\n".join(
            [
                rf"\begin{{center}}{_SMALL}\begin{{tabular}}{{{columns}}}",
                line(header) + r" \hline",
                *lines,
                r"\end{tabular}\end{center}",
            ]
        )
    top = rf"{{{_SMALL}\setcounter{{LTchunksize}}{{500}}\begin{{longtable}}{{{columns}}}"
    return "\n".join([top, line(header) + r" \hline\endhead", *lines, r"\end{longtable}}"])


def display(formula: str) -> str:
    return f"\\[\n{formula}\n\\]"
