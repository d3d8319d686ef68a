"""`best-known`: for each setup, the best method that is known, and whether a published lower bound matches it."""

from dataclasses import dataclass

from hduality_catalog import best_smooth, fixed_point
from hduality_catalog.family import Family, Known
from hduality_catalog.minimization import positive_mu
from pepit_hduality import Method, Setting, Setup
from pepit_hduality.errors import InputError

SETUPS = ("DS", "SG", "DG", "DD", "GG", "SS", "GS", "SD", "GD")

#: Titles with μ = 0, and with μ > 0.
_TITLES = {
    ("function", "DS"): ("OGM", None), ("function", "SG"): ("OGM-G", None),
    ("function", "DG"): ("the lemniscate method", "ITEM-DG"), ("function", "GD"): (None, "ITEM-GD"),
    ("function", "DD"): ("gradient descent", "ITEM"), ("function", "GG"): ("gradient descent", "ITEM-GG"),
    ("function", "SS"): ("gradient descent", "ITEM-f"),
    ("operator", "DG"): ("OHM", "OHM"), ("operator", "DD"): ("Picard iteration",) * 2,
    ("operator", "GG"): ("Picard iteration",) * 2,
}  # fmt: skip

#: By kind, setup and whether μ > 0, the source of a lower bound that the rate meets.
_LOWER_BOUNDS = {
    ("function", "DS", False): "Drori 2017",
    ("function", "DD", True): "Drori and Taylor 2022",
    ("operator", "DG", False): "Park and Ryu 2022",
    ("operator", "DG", True): "Park and Ryu 2022",
}


def _stated(setting: Setting, setup: object) -> str:
    setup = ("DS" if setting.kind == "function" else "DG") if setup is None else setup
    name: str | None = getattr(Setup(setup) if isinstance(setup, str) else setup, "name", None)
    if not setting.is_plain:
        raise InputError(
            f"The best known methods are for one smooth or contractive oracle, not {setting}. For f + h, try optista."
        )
    if name is None or (setting.kind == "operator" and "S" in name):
        allowed = [each for each in SETUPS if setting.kind == "function" or "S" not in each]
        raise InputError(f"For {setting}, a best method is known in the setups {', '.join(allowed)}. Name one of them.")
    return name


def steps(n_steps: int, setting: Setting, setup: object = None) -> Method:
    """The method, under its own name if it has one. The default setup is DS, or DG for an operator."""
    name = _stated(setting, setup)
    own = _TITLES.get((setting.kind, name), (None, None))[setting.strong]
    title = own or f"the best known method for ({name[0]},{name[1]})"
    if setting.kind == "operator":
        return fixed_point.best(n_steps, setting, name).method(title)
    return best_smooth.steps(name, n_steps, setting.normalized_mu).method(title)


def known(n_steps: int, setting: Setting, setup: object = None) -> Known:
    """Its rate and certificate."""
    name = _stated(setting, setup)
    if setting.kind == "operator":
        return fixed_point.best_known(n_steps, setting, name)
    return best_smooth.known(name, n_steps, setting.normalized_mu)


@dataclass(frozen=True)
class BestKnown(Family):
    """It has a method for each of `setups`."""

    setups: tuple[str, ...] = SETUPS

    def rate(self, n_steps: int, setting: Setting, setup: str) -> float:
        """The closed form's τ, with no check."""
        return known(n_steps, setting, setup).tau

    def lower_bound(self, setting: Setting, setup: str) -> str | None:
        """Who showed that no method does better, if anyone has."""
        return _LOWER_BOUNDS.get((setting.kind, setup, setting.strong))


def named(name: str, setup: str, strong: bool) -> Family:
    """The family that is best in one setup, on strongly convex functions or on merely convex ones."""
    title = str(_TITLES["function", setup][strong])

    def mu(setting: Setting) -> float:
        return positive_mu(setting, title) if strong else 0.0

    def closed_form(n_steps: int, setting: Setting) -> Known | None:
        applies = setting.kind == "function" and mu(setting) == setting.normalized_mu
        return best_smooth.known(setup, n_steps, mu(setting)) if applies else None

    return Family(name, title, setup, "function", lambda n, each: best_smooth.steps(setup, n, mu(each)), closed_form)
