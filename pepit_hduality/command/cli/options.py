"""The options that several commands share. Each is declared once, as a field of the group that carries its value."""

from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import partial, wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from pepit_hduality.command.cli.output import reserved_output
from pepit_hduality.errors import InputError

Command = Callable[..., None]


def grouped(*without: str) -> Callable[[Command], Command]:
    """Give a command an option for each field of the groups that it takes, and pass it the groups.

    Args:
        without: Fields that keep their defaults. So do those that the command has a parameter of its own for.
    """

    def decorate(command: Command) -> Command:
        own = signature(command).parameters
        groups = {
            name: [each for each in signature(group).parameters.values() if each.name not in (*own, *without)]
            for name in own
            if is_dataclass(group := own[name].annotation) and isinstance(group, type)
        }

        @wraps(command)
        def run(**given: Any) -> None:
            for name, members in groups.items():
                given[name] = own[name].annotation(**{each.name: given.pop(each.name) for each in members})
            command(**given)

        flat = [each.replace(kind=Parameter.KEYWORD_ONLY) for name in own for each in groups.get(name, [own[name]])]
        vars(run)["__signature__"] = Signature(flat)
        return run

    return decorate


def _option(help: str, *flags: str, **more: Any) -> Any:
    """With no flags, it is called after its field."""
    return Option(*flags, help=help, show_default=False, **more)


_class = partial(_option, rich_help_panel="The class (numbers may be fractions, as in 1/11)")
_number = partial(_class, metavar="NUMBER")
_file = partial(_option, rich_help_panel="Step files")
_result = partial(_option, rich_help_panel="Results")
_solving = partial(_option, rich_help_panel="Solving")
_comparing = partial(_option, rich_help_panel="Comparisons, for --plot rates=FILE and --table FILE.tex")


def _reserve(context: Context, wanted: bool) -> bool:
    if wanted:
        context.with_resource(reserved_output())
    return wanted


Json = Annotated[bool, _result("Print JSON, for programs.", "--json", callback=_reserve)]
Seed = Annotated[int, Option(help="The seed of the random choices.")]
Starts = Annotated[int, Option(help="How many searches to run, from different starting values.")]
Workers = Annotated[int | None, Option(help="How many processes share the starts. By default, the cores if that pays.")]
SETUP = (
    "What is measured at the start and at the end: D (distance to a solution), G (gradient or residual) or "
    "S (f − f⋆). DS bounds the final f − f⋆ by the first distance."
)
STEPS_FLAGS = ("--n-steps", "--steps", "-n", "-N")
FILE_OPTIONS = ("cumulative", "decimal", "variable", "sign", "units")


@dataclass(frozen=True)
class Description:
    """The options that describe a problem. Each is None, or False, unless it was given."""

    method: Annotated[
        str | None, _option("A method of the catalog; `plugins` lists them.", "--method", "-m", metavar="NAME")
    ] = None
    n_steps: Annotated[int | None, _option("N, the number of steps.", *STEPS_FLAGS)] = None
    param: Annotated[
        list[str] | None,
        _option(
            "A parameter of the function or the catalog method, as in step=1.5. "
            "For a function, a list 1,2,5 or a range FIRST:LAST:STEP sweeps.",
            metavar="NAME=VALUE",
        ),
    ] = None
    setup: Annotated[
        str | None,
        _option(f"{SETUP} The manual has a form for other quantities.", metavar="XY"),
    ] = None

    setting: Annotated[
        str | None,
        _class(
            "A class of functions or operators that `plugins` lists, or a sum such as smooth-convex+convex. "
            "The default follows from the other options."
        ),
    ] = None
    L: Annotated[str | None, _number("The smoothness constant; 1 by default.", "--L")] = None
    mu: Annotated[
        str | None,
        _number(
            "Strong convexity or monotonicity; 0 by default. For a contraction it sets the factor (1 − mu)/(1 + mu)."
        ),
    ] = None
    factor: Annotated[str | None, _number("A contraction's Lipschitz constant.")] = None
    beta: Annotated[str | None, _number("An operator's cocoercivity.")] = None
    prox_step: Annotated[str | None, _number("The step of the resolvent or prox; 1 by default.")] = None

    cumulative: Annotated[bool, _file("The file holds the weights in x_k = x_0 − Σ.", "--cumulative")] = False
    decimal: Annotated[str | None, _file("The decimal mark, where the file is ambiguous.")] = None
    variable: Annotated[str | None, _file("The list, matrix or sheet to take from a file that holds several.")] = None
    sign: Annotated[
        str | None, _file("minus if the file's weights are subtracted (x − h∇f), plus if they are added.")
    ] = None
    units: Annotated[
        str | None,
        _file("For a file with its own L: normalised if its steps h mean x − h∇f/L, absolute if they mean x − h∇f."),
    ] = None

    def refuse(self, reason: str, *names: str) -> None:
        """An option that would have no effect is an error. With no names, that is every option."""
        for name in names or vars(self):
            if (value := getattr(self, name)) is not None and value is not False and value != []:
                raise InputError(f"--{name.replace('_', '-')} does not apply: {reason}. Leave it out.")


@dataclass(frozen=True)
class Solving:
    """The options that say how to solve a problem."""

    dual_setup: Annotated[
        str | None, _solving("What is measured for the dual, written as for --setup.", metavar="XY")
    ] = None
    solver: Annotated[
        str | None, _solving("structured (our own, the default), clarabel, scs, mosek, or a plugin's.", metavar="NAME")
    ] = None
    search_budget: Annotated[
        int | None, _solving("Rounds of search for a proof that turns into the dual's proof; 0 for none.")
    ] = None
    simple: Annotated[bool, _solving("Look for a proof that uses few inequalities.", "--simple")] = False
    replace_solver: Annotated[
        bool, _solving("Make the script's own PEPit solves use our solver, with no line changed.", "--replace-solver")
    ] = False


@dataclass(frozen=True)
class Comparing:
    """The options that add curves to a comparison."""

    compare: Annotated[
        list[str] | None, _comparing("A method of the catalog to show beside yours. May be repeated.", metavar="NAME")
    ] = None
    formula: Annotated[
        list[str] | None,
        _comparing("A formula in N, as in `L/(4*N+2)`, or NAME=FORMULA. May be repeated.", metavar="FORMULA"),
    ] = None


@dataclass
class Wishes:
    """The options that say what to do with a result."""

    as_json: Json = False
    validate: Annotated[
        bool | None,
        _result("Have PEPit solve it too. The default is to do so up to N = 20.", "--validate/--no-validate"),
    ] = None
    framework: Annotated[
        list[str] | None, _result("Who validates: pepit (the default) or pepflow. May be repeated.")
    ] = None
    prove: Annotated[bool, _result("Prove the bounds in rational arithmetic.", "--prove")] = False
    potential: Annotated[bool, _result("Print each bound's proof, by a potential function.", "--potential")] = False
    output: Annotated[
        Path | None,
        _result("Save the result, or with --prove the proofs. Use .json to keep everything.", "--output", "-o"),
    ] = None
    export: Annotated[
        list[str] | None,
        _result(
            "FORMAT to print it, FILE, or FORMAT=FILE. Formats: numpy, pepit, latex, checker, csv, … May be repeated.",
            metavar="WHAT",
        ),
    ] = None
    prefix: Annotated[
        str | None, _result("What each label in exported LaTeX starts with, as in PREFIX:theorem.", metavar="NAME")
    ] = None
    plot: Annotated[
        list[str] | None,
        _result(
            "FILE or PICTURE=FILE, in .png, .pdf or .svg. "
            "Pictures: matrices, extremal, run, worst, rates, sweep. May be repeated.",
            metavar="WHAT",
        ),
    ] = None
    details: Annotated[
        bool, _result("Add the rates without units, the proofs' multipliers and the worst linear example.", "--details")
    ] = False
    full: Annotated[bool, _result("Give every report, even past eight problems.", "--full")] = False
    table: Annotated[
        Path | None,
        _result(
            "Save one row for each problem, as .csv, .tsv or .jsonl; or the bounds against N, as .tex.", metavar="FILE"
        ),
    ] = None
