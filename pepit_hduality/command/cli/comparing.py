"""The picture `rates` and the LaTeX table, from all of a command's results."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

from pepit_hduality.command.cli import sources
from pepit_hduality.command.cli.destinations import Destinations, Job
from pepit_hduality.command.cli.options import Comparing, Description
from pepit_hduality.command.watching.answers import Answer, Question
from pepit_hduality.command.watching.found import Found
from pepit_hduality.errors import HDualityError, InputError
from pepit_hduality.files.storage import export
from pepit_hduality.methods.named import catalog_problem
from pepit_hduality.model.general_problem import stated_problem
from pepit_hduality.registry import registry
from pepit_hduality.report.pictures import plot_rates
from pepit_hduality.report.tables import cell
from pepit_hduality.report.user_formulas import parsed
from pepit_hduality.solve.worst_cases import worst_case

#: A catalog method is solved at every N up to this. Past it, at about `SPREAD` values, evenly in log N.
EVERY, SPREAD = 60, 24

#: What a program may call its number of steps, and what a formula may use if the results have it.
_COUNTS = ("n", "N", "n_steps")
_PARAMETERS = ("L", "mu", "R", "beta", "factor", "step", "rho", "epsilon")


def check(wanted: Comparing, destinations: Destinations) -> None:
    """Find mistakes before any work is done."""
    if (wanted.compare or wanted.formula) and not destinations.compares:
        raise InputError("--compare and --formula add to --plot rates=FILE or --table FILE.tex. Ask for one of those.")
    for name in wanted.compare or []:
        registry().find("method", name)
    for text in wanted.formula or []:
        parsed(text.rpartition("=")[2], dict.fromkeys(_PARAMETERS, 1.0))


def jobs(
    answers: list[Answer], wanted: Comparing, destinations: Destinations, question: Question, given: Description
) -> Iterator[Job]:
    """One for each file. A catalog method is first solved at the smaller N too."""

    @cache
    def results() -> list[Any]:
        every = [*_shorter(answers[0], given, question), *answers] if given.method else answers
        named = (each.rpartition("=") for each in wanted.formula or [])
        formulas = [{name: text} if name else text for name, _, text in named]
        return [*_named(every), *(_beside(name, every, question) for name in wanted.compare or []), *formulas]

    for path in destinations.plots_of("rates"):
        yield partial(destinations.draw, path, lambda: plot_rates(results()))
    if destinations.latex_table:
        yield partial(
            destinations.write,
            destinations.latex_table,
            None,
            lambda: export(results(), "latex-fragment", prefix=destinations.prefix),
        )


def _shorter(longest: Answer, given: Description, question: Question) -> Iterator[Answer]:
    last = given.n_steps or longest.own_side.problem.n_steps
    for n in range(1, last) if last <= EVERY else sorted({round(last ** (k / SPREAD)) for k in range(SPREAD)}):
        answer = replace(question, search_budget=0).answer(Found(sources.from_catalog(replace(given, n_steps=n))))
        if answer.result is None:
            raise InputError(f"The comparison needs the method at N = {n} too. {answer.error}")
        yield answer


def _named(answers: list[Answer]) -> list[Any]:
    """Each result under its N and, where an N repeats, under the program's variables that tell those results apart."""
    counts, tables = [*map(_count, answers)], [each.found.variables for each in answers]
    names, chosen = [name for name in tables[0] if all(name in each for each in tables)], list[str]()

    def distinct(*names: str) -> int:
        return len({(n, *(each[name] for name in names)) for n, each in zip(counts, tables, strict=True)})

    # A variable with few values is a loop's own. One with many may be computed from N.
    for name in sorted(names, key=lambda name: (len({each[name] for each in tables}), type(tables[0][name]) is int)):
        chosen += [name] * (distinct(*chosen, name) > distinct(*chosen))
    chosen *= distinct(*chosen) == len(answers)
    return [
        {", ".join(f"{name} = {cell(name, table[name])}" for name in chosen): e.result if n is None else {n: e.result}}
        for e, n, table in zip(answers, counts, tables, strict=True)
    ]


def _count(answer: Answer) -> int | None:
    if problem := stated_problem(answer.own_side):
        return problem.n_steps
    variables = answer.found.variables
    return next((int(variables[name]) for name in _COUNTS if isinstance(variables.get(name), int)), None)


def _beside(name: str, answers: list[Answer], question: Question) -> list[Any]:
    """The catalog method's guarantee for each question that was asked."""
    if not all(problems := [stated_problem(each.own_side) for each in answers]):
        raise InputError("--compare needs models that are one method with fixed steps, to ask the same of another.")
    asked = dict.fromkeys((e.n_steps, e.setting, e.setup, e.initial_bound, e.scale) for e in filter(None, problems))
    try:
        return [
            worst_case(replace(catalog_problem(name, *each[:3]), initial_bound=each[3], scale=each[4]), question.solver)
            for each in asked
        ]
    except HDualityError as error:
        raise InputError(f"--compare {name} failed on this class and setup, so choose another. {error}") from error
