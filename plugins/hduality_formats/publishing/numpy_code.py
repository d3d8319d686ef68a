"""A method as a standalone NumPy function."""

from hduality_formats.publishing.python_loops import sum_loop, term_variables
from hduality_formats.publishing.python_text import header, indented, loop
from hduality_formats.publishing.subject import Subject, subject_of
from pepit_hduality import Cocoercive, Contraction, LipschitzMonotone, Proximal, SmoothConvex
from pepit_hduality.problems.settings import Setting

TEMPLATE = '''{header}

import numpy as np

NAME = {name}

{coefficients}


def method({oracle}, start{parameters}):
    """Return the last iterate. {explanation}"""
    y = np.asarray(start)
    y = y.astype(np.promote_types(y.dtype, float))  # lower precision can miss the guarantee
{before}
    {loop}
{update}
    return y
'''


def write(obj: object, setting: Setting | None = None) -> str:
    """A module with one function, `method(oracle, start)`."""
    subject = subject_of(obj, setting)
    if subject.method.is_plain:
        oracle, parameters, answer, explanation = _oracle(subject.setting)
        explanation = "The steps are in units of 1/L." if subject.bare else explanation
        coefficients, before, first, update = loop(subject, "np.zeros_like(y)")
        update.insert(0, f"s = {answer}")
    else:
        names, unit = _oracle_names(subject), float(subject.setting.answer_unit)
        coefficients, before, first, update = sum_loop(
            subject.method,
            "np.zeros_like(y)",
            lambda index, point: f"np.asarray({names[index]}({point}.copy()))",
            lambda index, point, step: f"np.asarray({names[index]}({point}.copy(), {step}))",
        )
        oracle, parameters = "oracles" if len(names) > 1 else names[0], f", L={unit!r}"
        explanation = f"The oracles are ({', '.join(names)}). " * (len(names) > 1) + "A prox takes (point, step)."
        before[:0] = [f"{', '.join(names)} = oracles"] * (len(names) > 1)
    return TEMPLATE.format(
        header=header(subject, "A fixed-step first-order method"),
        name=ascii(subject.name),
        coefficients=coefficients,
        oracle=oracle,
        parameters=parameters,
        explanation=explanation,
        before=indented(before, 1),
        loop=first,
        update=indented(update, 2),
    )


def _oracle_names(subject: Subject) -> list[str]:
    words = {"function": ("gradient", "prox"), "operator": ("operator", "resolvent")}
    prox, setting = subject.method.prox, subject.setting
    return [
        f"{words[part.kind][bool(prox[block].any())]}_{name}"
        for part, block, name in zip(setting.parts, subject.method.blocks, term_variables(setting), strict=True)
    ]


def _oracle(setting: Setting) -> tuple[str, str, str, str]:
    """The oracle's name, the further parameters, the normalised answer, and a sentence about them."""
    if setting.standard is not setting:
        answer = "(y - oracle(y.copy()))" if setting.returns_point else "np.asarray(oracle(y.copy()))"
        return "oracle", "", f"{answer} / {float(setting.answer_unit)!r}", "The oracle is that of the class above."
    if isinstance(setting, SmoothConvex):
        tuned = f", with mu / L at least {setting.normalized_mu:.6g}" if setting.mu else ""
        return (
            "gradient",
            f", L={float(setting.L)!r}",
            "np.asarray(gradient(y.copy())) / L",
            f"The function is L-smooth{tuned}.",
        )
    if isinstance(setting, LipschitzMonotone):
        answer = "np.asarray(operator(y.copy())) / L"
        return "operator", f", L={float(setting.L)!r}", answer, "The operator is monotone and L-Lipschitz."
    if isinstance(setting, Cocoercive):
        return (
            "operator",
            f", beta={float(setting.beta)!r}",
            "beta * np.asarray(operator(y.copy()))",
            "The operator is beta-cocoercive.",
        )
    if isinstance(setting, Contraction):
        return (
            "T",
            "",
            f"(y - T(y.copy())) / {float(setting.answer_unit)!r}",
            f"T has Lipschitz constant {float(setting.factor):.6g}.",
        )
    name = "prox" if isinstance(setting, Proximal) else "resolvent"
    return name, "", f"y - {name}(y.copy())", f"The {name} has step {float(1 / setting.value_unit):.6g}."
