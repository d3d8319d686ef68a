"""The command `optimize`."""

from pathlib import Path
from typing import Annotated

import typer

from pepit_hduality.cli import options as o
from pepit_hduality.cli.stopping import INTERRUPTED


def optimize(
    setup: Annotated[str, typer.Option(help="The criteria, as in DG.")],
    n_steps: Annotated[int, typer.Option("--n-steps", "--steps", "-n", "-N", help="N.")],
    start: Annotated[str | None, typer.Option(help="A file of steps or a catalog name to start from.")] = None,
    starts: Annotated[int, typer.Option(help="How many seeded starts.")] = 1,
    seed: o.Seed = 0,
    schedule_only: Annotated[bool, typer.Option("--schedule-only", help="Only gradient descent schedules.")] = False,
    self_dual: Annotated[bool, typer.Option("--self-dual", help="Only methods that are their own dual.")] = False,
    setting: o.SettingName = None, L: o.Smoothness = None, mu: o.Mu = None,
    factor: o.Factor = None, beta: o.Beta = None, prox_step: o.ProxStep = None,
    as_json: o.Json = False, validate: o.Validate = None, prove: o.Prove = False,
    output: o.Output = None, export: o.Export = None, plot: o.Plot = None, details: o.Details = False,
    cumulative: o.Cumulative = False, decimal: o.Decimal = None, variable: o.Variable = None, sign: o.Sign = None,
    units: o.Units = None,
) -> None:  # fmt: skip
    """Design a locally optimal method. Ctrl-C keeps the best one so far."""
    from pepit_hduality.algorithms.named import catalog_problem
    from pepit_hduality.cli.destinations import Destinations
    from pepit_hduality.cli.parsing import parse_setup
    from pepit_hduality.cli.session import Session, Wishes
    from pepit_hduality.cli.sources import FILE_OPTIONS, Description, problem_of
    from pepit_hduality.design import optimization
    from pepit_hduality.plugging.reading import only
    from pepit_hduality.problems.method import Method
    from pepit_hduality.watching.found import Found

    description, wishes = o.among(Description, locals()), o.among(Wishes, locals())
    chosen = description.make_setting()
    session = Session(Destinations.parse(output, export, plot, "extremal"), wishes)
    first: Method | None = None
    if start is not None and (Path(start).suffix or Path(start).exists()):
        loaded = only(description.read(Path(start)))
        first = loaded if isinstance(loaded, Method) else problem_of(loaded).method
        session.destinations.source = Path(start).expanduser()
    else:
        description.refuse("no file is read", *FILE_OPTIONS)
        first = None if start is None else catalog_problem(start, n_steps, chosen, parse_setup(setup)).method
    best = optimization.optimize(
        chosen,
        parse_setup(setup),
        n_steps,
        start=first,
        starts=starts,
        seed=seed,
        schedule_only=schedule_only,
        self_dual=self_dual,
    )
    interrupted = optimization.INTERRUPTED in best.notes
    wishes.validate = False if interrupted else wishes.validate
    session.run([Found(best.problem)], lambda _: best)
    raise typer.Exit(INTERRUPTED if interrupted else session.status)
