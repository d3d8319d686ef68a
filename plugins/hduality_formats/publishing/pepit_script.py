"""A problem as a standalone PEPit script, laid out like PEPit's own examples."""

import ast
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

import warnings

from PEPit import PEP
{imports}

NAME = {name}

{coefficients}


def wc_method(wrapper="cvxpy", solver="CLARABEL", verbose=1):
    """Return PEPit's worst case, and the bound that pepit-hduality certified (None if it was not asked to)."""
    problem = PEP()

    # Declare the classes, and a solution
{declarations}
    L = {unit!r}  # The steps are in units of 1/L

    # Define the starting point, and the initial condition
    y = x0 = problem.set_initial_point()
{opening}

    # Run the method
{loop}

    # Set the performance metric, and solve
    problem.set_performance_metric({terminal})
    pepit_tau = problem.solve(wrapper=wrapper, solver=solver, verbose=max(verbose, 0))

    theoretical_tau = {bound}
    if {changed}:
        theoretical_tau = None
        warnings.warn("This loop was exported for {rows} steps. Check it against that of the new N, or use hd.dual_of.")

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
    names, method, made = term_variables(setting), problem.method, made_calls(problem.method)
    # A term's last sample is the loop's own if the steps use it. A prox then leaves its subgradient and value.
    proxed = [block[-1] < made and method.prox[block[-1]] > 0 for block in method.blocks]
    explicit = [block[-1] < made and not method.prox[block[-1]] for block in method.blocks]
    first = [(f"{name}.gradient(x0)", f"{name}(x0)") for name in names]
    last = [
        (f"g{name}" if own or heard else f"{name}.gradient(y)", f"{name}y" if own else f"{name}(y)")
        for name, own, heard in zip(names, proxed, explicit, strict=True)
    ]

    def answer(index: int, point: str) -> str:
        if isinstance(setting, Implicit):
            return f"{float(setting.step)!r} * g{names[0]}"
        value = f"{names[index]}.gradient({point})"
        value = f"(g{names[index]} := {value})" if explicit[index] else value
        return f"({point} - {value}) / L" if setting.is_map else f"{value} / L"

    def prox(index: int, point: str, step: str) -> str:
        return f"proximal_step({point}, {names[index]}, {step} / L)"

    coefficients, loop = python_loop(method, "0 * y", answer, prox, [f"g{name}, {name}y" for name in names])
    opening = []
    if isinstance(setting, Implicit):  # each step ends with the call that the next one, or the metric, uses
        first = last = [(f"g{names[0]}", f"{names[0]}y")]
        opening = [f"_, {', '.join(last[0])} = proximal_step(y, {names[0]}, {float(setting.step)!r})"]
        loop += [indented(opening)]
    if not setting.interpolated and not problem.setup.terminal.uses_oracle:
        loop += [f"{each}  # Every call tightens this class's inequalities" for each, _ in last if each.endswith("(y)")]
    shifts = [f" - {float(d)!r} / L * g{name}s" for name, d in zip(names, offsets(method), strict=True) if d]
    initial = _quantity(problem.setup.initial, setting, "x0 - xs" + "".join(shifts), first)
    terminal = _quantity(problem.setup.terminal, setting, "y - xs", last)
    imports, declarations = _declarations(problem, names, bool(shifts))

    bound = None if subject.constant is None else float(subject.constant) * problem.initial_bound * problem.scale
    table, _, given = coefficients.rpartition(" = ")
    table = table.rpartition("\n")[2]
    rows = int(given) if table == "ROUNDS" else len(ast.literal_eval(given))
    return TEMPLATE.format(
        header=header(subject, "The worst case of a fixed-step first-order method, in PEPit"),
        imports="\n".join(sorted(imports)),
        name=ascii(subject.name),
        coefficients=coefficients,
        declarations=indented(declarations),
        unit=float(setting.answer_unit),
        opening=indented([*opening, f"problem.set_initial_condition({initial} <= {problem.initial_bound!r})"]),
        loop=indented(loop),
        terminal=terminal if problem.scale == 1 else f"{problem.scale!r} * ({terminal})",
        bound=bound and as_text(outward(bound, digits=10)),
        changed=f"{table if table == 'ROUNDS' else f'len({table})'} != {rows}",
        rows=rows,
    )


def _declarations(problem: Problem, names: list[str], with_answers: bool) -> tuple[set[str], list[str]]:
    """The imports; and the terms, the solution xs, its value fs and, if they are wanted, the terms' answers there."""
    setting, calls, lines = problem.setting, problem.calls, []
    imports = {f"from PEPit.{part.kind}s import {pepit_class(part)[0]}" for part in setting.parts}
    if isinstance(setting, Implicit) or problem.method.prox.any():
        imports.add("from PEPit.primitive_steps import proximal_step")
    for name, part, k in zip(names, setting.parts, calls.first, strict=True):
        cls, parameters = pepit_class(part)
        arguments = [cls, *(f"{key}={value!r}" for key, value in parameters.items())]
        # The subgradient that the initial condition measures must be the one that is used later.
        shared = calls.unbounded[k] and problem.setup.initial.name == "G" and (calls.method.heard[k] or k in calls.last)
        lines.append(
            f"{name} = problem.declare_function({', '.join(arguments + ['reuse_gradient=True'] * bool(shared))})"
        )
    whole = f"({' + '.join(names)})" if len(names) > 1 else names[0]
    if with_answers:
        imports.add("from PEPit import Expression, Point")
        answers = [f"g{name}s" for name in names]
        lines += [f"{', '.join(['xs', *answers[:-1]])} = {', '.join(['Point()'] * len(names))}"]
        lines += [f"{answers[-1]} = {' '.join(f'- {each}' for each in answers[:-1]).replace('- ', '-', 1) or '0 * xs'}"]
        lines += [f"{name}.add_point((xs, {each}, Expression()))" for name, each in zip(names, answers, strict=True)]
    else:
        lines.append(f"xs = {whole}.fixed_point()[0]" if setting.is_map else f"xs = {whole}.stationary_point()")
    return imports, lines + [f"fs = {whole}(xs)"] * bool(problem.setup.initial.weight or problem.setup.terminal.weight)


def _quantity(criterion: Criterion, setting: Setting, distance: str, samples: list[tuple[str, str]]) -> str:
    """The user's quantity, from the way to the solution, and each term's answer and value."""
    unit, (answers, values) = setting.answer_unit, zip(*samples, strict=True)
    residual, gap = " + ".join(answers), f"{' + '.join(values)} - fs"
    if setting.is_map:
        residual = f"{distance.partition(' ')[0]} - {residual}"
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
    if factors == [(1, f"({gap})")]:
        return gap
    return " + ".join(term if factor == 1 else f"{factor!r} * {term}" for factor, term in factors)
