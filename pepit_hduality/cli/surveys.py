"""The command `survey`."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepit_hduality.cli import options as o
from pepit_hduality.cli.output import emit, print_json, remark, reserved_output
from pepit_hduality.cli.stopping import INTERRUPTED, terminated_as_by_ctrl_c
from pepit_hduality.errors import HDualityError, InputError

if TYPE_CHECKING:
    from pepit_hduality.cli import batches
    from pepit_hduality.cli.sources import Description

Sources = Annotated[
    list[Path] | None,
    typer.Argument(help="Folders of step files, step files, scripts or notebooks.", show_default=False),
]
Sizes = Annotated[str | None, typer.Option("--n-steps", "--steps", "-n", "-N", help="N, or several: 1,2,5-10.")]
Rows = Annotated[Path | None, typer.Option("--output", "-o", help="A .csv or .jsonl file. A cut-short run resumes.")]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES",
        help="Go through a parameter of the catalog method: step=1,1.5,1.8, or from 1 to 2 by 0.25 with "
        "`step=1:2:0.25`. May be repeated.",
    ),
]

#: Without --output, up to this many rows are shown.
SHOWN_ROWS = 60


def survey(
    sources: Sources = None,
    method: o.MethodName = None, param: o.Parameters = None, sweep: Sweeps = None,
    sampler: Annotated[str | None, typer.Option(help="Random methods: cube or decaying.")] = None,
    count: Annotated[int, typer.Option(help="How many random methods for each N and mu.")] = 100,
    seed: o.Seed = 0,
    n_steps: Sizes = None,
    setup: o.SetupName = None, dual_setup: o.DualSetup = None, solver: o.Solver = None, search_budget: o.Budget = None,
    output: Rows = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; all cores by default.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")] = None,
    setting: o.SettingName = None, L: o.Smoothness = None, mu: o.Mu = None,
    factor: o.Factor = None, beta: o.Beta = None, prox_step: o.ProxStep = None,
    cumulative: o.Cumulative = False, decimal: o.Decimal = None, variable: o.Variable = None, sign: o.Sign = None,
    units: o.Units = None,
    as_json: o.Json = False,
) -> None:  # fmt: skip
    """Dualize many problems into a table: files, a catalog method, or random methods. --mu takes a list too."""
    from pepit_hduality.algorithms.named import default_setting
    from pepit_hduality.cli import batches
    from pepit_hduality.cli.grids import parse_sizes, parse_sweeps
    from pepit_hduality.cli.parsing import parse_parameters, parse_setup
    from pepit_hduality.cli.sources import DEFAULT_STEPS, FILE_OPTIONS, Description
    from pepit_hduality.presentation.report import layout
    from pepit_hduality.presentation.tables import survey_grid, survey_remarks
    from pepit_hduality.registry import registry
    from pepit_hduality.surveys import surveying
    from pepit_hduality.surveys.samplers import random_methods

    base = o.among(Description, locals())
    if [sources or None, method, sampler].count(None) != 2:
        raise InputError("Give one source of methods: files or a folder, --method or --sampler.")
    if sweep and method is None:
        raise InputError("--sweep is for the parameters of a catalog method. Name one with --method.")
    sizes: list[int | None] = [*parse_sizes(n_steps)] if n_steps else [DEFAULT_STEPS if sampler else None]
    descriptions = [replace(base, mu=each, n_steps=n) for each in (mu.split(",") if mu else [None]) for n in sizes]
    usual = default_setting(registry().find("method", method)) if method else None
    for each in descriptions:  # a mistake in the options would otherwise fill every row
        each.make_setting(usual)
    if setup is not None:
        parse_setup(setup)

    total: int | None
    if sources:
        items, total = _from_sources(descriptions, sources, output)
    elif sampler is not None:
        base.refuse("the methods are random", "param", *FILE_OPTIONS)
        base.for_method(next(random_methods(sampler, 1, seed=seed)))
        random_methods(sampler, 1, count)
        items, total = batches.from_sampler(descriptions, sampler, count, seed), count
    else:
        sweeps = parse_sweeps(sweep, list(parse_parameters(param)))
        if sweeps and all(isinstance(item[1], HDualityError) for item in batches.from_catalog(descriptions, sweeps)):
            raise next(batches.from_catalog(descriptions, sweeps))[1]
        items, total = batches.from_catalog(descriptions, sweeps), math.prod(map(len, sweeps.values()))

    with _stoppable(output), closing(items), reserved_output():
        table = surveying.survey(
            items, output, workers=workers, scheduler=scheduler, solver=solver,
            dual_setup=None if dual_setup is None else parse_setup(dual_setup), search_budget=search_budget,
            total=total and total * len(descriptions), notify=remark,
        )  # fmt: skip
    summary = table.summary
    if as_json:
        print_json(summary=summary, **({} if output else {"rows": table.rows}))
    else:
        shown = [survey_grid(table)] if not output and 0 < summary["problems"] <= SHOWN_ROWS else []
        where = f"The rows are in {output}." if output else "Pass --output to keep the rows."
        emit(layout([*shown, "\n".join([str(table), *survey_remarks(table), where])]) + "\n")
    raise typer.Exit(int(summary["error"] == summary["problems"] > 0))


def _from_sources(
    descriptions: list[Description], sources: list[Path], output: Path | None
) -> tuple[batches.Items, int | None]:
    """The items, and how many there are for each description if each file holds one."""
    from pepit_hduality.cli import batches
    from pepit_hduality.watching.programs import is_program

    arguments = sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv and is_program(sources[0]) else []
    arguments = arguments if len(arguments) < len(sources) else []
    files = batches.named_files(sources[: len(sources) - len(arguments)], output)
    programs = [descriptions[0].runs(path) for path in files.values()]
    descriptions[0].refuse("the files give the methods", "n_steps", "param")
    if any(programs) and (all(programs) or len(descriptions) > 1):
        descriptions[0].refuse("a script or notebook states its own problem", *([] if all(programs) else ["mu"]))
    return batches.from_files(descriptions, files, arguments), None if any(programs) else len(files)


@contextmanager
def _stoppable(output: Path | None) -> Iterator[None]:
    """Ctrl-C or SIGTERM ends the block with a line that says what is kept."""
    with terminated_as_by_ctrl_c():
        try:
            yield
        except KeyboardInterrupt:
            kept = f"The finished rows are in {output}. Give the same command to go on."
            remark(f"Interrupted. {kept if output else 'With --output, a survey keeps its rows and can go on.'}")
            raise typer.Exit(INTERRUPTED) from None
