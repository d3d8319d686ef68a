"""The commands `optimize` and `survey`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pepit_hduality.cli import options as o
from pepit_hduality.cli.analysis import Session
from pepit_hduality.cli.output import Destinations, print_json
from pepit_hduality.cli.scripts import Found
from pepit_hduality.cli.sources import DEFAULT_STEPS, Description, problem_of
from pepit_hduality.errors import FileError, HDualityError, InputError
from pepit_hduality.files import load
from pepit_hduality.presentation.findings import algorithm
from pepit_hduality.presentation.report import layout
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.problem import MAX_STEPS, Problem
from pepit_hduality.registry import registry
from pepit_hduality.studies import optimization, surveying
from pepit_hduality.studies.samplers import SAMPLERS, random_methods
from pepit_hduality.workflow.named import catalog

Seed = Annotated[int, typer.Option(help="The seed of the random choices.")]
Sizes = Annotated[str | None, typer.Option("--n-steps", "--steps", "-n", "-N", help="N, or several: 1,2,5-10.")]
Rows = Annotated[Path | None, typer.Option("--output", "-o", help="A .csv or .jsonl file. A cut-short run resumes.")]


def optimize(
    setup: Annotated[str, typer.Option(help="The criteria, as in DG.")],
    n_steps: Annotated[int, typer.Option("--n-steps", "--steps", "-n", "-N", help="N.")],
    start: Annotated[str | None, typer.Option(help="A file of steps or a catalog name to start from.")] = None,
    starts: Annotated[int, typer.Option(help="How many seeded starts.")] = 1,
    seed: Seed = 0,
    schedule_only: Annotated[bool, typer.Option("--schedule-only", help="Only gradient descent schedules.")] = False,
    self_dual: Annotated[bool, typer.Option("--self-dual", help="Only methods that are their own dual.")] = False,
    setting: o.SettingName = None, L: o.Smoothness = None, mu: o.Mu = None,
    factor: o.Factor = None, beta: o.Beta = None, prox_step: o.ProxStep = None,
    as_json: o.Json = False, validate: o.Validate = None, prove: o.Prove = False,
    output: o.Output = None, export: o.Export = None, plot: o.Plot = None,
) -> None:  # fmt: skip
    """Design a locally optimal method. Ctrl-C keeps the best one so far."""
    chosen = Description.among(locals()).make_setting()
    session = Session.for_one_side(
        Destinations.parse(output, export, plot, "extremal"), None, as_json, validate, None, prove
    )
    first: Method | None = None
    if start is not None and (Path(start).suffix or Path(start).exists()):
        loaded = load(start)
        first = loaded if isinstance(loaded, Method) else problem_of(loaded).method
    elif start is not None:
        first = catalog(start, n_steps, chosen)
    best = optimization.optimize(
        chosen,
        o.parse_setup(setup),
        n_steps,
        start=first,
        starts=starts,
        seed=seed,
        schedule_only=schedule_only,
        self_dual=self_dual,
    )
    interrupted = optimization.INTERRUPTED in best.notes
    session.validate = False if interrupted else session.validate
    session.run([Found(best.problem)], lambda _: best)
    if not session.quiet:
        print("", layout(algorithm(best.problem, "Steps")), sep="\n")
    raise typer.Exit(130 if interrupted else session.status)


def survey(
    folder: Annotated[Path | None, typer.Argument(help="A folder of step files.", show_default=False)] = None,
    method: o.MethodName = None, param: o.Parameters = None,
    sampler: Annotated[str | None, typer.Option(help=f"Random methods: {' or '.join(SAMPLERS)}.")] = None,
    count: Annotated[int, typer.Option(help="How many random methods for each N and mu.")] = 100,
    seed: Seed = 0,
    n_steps: Sizes = None,
    setup: o.SetupName = None, dual_setup: o.DualSetup = None, solver: o.Solver = None, search_budget: o.Budget = None,
    output: Rows = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; all cores by default.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")] = None,
    setting: o.SettingName = None, L: o.Smoothness = None, mu: o.Mu = None,
    factor: o.Factor = None, beta: o.Beta = None, prox_step: o.ProxStep = None,
    cumulative: o.Cumulative = False, decimal: o.Decimal = None, variable: o.Variable = None,
    as_json: o.Json = False,
) -> None:  # fmt: skip
    """Dualize many problems into a table: a folder, a catalog method, or random methods. --mu takes a list too."""
    base = replace(Description.among(locals()), n_steps=None)
    if [folder, method, sampler].count(None) != 2:
        raise InputError("Give one source of methods: a folder, --method or --sampler.")
    descriptions = [replace(base, mu=each) for each in (mu.split(",") if mu else [None])]
    kind = registry().find("method", method).kind if method else "function"
    for each in descriptions:  # a mistake in the options would otherwise fill every row
        each.make_setting(kind)
    o.parse_parameters(param)
    if setup is not None:
        o.parse_setup(setup)
    sizes = _sizes(n_steps or str(DEFAULT_STEPS))

    makers: Iterator[tuple[str, Callable[[], Problem]]]
    if folder is not None:
        replace(base, n_steps=None if n_steps is None else 0).refuse("the files give the methods", "n_steps", "param")
        files = _files(folder, output)
        makers, total = (
            ((path.name, partial(each.from_file, path)) for each in descriptions for path in files),
            len(files),
        )
    elif sampler is not None:
        base.refuse("the methods are random", "param", "cumulative", "decimal", "variable")
        base.for_method(next(random_methods(sampler, 1, seed=seed)))
        random_methods(sampler, 1, count)
        drawn = (
            (each, draw) for each in descriptions for n in sizes for draw in random_methods(sampler, n, count, seed)
        )
        makers, total = (((str(draw.name), partial(each.for_method, draw)) for each, draw in drawn), count * len(sizes))
    else:
        makers, total = (
            ((str(method), replace(each, n_steps=n).from_catalog) for each in descriptions for n in sizes),
            len(sizes),
        )

    table = surveying.survey(
        ((name, _attempt(make)) for name, make in makers), output, workers=workers, scheduler=scheduler, solver=solver,
        dual_setup=None if dual_setup is None else o.parse_setup(dual_setup), search_budget=search_budget,
        total=total * len(descriptions),
    )  # fmt: skip
    if as_json:
        print_json(summary=table.summary, **({} if output else {"rows": table.rows}))
    else:
        print(table, f"The rows are in {output}." if output else "Pass --output to keep the rows.", sep="\n")
    raise typer.Exit(int(table.summary["error"] == len(table) > 0))


def _attempt(make: Callable[[], Problem]) -> Problem | HDualityError:
    try:
        return make()
    except HDualityError as error:
        return error


def _sizes(text: str) -> list[int]:
    sizes: list[int] = []
    for first, dash, last in (part.strip().partition("-") for part in text.split(",")):
        last = last if dash else first
        if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= MAX_STEPS):
            raise InputError(f"--n-steps takes numbers and ranges from 1 to {MAX_STEPS}, as in 1,2,5-10, not {text!r}.")
        sizes += range(int(first), int(last) + 1)
    return sizes


def _files(folder: Path, output: Path | None) -> list[Path]:
    if not folder.is_dir():
        raise FileError(f"{folder} is not a folder. For one file, use dualize.")
    suffixes = {suffix for each in registry().provided("format") if hasattr(each, "read") for suffix in each.suffixes}
    own = output and output.resolve()
    files = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in suffixes and path.resolve() != own and path.name[0] != "."
    )
    if not files:
        raise FileError(f"{folder} holds no file of steps ({', '.join(sorted(suffixes))}).")
    return files
