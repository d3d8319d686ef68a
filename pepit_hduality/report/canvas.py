"""What all pictures share. Matplotlib is loaded only when one is drawn."""

import io
import textwrap
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ParamSpec

from pepit_hduality.errors import InputError
from pepit_hduality.model.general_problem import method_problem

P = ParamSpec("P")

BLUE, ORANGE, RED = "#1f6fb4", "#e08214", "#c0182b"

#: The width of a column, in inches.
COLUMN = 3.4


def styled(draw: Callable[P, Any]) -> Callable[P, Any]:
    """For a function that makes a picture."""

    @wraps(draw)
    def in_style(*arguments: P.args, **options: P.kwargs) -> Any:
        from matplotlib import rc_context

        from pepit_hduality.report.figures import STYLE

        with rc_context(STYLE):
            return draw(*arguments, **options)

    return in_style


def new_figure(title: str, height: float, width: float = COLUMN) -> Any:
    """An empty figure. The title is plain text."""
    from pepit_hduality.report.figures import PaperFigure

    figure: Any = PaperFigure(figsize=(width, height), dpi=200, layout="constrained")
    if title:
        figure.suptitle(wrapped(title, width), parse_math=False)
    figure._repr_png_ = partial(picture_bytes, figure, "png", dpi=200)  # notebooks then show it without pyplot
    return figure


def wrapped(text: str, width: float = COLUMN) -> str:
    """In lines that fit that width."""
    return "\n".join(textwrap.fill(line, int(15 * width)) for line in text.splitlines())


def picture_bytes(figure: Any, format: str, dpi: int = 300) -> bytes:
    """The content of a picture file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=dpi)
    return buffer.getvalue()


def require(value: object, kind: type) -> None:
    """Refuse to draw the wrong kind of result."""
    method_problem(value, "This picture")
    if not isinstance(value, kind):
        verb = "dualize" if kind.__name__ == "DualPair" else "worst_case"
        raise InputError(
            f"This picture needs a {kind.__name__}, which hd.{verb}() gives. Pass it the problem or the model."
        )
