"""Bounds against N as a LaTeX table, with a column for each method. A long one needs longtable."""

import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from hduality_formats.publishing.tex_text import PREAMBLE, escaped
from pepit_hduality.report.comparisons import Curve, cautions, curves, is_comparison, listed
from pepit_hduality.report.hypotheses import typeset
from pepit_hduality.report.statements import as_text, decimal, outward

DIGITS = 6

#: The characters that fit across a table and across the head of a column, and the rows that fit in a float.
WIDTH, HEAD, ROWS = 66, 14, 30


def or_table(write: Callable[..., str], whole: bool) -> Callable[..., str]:
    """A writer of single results that takes a collection too, and gives its table: alone, or in a `whole` document."""

    def either(obj: object, **options: Any) -> str:
        if not is_comparison(obj):
            return write(obj, **options)
        text = table(obj, **options)
        return f"{PREAMBLE}\n{text}\\end{{document}}\n" if whole else text

    return either


def table(results: object, prefix: str | None = None) -> str:
    """With a prefix, it has the label PREFIX:rates. Columns that do not fit go below the others."""
    found = curves(results)
    counts, blocks = sorted({n for each in found for n in each.values}), list(_blocks(found))
    caption = rf"\caption[Bounds against $N$]{{{_caption(found)}}}" + rf"\label{{{prefix}:rates}}" * bool(prefix)
    is_long = len(blocks) * (len(counts) + 3) > ROWS + 3
    lines = [r"{\small\LTcapwidth=\linewidth"] if is_long else [r"\begin{table}[htbp]\centering\small", caption]
    kind = "longtable" if is_long else "tabular"
    for index, block in enumerate(blocks):
        head = " & ".join([r"\hline\noalign{\smallskip} $N$", *map(_head, block)]) + r" \\ \hline\noalign{\smallskip}"
        lines.append(rf"\par\medskip\begin{{{kind}}}{{r{'l' * len(block)}}}")
        lines += [caption + r" \\", head + r"\endfirsthead"] * (is_long and not index) + [head + r"\endhead" * is_long]
        lines += [" & ".join([f"${n}$", *(_cell(each, n) for each in block)]) + r" \\" for n in counts]
        lines.append(rf"\hline\end{{{kind}}}" + r"\addtocounter{table}{-1}" * (is_long and index > 0))
    opening = "% Written by pepit-hduality." + r" It needs \usepackage{longtable}." * is_long
    return "\n".join([opening, *lines, "}" if is_long else r"\end{table}", ""])


def _caption(found: list[Curve]) -> str:
    bounds = [each for each in found if each.kind != "formula"]
    claims, sentences = dict.fromkeys(each.claim for each in bounds), []
    for claim in claims:
        names = listed([each.name for each in bounds if each.claim == claim])
        what = f"${claim.measured}$ given ${claim.given}$, on {typeset(claim.about)}" if claim.about else "the metric"
        sentences.append((f"For {escaped(names)}: upper" if len(claims) > 1 else "Upper") + f" bounds on {what}.")
    closed = any(each.kind == "formula" for each in found)
    sentences.append("Bounds are rounded up" + ", and values of formulas to the nearest" * closed + ".")
    return "\n".join([*sentences, *map(escaped, cautions(found))])


def _head(curve: Curve) -> str:
    lines = (f"{{{escaped(each)}}}" for each in textwrap.wrap(curve.name, HEAD))
    return f"${curve.latex}$" if curve.latex else r"\begin{tabular}[b]{@{}l@{}}" + r"\\".join(lines) + r"\end{tabular}"


def _cell(curve: Curve, n: int) -> str:
    if (value := curve.values.get(n)) is None:
        return "--"
    return f"${decimal(value, DIGITS) if curve.kind == 'formula' else outward(value, digits=DIGITS)}$"


def _blocks(found: list[Curve]) -> Iterator[list[Curve]]:
    block, used = list[Curve](), 0
    for curve in found:
        head = len(as_text(curve.latex)) or max(map(len, textwrap.wrap(curve.name, HEAD)), default=0)
        width = 3 + max(head, *(len(_cell(curve, n).replace(r" \times 10^", "x1")) - 2 for n in curve.values))
        if block and used + width > WIDTH:
            yield block
            block, used = [], 0
        block, used = [*block, curve], used + width
    yield block
