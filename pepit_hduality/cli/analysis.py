"""The commands `dualize` and `worst-case`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pepit_hduality.cli import options as o
from pepit_hduality.errors import InputError

if TYPE_CHECKING:
    from pepit_hduality.watching.found import Found

Source = Annotated[
    Path | None,
    typer.Argument(
        help="A PEPit notebook (.ipynb) or script (.py), a file of steps, or a saved result.", show_default=False
    ),
]
Arguments = Annotated[
    list[str] | None, typer.Argument(help="After --, the script's own arguments.", show_default=False)
]


def dualize(
    source: Source = None, arguments: Arguments = None,
    method: o.MethodName = None, n_steps: o.Steps = None, param: o.Parameters = None,
    setup: o.SetupName = None, dual_setup: o.DualSetup = None,
    solver: o.Solver = None, search_budget: o.Budget = None, simple: o.Simple = False,
    setting: o.SettingName = None, L: o.Smoothness = None, mu: o.Mu = None,
    factor: o.Factor = None, beta: o.Beta = None, prox_step: o.ProxStep = None,
    cumulative: o.Cumulative = False, decimal: o.Decimal = None, variable: o.Variable = None, sign: o.Sign = None,
    units: o.Units = None,
    as_json: o.Json = False, validate: o.Validate = None, framework: o.Framework = None, prove: o.Prove = False,
    potential: o.ShowProof = False, output: o.Output = None, export: o.Export = None, plot: o.Plot = None,
    details: o.Details = False, full: o.Full = False, table: o.Table = None, replace_solver: o.ReplaceSolver = False,
) -> None:  # fmt: skip
    """Find a method's H-dual, both guarantees, and the certificates that tie them together."""
    from pepit_hduality.cli.destinations import Destinations
    from pepit_hduality.cli.parsing import parse_setup
    from pepit_hduality.cli.session import Session, Wishes
    from pepit_hduality.cli.sources import Description
    from pepit_hduality.duality import dualizing
    from pepit_hduality.duality.pairs import DualPair
    from pepit_hduality.presentation.pictures import plot_rates
    from pepit_hduality.solving import worst_cases

    description, wishes = o.among(Description, locals()), o.among(Wishes, locals())
    paired = None if dual_setup is None else parse_setup(dual_setup)
    worst_cases.find_solver(solver)
    session = Session(Destinations.parse(output, export, plot, "matrices", source, table), wishes, dualized=True)
    rate_plots = session.destinations.plots_of("rates")
    if rate_plots and source is not None and not description.runs(source):
        raise InputError("The picture `rates` needs several N: use --method, or a script that sweeps over N.")

    def solve(found: Found) -> DualPair:
        return dualizing.dualize(
            found.problem,
            solver,
            dual_setup=paired,
            search_budget=search_budget,
            simple=simple,
            first=found.certificate,
        )

    problems = description.problems(source, arguments or [], replace_solver)
    session.run(problems, solve, partial(_guarantee, solver, simple))
    if pairs := session.pairs:
        if source is None:
            longest = description.n_steps or pairs[0].primal.problem.n_steps
            counts = range(1, longest) if longest <= 60 else sorted({round(longest ** (k / 24)) for k in range(24)})
            shorter = (replace(description, n_steps=n).from_catalog() for n in counts)
            pairs += [dualizing.dualize(each, solver, dual_setup=paired, search_budget=0) for each in shorter]
        session.attempt(partial(session.destinations.draw, path, partial(plot_rates, pairs)) for path in rate_plots)
    raise typer.Exit(session.status)


def worst_case(
    source: Source = None, arguments: Arguments = None,
    method: o.MethodName = None, n_steps: o.Steps = None, param: o.Parameters = None,
    setup: o.SetupName = None, solver: o.Solver = None, simple: o.Simple = False,
    setting: o.SettingName = None, L: o.Smoothness = None, mu: o.Mu = None,
    factor: o.Factor = None, beta: o.Beta = None, prox_step: o.ProxStep = None,
    cumulative: o.Cumulative = False, decimal: o.Decimal = None, variable: o.Variable = None, sign: o.Sign = None,
    units: o.Units = None,
    as_json: o.Json = False, validate: o.Validate = None, framework: o.Framework = None, prove: o.Prove = False,
    potential: o.ShowProof = False, output: o.Output = None, export: o.Export = None, plot: o.Plot = None,
    details: o.Details = False, full: o.Full = False, table: o.Table = None, replace_solver: o.ReplaceSolver = False,
) -> None:  # fmt: skip
    """Find one method's guarantee, in any criteria."""
    from pepit_hduality.cli.destinations import Destinations
    from pepit_hduality.cli.session import Session, Wishes
    from pepit_hduality.cli.sources import Description
    from pepit_hduality.solving import worst_cases

    description, wishes = o.among(Description, locals()), o.among(Wishes, locals())
    worst_cases.find_solver(solver)
    session = Session(Destinations.parse(output, export, plot, "default", source, table), wishes)
    problems = description.problems(source, arguments or [], replace_solver)
    session.run(problems, partial(_guarantee, solver, simple))
    raise typer.Exit(session.status)


def _guarantee(solver: str | None, simple: bool, found: Found) -> Any:
    from pepit_hduality.solving import worst_cases
    from pepit_hduality.solving.simple import simplify

    guarantee = worst_cases.worst_case(found.problem, solver)
    return simplify(guarantee) if simple else guarantee
