"""The options that several commands share, and the objects that they describe."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Context, Option

from pepit_hduality.cli.output import reserved_output

_CLASS, _FILES, _RESULTS = "The class (numbers may be fractions, as in 1/11)", "Step files", "Results"
_Group = TypeVar("_Group", bound=Any)


def among(group: type[_Group], arguments: dict[str, Any]) -> _Group:
    """The dataclass, from those of a command's arguments that are its fields."""
    return group(**{field.name: arguments[field.name] for field in fields(group) if field.name in arguments})


def _text(*names: str, help: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return Option(*names, help=help, rich_help_panel=panel, metavar=metavar, show_default=False)


SettingName = Annotated[
    str | None,
    _text(
        "--setting",
        help="An oracle class that `plugins` lists, or a sum such as smooth-convex+convex. "
        "The default follows from the other options.",
        panel=_CLASS,
    ),
]
Smoothness = Annotated[
    str | None, _text("--L", help="The smoothness constant; 1 by default.", panel=_CLASS, metavar="NUMBER")
]
Mu = Annotated[
    str | None,
    _text(
        "--mu",
        help="Strong convexity or monotonicity; 0 by default. For a contraction it sets the factor (1 − mu)/(1 + mu).",
        panel=_CLASS,
        metavar="NUMBER",
    ),
]
Factor = Annotated[
    str | None, _text("--factor", help="A contraction's Lipschitz constant.", panel=_CLASS, metavar="NUMBER")
]
Beta = Annotated[str | None, _text("--beta", help="An operator's cocoercivity.", panel=_CLASS, metavar="NUMBER")]
ProxStep = Annotated[
    str | None,
    _text("--prox-step", help="The step of the resolvent or prox; 1 by default.", panel=_CLASS, metavar="NUMBER"),
]

SetupName = Annotated[
    str | None,
    _text(
        "--setup",
        help="Initial and terminal criterion, each D (distance), G (gradient) or S (suboptimality), as in DS. "
        "General ones are written yy,ys,ss,w:yy,ys,ss,w.",
    ),
]
DualSetup = Annotated[str | None, _text("--dual-setup", help="The dual's criteria, where no pairing is known.")]
MethodName = Annotated[str | None, _text("--method", "-m", help="A method of the catalog; `plugins` lists them.")]
Steps = Annotated[int | None, Option("--n-steps", "--steps", "-n", "-N", help="N.", show_default=False)]
Parameters = Annotated[
    list[str] | None, _text("--param", help="A parameter of the catalog method, as in step=1.5.", metavar="NAME=VALUE")
]
Solver = Annotated[str | None, _text("--solver", help="structured (the default), clarabel, scs, mosek, or a plugin's.")]
ReplaceSolver = Annotated[
    bool, Option("--replace-solver", help="Make the script's own PEPit solves use our solver, with no line changed.")
]
Budget = Annotated[
    int | None, _text("--search-budget", help="Rounds of search for a signed pair of certificates; 0 for none.")
]
Seed = Annotated[int, Option(help="The seed of the random choices.")]
Simple = Annotated[bool, Option("--simple", help="Look for a certificate with few nonzero multipliers.")]

Cumulative = Annotated[
    bool, Option("--cumulative", help="The file holds the weights in x_k = x_0 − Σ.", rich_help_panel=_FILES)
]
Decimal = Annotated[str | None, _text("--decimal", help="The decimal mark, where the file is ambiguous.", panel=_FILES)]
Variable = Annotated[
    str | None,
    _text("--variable", help="The list, matrix or sheet to take from a file that holds several.", panel=_FILES),
]
Sign = Annotated[
    str | None,
    _text("--sign", help="minus if the file's weights are subtracted (x − h∇f), plus if they are added.", panel=_FILES),
]
Units = Annotated[
    str | None,
    _text(
        "--units",
        help="For a file with its own L: normalised if its steps h mean x − h∇f/L, absolute if they mean x − h∇f.",
        panel=_FILES,
    ),
]


def _reserve(context: Context, wanted: bool) -> bool:
    if wanted:
        context.with_resource(reserved_output())
    return wanted


Json = Annotated[bool, Option("--json", help="Print JSON, for programs.", callback=_reserve, rich_help_panel=_RESULTS)]
Details = Annotated[
    bool,
    Option(
        "--details",
        help="Add the normalised rates, the certificate and the extremal analysis.",
        rich_help_panel=_RESULTS,
    ),
]
Full = Annotated[bool, Option("--full", help="Give every report, even past eight problems.", rich_help_panel=_RESULTS)]
Table = Annotated[
    Path | None,
    _text("--table", help="Save one row for each problem, as .csv, .tsv or .jsonl.", panel=_RESULTS, metavar="FILE"),
]
Validate = Annotated[
    bool | None,
    Option(
        "--validate/--no-validate",
        help="Have the framework solve it too. The default is to do so up to N = 20.",
        rich_help_panel=_RESULTS,
        show_default=False,
    ),
]
Framework = Annotated[
    list[str] | None,
    _text("--framework", help="Who validates: pepit (the default) or pepflow. May be repeated.", panel=_RESULTS),
]
Prove = Annotated[bool, Option("--prove", help="Prove the bounds in rational arithmetic.", rich_help_panel=_RESULTS)]
ShowProof = Annotated[
    bool,
    Option("--potential", help="Print each bound's proof, by a potential function.", rich_help_panel=_RESULTS),
]
Output = Annotated[
    Path | None,
    _text(
        "--output",
        "-o",
        help="Save the result, or with --prove the proofs. Use .json to keep everything.",
        panel=_RESULTS,
    ),
]
Export = Annotated[
    list[str] | None,
    _text(
        "--export",
        help="FORMAT to print it, FILE, or FORMAT=FILE. Formats: numpy, pepit, latex, checker, csv, … May be repeated.",
        panel=_RESULTS,
        metavar="WHAT",
    ),
]
Plot = Annotated[
    list[str] | None,
    _text(
        "--plot",
        help="FILE or PICTURE=FILE, in .png, .pdf or .svg. "
        "Pictures: matrices, extremal, run, worst, rates, sweep. May be repeated.",
        panel=_RESULTS,
        metavar="WHAT",
    ),
]
