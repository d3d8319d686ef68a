"""How objects show themselves. The layout lives in `presentation`, which is loaded on first use."""


class Displayed:
    """Gives a class its plain-text report and its notebook view."""

    __slots__ = ()

    def __str__(self) -> str:
        from pepit_hduality.presentation.report import report

        return report(self)

    def _repr_markdown_(self) -> str:
        from pepit_hduality.presentation.notebook import markdown

        return markdown(self)
