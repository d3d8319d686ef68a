"""Figures for a paper: one column wide, with typeset labels and embedded TrueType fonts. This loads Matplotlib."""

from __future__ import annotations

from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

STYLE: Any = {
    "font.size": 8, "axes.titlesize": 8, "figure.titlesize": 8, "legend.fontsize": 7, "xtick.labelsize": 7,
    "ytick.labelsize": 7, "lines.linewidth": 1.1, "lines.markersize": 3.5, "axes.linewidth": 0.6,
    "legend.columnspacing": 1.0, "legend.handlelength": 1.6, "pdf.fonttype": 42, "ps.fonttype": 42, "savefig.dpi": 300,
}  # fmt: skip


class PaperFigure(Figure):
    """It keeps `STYLE` whenever it is drawn or saved, and changes no setting of the user's."""

    def draw(self, renderer: Any) -> None:
        with rc_context(STYLE):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(STYLE):
            super().savefig(*arguments, **options)
