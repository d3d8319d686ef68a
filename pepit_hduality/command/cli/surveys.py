"""The command `survey`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pepit_hduality.command.cli.options import STEPS_FLAGS, Description, Json, Seed, Solving, grouped
from pepit_hduality.command.cli.output import emit, print_json, remark, reserved_output
from pepit_hduality.command.cli.stopping import INTERRUPTED, terminated_as_by_ctrl_c
from pepit_hduality.errors import InputError

Sources = Annotated[
    list[Path] | None,
    Argument(help="Folders of step files, step files, scripts, notebooks, or FILE.py:FUNCTION.", show_default=False),
]
Rows = Annotated[Path | None, Option("--output", "-o", help="A .csv or .jsonl file. A cut-short run resumes.")]
Sweeps = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUES",
        help="Go through a parameter of the catalog method: step=1,1.5,1.8, or from 1 to 2 by 0.25 with "
        "`step=1:2:0.25`. May be repeated.",
    ),
]

#: Without --output, up to this many rows are shown.
SHOWN_ROWS = 60


@grouped("simple", "replace_solver")
def survey(
    *,
    sources: Sources = None,
    given: Description,
    n_steps: Annotated[str | None, Option(*STEPS_FLAGS, help="N, or several: 1,2,5-10.")] = None,
    sweep: Sweeps = None,
    sampler: Annotated[str | None, Option(help="Random methods: cube or decaying.")] = None,
    count: Annotated[int, Option(help="How many random methods for each N and mu.")] = 100,
    seed: Seed = 0,
    solving: Solving,
    output: Rows = None,
    workers: Annotated[int | None, Option(help="Local processes; all cores by default.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")] = None,
    as_json: Json = False,
) -> None:
    """Dualize many problems into a table: files, a catalog method, or random methods. --mu takes a list too."""
    from pepit_hduality.command.cli import batches
    from pepit_hduality.command.cli.parsing import parse_setup
    from pepit_hduality.command.surveys import surveying
    from pepit_hduality.report.tables import survey_grid, survey_remarks
    from pepit_hduality.report.text import layout

    if [sources or None, given.method, sampler].count(None) != 2:
        raise InputError("Give one source of methods: files or a folder, --method or --sampler.")
    if sweep and given.method is None:
        raise InputError(
            "--sweep is for the parameters of a catalog method. Name one with --method. For a function, --param sweeps."
        )
    descriptions = batches.each_mu_and_size(given, n_steps)
    if sources:
        items, total = batches.of_files(descriptions, sources, output)
    elif sampler is not None:
        items, total = batches.of_sampler(descriptions, sampler, count, seed)
    else:
        items, total = batches.of_catalog(descriptions, sweep)

    try:
        with terminated_as_by_ctrl_c(), closing(items), reserved_output():
            table = surveying.survey(
                items, output, workers=workers, scheduler=scheduler, solver=solving.solver,
                dual_setup=None if solving.dual_setup is None else parse_setup(solving.dual_setup),
                search_budget=solving.search_budget, total=total and total * len(descriptions), notify=remark,
            )  # fmt: skip
    except KeyboardInterrupt:
        kept = f"The finished rows are in {output}. Give the same command to go on."
        remark(f"Interrupted. {kept if output else 'With --output, a survey keeps its rows and can go on.'}")
        raise Exit(INTERRUPTED) from None
    summary = table.summary
    if as_json:
        print_json(summary=summary, **({} if output else {"rows": table.rows}))
    else:
        shown = [survey_grid(table)] if not output and 0 < summary["problems"] <= SHOWN_ROWS else []
        where = f"The rows are in {output}." if output else "Pass --output to keep the rows."
        emit(layout([*shown, "\n".join([str(table), *survey_remarks(table), where])]) + "\n")
    raise Exit(int(summary["error"] == summary["problems"] > 0))
