"""A problem as a standalone PEPit script, laid out like PEPit's own examples."""

from fractions import Fraction

from hduality_formats.publishing.python_loops import python_loop
from hduality_formats.publishing.python_text import header, indented, term_variables
from hduality_formats.publishing.subject import subject_of
from pepit_hduality import Criterion, Problem
from pepit_hduality.errors import InputError
from pepit_hduality.model.calls import offsets
from pepit_hduality.model.realisation import made_calls
from pepit_hduality.model.settings import Implicit, Setting
from pepit_hduality.recognition.writing import pepit_class
from pepit_hduality.report.statements import as_text, outward

TEMPLATE = '''{header}

from PEPit import PEP
{imports}

NAME = {name}

{coefficients}


def wc_method(wrapper="cvxpy", solver="CLARABEL", verbose=1):
    """Return PEPit's worst case, and the bound that pepit-hduality certified (None if it was not asked to)."""
    problem = PEP()

    # The classes, and a solution
{declarations}
    xs = {solution}
    L = {unit!r}  # The steps are in units of 1/L

    # The method
    y = start = problem.set_initial_point()
{loop}

    # Each term's samples (point, answer, value) at the solution, at the start and at the output
    at_solution = [{at_solution}]
    first = {first}
    last = {last}
    problem.set_initial_condition({initial} <= {radius!r})
    problem.set_performance_metric({terminal})
    pepit_tau = problem.solve(wrapper=wrapper, solver=solver, verbose=max(verbose, 0))
    theoretical_tau = {bound}

    if verbose != -1:
        print("*** Worst-case performance of {{}} ***".format(ascii(NAME)))
        print("\\tPEPit guarantee:\\t {{}}".format(pepit_tau))
        print("\\tCertified guarantee:\\t {{}}".format(theoretical_tau))
    return pepit_tau, theoretical_tau


if __name__ == "__main__":
    pepit_tau, theoretical_tau = wc_method(verbose=0)
'''


def write(obj: object, setting: Setting | None = None) -> str:
    """The script. Run on its own, it prints PEPit's value beside the certified one."""
    subject = subject_of(obj, setting)
    problem, setting = subject.problem, subject.setting
    if problem is None:
        raise InputError("A PEPit script needs a setup. Export Problem(method, setting, setup), or a result.")
    names = term_variables(setting)

    def answer(index: int, point: str) -> str:
        if isinstance(setting, Implicit):
            return f"{float(setting.step)!r} * {_sample(setting, names[index], point)}[1]"
        value = f"{names[index]}.gradient({point})"
        return f"({point} - {value}) / L" if setting.is_map else f"{value} / L"

    coefficients, loop = python_loop(
        problem.method,
        "0 * y",
        answer,
        lambda index, point, step: f"proximal_step({point}, {names[index]}, {step} / L)[0]",
    )
    imports = {f"from PEPit.{part.kind}s import {pepit_class(part)[0]}" for part in setting.parts}
    if isinstance(setting, Implicit) or problem.method.prox.any():
        imports.add("from PEPit.primitive_steps import proximal_step")
    whole = f"({' + '.join(names)})" if len(names) > 1 else names[0]
    first, last = _ends(problem, names)
    shifts = [f" - {float(d)!r} / L * at_solution[{index}][1]" for index, d in enumerate(offsets(problem.method)) if d]
    terminal = _quantity(problem.setup.terminal, setting, "y - xs", "last")
    bound = None if subject.constant is None else float(subject.constant) * problem.initial_bound * problem.scale
    return TEMPLATE.format(
        header=header(subject, "The worst case of a fixed-step first-order method, in PEPit"),
        imports="\n".join(sorted(imports)),
        name=ascii(subject.name),
        coefficients=coefficients,
        declarations=indented(map(_declaration, names, setting.parts)),
        solution=f"{whole}.fixed_point()[0]" if setting.is_map else f"{whole}.stationary_point()",
        unit=float(setting.answer_unit),
        loop=indented(loop),
        at_solution=", ".join(f"{name}.list_of_points[0]" for name in names),
        first=first,
        last=last,
        initial=_quantity(problem.setup.initial, setting, "start - xs" + "".join(shifts), "first"),
        radius=problem.initial_bound,
        terminal=terminal if problem.scale == 1 else f"{problem.scale!r} * ({terminal})",
        bound=None if bound is None else as_text(outward(bound, digits=10)),
    )


def _declaration(name: str, setting: Setting) -> str:
    cls, parameters = pepit_class(setting)
    arguments = ", ".join([cls, *(f"{key}={value!r}" for key, value in parameters.items())])
    return f"{name} = problem.declare_function({arguments})"


def _sample(setting: Setting, name: str, point: str) -> str:
    """A new call's (point, answer, value). A resolvent or a prox samples its term at the point that it returns."""
    if isinstance(setting, Implicit):
        return f"proximal_step({point}, {name}, {float(setting.step)!r})"
    return f"({point}, *{name}.oracle({point}))"


def _ends(problem: Problem, names: list[str]) -> tuple[str, str]:
    """The lists of the terms' samples at the start and at the output: the loop's own, where it has made them."""
    method, setting, made = problem.method, problem.setting, made_calls(problem.method)
    idle = problem.calls.method.calls[: len(problem.calls) - len(method.calls)]
    first = ", ".join(
        _sample(setting, name, "start") if oracle in idle or not made else f"{name}.list_of_points[1]"
        for oracle, name in enumerate(names)
    )
    last = ", ".join(
        _sample(setting, name, "y") if block[-1] >= made else f"{name}.list_of_points[{len(block)}]"
        for name, block in zip(names, method.blocks, strict=True)
    )
    return f"[{first}]", f"[{last}]" if made else "first"


def _quantity(criterion: Criterion, setting: Setting, distance: str, samples: str) -> str:
    """The user's quantity, from the way to the solution and the list of the terms' samples."""
    indices, unit = range(len(setting.parts)), setting.answer_unit
    residual = " + ".join(f"{samples}[{k}][1]" for k in indices)
    gap = " + ".join(f"{samples}[{k}][2] - at_solution[{k}][2]" for k in indices)
    if setting.is_map:
        residual = f"{samples}[0][0] - {residual}"
    elif isinstance(setting, Implicit):  # y − prox(y), and the Moreau envelope
        residual, gap = (
            f"{float(setting.step)!r} * {residual}",
            f"{gap} + {float(setting.step) / 2!r} * {residual} ** 2",
        )
    terms = [
        (Fraction(criterion.weight) / setting.value_unit, f"({gap})"),
        (Fraction(criterion.yy) / 2, f"({distance}) ** 2"),
        (Fraction(criterion.ys) / unit, f"(({distance}) * ({residual}))"),
        (Fraction(criterion.ss) / 2 / unit**2, f"({residual}) ** 2"),
    ]
    factors = [(float(criterion.unit(setting) * factor), term) for factor, term in terms if factor]
    return " + ".join(term if factor == 1 else f"{factor!r} * {term}" for factor, term in factors)
