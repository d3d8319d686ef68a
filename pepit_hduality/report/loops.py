"""A method as the formulas of a loop, in the user's units. The terminal, the notebook and LaTeX all print these."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.methods.listings import Call, Coefficient, Listing, listing
from pepit_hduality.methods.momentum import MomentumForm, ProximalForm, momentum_form, proximal_form
from pepit_hduality.methods.recurrences import short_recurrence
from pepit_hduality.methods.wired_listings import wired_listing
from pepit_hduality.model.classes import term_names
from pepit_hduality.model.method import Method
from pepit_hduality.model.settings import Setting
from pepit_hduality.report.blocks import Block, Prose, Table
from pepit_hduality.report.coefficients import Letters
from pepit_hduality.report.statements import answer_of, as_text, decimal, marked, residual

#: Up to this many steps of one oracle are clearer one by one than as a recurrence.
SPELT_OUT = 4

_COEFFICIENTS = "The coefficients of the steps"


class Loop(NamedTuple):
    """The LaTeX of round k, the tables of its coefficients, the vectors that start at zero, and the others.

    Attributes:
        points: For each call of a round, the name of its point, and what is added to k in its subscript.
    """

    rounds: int
    lines: list[str]
    tables: list[Block]
    memory: Sequence[str] = ()
    starts: Sequence[str] = ("y_0",)
    points: Sequence[tuple[str, int]] = ()


def as_loop(method: Method, setting: Setting, digits: int) -> Loop | None:
    """In the form that papers print, if it has one. None if a sum's calls follow no short pattern and recurrence."""
    unit, n = float(setting.answer_unit), method.n_steps
    if not method.wiring and (form := momentum_form(method, setting)):
        letters = Letters(range(n), list("abc"), digits, 1e-12)
        return Loop(n, _published(form, setting, letters), letters.table(_COEFFICIENTS))
    if split := proximal_form(method):
        return _proximal(split, method, setting, Letters(range(len(split.a)), list("abcd"), digits, 1e-12))
    if method.is_plain and not _is_short(method):
        values = np.where(np.tri(n, dtype=bool), method.triangle / unit, np.nan)
        table = Table("with H", [f"k = {k}" for k in range(n)], [f"i = {i}" for i in range(n)], values)
        return Loop(n, [rf"y_{{k+1}} = y_k - \sum_i H_{{k,i}}\,{answer_at(setting, 'i')}"], [table])
    if (loop := (wired_listing if method.wiring else listing)(method, unit)) is None:
        return None
    columns = {loop_vector(name): column for name, column in loop.columns.items()}
    tables = Letters(range(loop.rounds), [], digits, 1e-12, columns).table(_COEFFICIENTS)
    zeros, starts = ([loop_vector(each, "0") for each in names] for names in (loop.zeros, loop.starts))
    lines, calls = _round(loop, setting, digits), [each for each in loop.lines if isinstance(each, Call)]
    names, defined = (each.output or each.point for each in calls), [line.partition(" = ")[0] for line in lines]
    points = [(name, 0) if name[0] != "z" or loop_vector(name) in defined else ("y", 1) for name in names]
    return Loop(loop.rounds, lines, tables, zeros, starts, points)


def calls_table(method: Method, caption: str, names: list[str] | None = None, unit: float = 1.0) -> Table:
    """The steps between all calls."""
    n, oracles = len(method.calls), [as_text(names[each]) if names else f"term {each}" for each in method.calls]
    rule = (
        "call k evaluates its term, giving s_k, at that term's previous point − Σ_i H[k,i] s_i; H[k,k] is a prox step"
    )
    values = np.where(np.tri(n, dtype=bool), method.steps / unit, np.nan)
    return Table(
        f"{caption} {rule}", [f"{k} ({each})" for k, each in enumerate(oracles)], [f"s_{i}" for i in range(n)], values
    )


def answer_at(setting: Setting, index: object) -> str:
    """One oracle's gradient or residual at an iterate, ready to be multiplied."""
    answer = residual(setting, f"y_{{{index}}}")
    return f"({answer})" if setting.returns_point else answer


def _is_short(method: Method) -> bool:
    """Whether one oracle's recurrence is easier to read than its matrix."""
    short = short_recurrence(method)
    return short is not None and (method.is_long or (short.memory <= 2 and method.n_steps > SPELT_OUT))


def _published(form: MomentumForm, setting: Setting, letters: Letters) -> list[str]:
    unit, now, line = float(setting.answer_unit), answer_at(setting, "k"), letters.equation
    a, b, c = form.a, form.b / unit, form.c / unit
    if form.kind == "nesterov":
        ahead = (1, "x_{k+1}"), (a, "(x_{k+1} - x_k)"), (form.b, "(x_{k+1} - y_k)")
        return [line("x_{k+1}", (1, "y_k"), (-1 / unit, now)), line("y_{k+1}", *ahead), "x_0 = y_0"]
    if form.kind == "reflected":
        return [line("y_{k+1}", (1, "y_k"), (a, "(T(y_k) - T(y_{k-1}))")), "T(y_{-1}) = y_0"]
    if form.kind == "anchored" and setting.is_map and np.allclose(a + b, 1, rtol=0, atol=1e-13):
        if a.min() <= 0 or a.max() >= 1:
            return [line("y_{k+1}", (a, "y_0"), (b, "T(y_k)"))]
        anchor = letters.factor(a)[1].removesuffix(r"\,")
        return [rf"y_{{k+1}} = {anchor}\,y_0 + (1 - {anchor})\,T(y_k)"]
    if form.kind != "anchored" and len(a) > 1 and np.ptp(a[1:]) < 1e-13:
        a = np.append(a[1], a[1:])  # the first step has no momentum, so any coefficient will do there
    pull = "(y_0 - y_k)" if form.kind == "anchored" else "(y_k - y_{k-1})"
    update = line("y_{k+1}", (1, "y_k"), (a, pull), (-b, now), (c, answer_at(setting, "k-1")))
    return [update] + ["y_{-1} = y_0"] * (form.kind == "momentum")


def _proximal(form: ProximalForm, method: Method, setting: Setting, letters: Letters) -> Loop:
    """As FISTA, POGM or OptISTA is printed."""
    (first, second), unit, last = method.calls[:2], float(setting.answer_unit), form.kind == "prox last"
    third = "(v_k - y_k)" if last else "(z_{k+1} - x_{k+1})"
    pushes = (form.a, "(x_{k+1} - x_k)"), (form.b, "(x_{k+1} - y_k)"), (form.c, third)

    def combined(*terms: tuple[Array | float, str]) -> str:
        return letters.equation("", *terms).removeprefix(" = ")

    ahead, gradient = combined((1, "x_{k+1}"), *pushes), answer_of(setting, first, "y_k")
    name = r"\mathrm{prox}" if setting.parts[second].kind == "function" else "J"
    size = re.sub(r"\\tfrac\{(\d+)\}\{(\d+)\}", r"(\1/\2)", letters.factor(form.steps / unit)[1])
    prox, step = f"{name}_{{{size}{term_names(setting)[second]}}}", -(1 if last else form.steps) / unit
    forward = combined((1, "y_k"), (step, gradient))
    if form.kind == "prox apart":
        start, divisor = combined((1, "z_k"), (form.pull, "(y_k - z_k)")), letters.factor(form.steps)[1]
        lines, base = ([f"w_k = {start}"], "w_k") if form.pull.any() else ([], "z_k")
        divisor = divisor.removesuffix(r"\,")
        divisor = f"/({divisor})" if "\\" in divisor else f"/{divisor}" * bool(divisor)
        lines += [f"z_{{k+1}} = {prox}({combined((1, base), (step, gradient))})"]
        lines += [f"x_{{k+1}} = y_k + (z_{{k+1}} - {base}){divisor}", f"y_{{k+1}} = {ahead}"]
        lines += ["x_0 = " * bool(form.a.any()) + "z_0 = y_0"]
    elif not any(column.any() for column, _ in pushes):
        lines = [f"y_{{k+1}} = {prox}({forward})"]
    elif not last:
        lines = [f"x_{{k+1}} = {prox}({forward})", f"y_{{k+1}} = {ahead}", "x_0 = y_0"]
    elif form.c.any():
        lines = [f"x_{{k+1}} = {forward}", f"v_{{k+1}} = {ahead}", f"y_{{k+1}} = {prox}(v_{{k+1}})", "x_0 = v_0 = y_0"]
    else:
        lines = [f"x_{{k+1}} = {forward}", f"y_{{k+1}} = {prox}({ahead})", "x_0 = y_0"]
    output = "y" if last else "z" if form.kind == "prox apart" else lines[0][0]
    return Loop(len(form.a), lines, letters.table(_COEFFICIENTS), points=[("y", 0), (output, 1)])


def _round(loop: Listing, setting: Setting, digits: int) -> list[str]:
    """With prox steps written as prox steps."""

    def factor(coefficient: Coefficient) -> str:
        if isinstance(coefficient, str):
            return rf"{loop_vector(coefficient)}\,"
        return "" if abs(coefficient - 1) < 1e-14 else rf"{decimal(coefficient, digits)}\,"

    def called(call: Call) -> list[str]:
        point, answer, name = loop_vector(call.point), loop_vector(str(call.answer)), term_names(setting)[call.oracle]
        if call.output is None:
            value = residual(setting, point) if setting.returns_point else answer_of(setting, call.oracle, point)
            return [f"{answer} = {value}"]
        prox = r"\mathrm{prox}" if setting.parts[call.oracle].kind == "function" else "J"
        output, step = loop_vector(call.output), factor(call.step).removesuffix(r"\,")
        lines = [rf"{output} = {prox}_{{{factor(call.step)}{name}}}({point})"]
        value = f"({point} - {output})/{step}" if step else f"{point} - {output}"
        return lines + [f"{answer} = {value}"] * bool(call.answer)

    written = []
    for line in (*loop.lines, *loop.memory):
        if isinstance(line, Call):
            written += called(line)
        else:
            target = loop_vector(line.target, "k+1" if line.target[0] in "ym" else "k")
            written.append(f"{target} = {line.right_side(loop_vector, factor) or '0'}")
    last = len(written) - len(loop.zeros) - 1
    if (
        len(loop.outputs) == 1
        and not (loop.zeros and loop.memory[0].target == "y")
        and written[last - 1].startswith(written[last].partition(" = ")[2] + " = ")
    ):  # y is the last prox's output
        written[last - 1 : last + 1] = [f"y_{{k+1}} = {written[last - 1].partition(' = ')[2]}"]
    return written


def loop_vector(name: str, index: str = "k") -> str:
    """A listing's m2 as m'_k, and its m5 as m^(5)_k."""
    letter, number = re.findall(r"(\D+)(\d*)", name)[0]
    return marked(letter, int(number or 1)) + (f"_{{{index}}}" if len(index) > 1 else f"_{index}")


def output_name(loop: Loop, n_steps: int) -> list[Block]:
    """A round may hold several of the N steps, and the guarantee then has another name for the last point."""
    said = f"The last point, $y_{{{loop.rounds}}}$ here, is the output. The guarantee calls it $y_{{{n_steps}}}$."
    return [Prose(said)] * (loop.rounds != n_steps)


def system_table(method: Method, caption: str) -> Table:
    """A method with a wiring, as the weights in each point."""
    n, system = len(method.calls), method.system
    rows = [f"{k} (oracle {each})" for k, each in enumerate(method.calls)]
    rows += [f"output {i + 1}" for i in range(len(system) - n)]
    columns = [f"start {i + 1}" for i in range(system.shape[1] - n)] + [f"s_{i}" for i in range(n)]
    return Table(f"{caption} the weights in each call's point", rows, columns, np.where(system != 0, system, np.nan))
