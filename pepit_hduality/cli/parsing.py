"""From the text of options to numbers, setups and settings."""

from dataclasses import fields
from fractions import Fraction
from typing import Any

from pepit_hduality.errors import InputError, unknown_name
from pepit_hduality.kernel.floats import Number
from pepit_hduality.plugging.oracles import setting_name, settings_by_name
from pepit_hduality.problems.criteria import Criterion, Setup
from pepit_hduality.problems.settings import Setting, SmoothConvex
from pepit_hduality.problems.sums import Sum


def parse_number(text: str, what: str) -> Number:
    """A fraction p/q stays exact; a decimal becomes a float."""
    try:
        return Fraction(text) if "/" in text else int(text) if text.isdecimal() else float(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{what} must be a number such as 0.1 or 1/11, not {text!r}.") from None


def parse_setup(text: str) -> Setup:
    """A name such as DS, or two criteria around a colon, each a letter or yy,ys,ss,w."""

    def criterion(part: str) -> Criterion | str:
        if "," not in part:
            return part
        if part.count(",") != 3:
            raise InputError(f"A general criterion is four numbers, yy,ys,ss,w, not {part!r}.")
        yy, ys, ss, weight = (parse_number(each, "A criterion's coefficient") for each in part.split(","))
        return Criterion([[yy, ys], [ys, ss]], weight)

    first, colon, last = text.partition(":")
    return Setup(criterion(first), criterion(last)) if colon else Setup(text)


def parse_parameters(given: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE, where the value is a number or a list of them with commas."""
    parameters: dict[str, Any] = {}
    for name, equals, text in (each.partition("=") for each in given or []):
        if not equals:
            raise InputError(f"--param takes NAME=VALUE, as in step=1.5, not {name!r}.")
        values = [parse_number(each, f"--param {name}") for each in text.split(",")]
        parameters[name] = values if len(values) > 1 else values[0]
    return parameters


def parse_setting(name: str | None, usual: Setting | None = None, **given: str | None) -> Setting:
    """The setting that the options describe. For a sum, they describe its first term.

    Args:
        usual: That of the catalog method, which decides when nothing else does.
        given: L, mu, factor, beta and step.
    """
    values = {key: parse_number(text, _flag(key)) for key, text in given.items() if text is not None}
    if name is None:
        usual = usual or SmoothConvex()
        implicit = "proximal" if usual.kind == "function" else "resolvent"
        hints = {"L": "smooth-convex", "factor": "contraction", "beta": "cocoercive", "step": implicit}
        name = next((hint for key, hint in hints.items() if key in values and usual.is_plain), setting_name(usual))
    first, *others = name.split("+")
    return Sum(_term(first, values), *(_term(each, {}) for each in others))


def _term(name: str, values: dict[str, Number]) -> Setting:
    if name not in (settings := settings_by_name()):
        raise unknown_name("setting", name, settings)
    if name == "contraction" and "mu" in values and "factor" not in values:
        if not 0 <= (mu := values.pop("mu")) < 1:
            raise InputError(f"For a contraction, --mu must be at least 0 and less than 1, not {mu}.")
        values["factor"] = (1 - mu) / (1 + mu)
    cls: Any = settings[name]
    accepted = [field.name for field in fields(cls) if field.compare]
    for key in values.keys() - accepted:
        raise InputError(f"The setting {name} takes {' and '.join(map(_flag, accepted))}, not {_flag(key)}.")
    setting: Setting = cls(**{key: values.get(key, 0 if key == "mu" else 1) for key in accepted})
    return setting


def _flag(key: str) -> str:
    return "--prox-step" if key == "step" else f"--{key}"
