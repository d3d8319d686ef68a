"""What a file says of the class. Whatever may set L or μ is found, even if its value cannot be read."""

import re
from collections.abc import Iterable

from hduality_formats.steps.cells import number
from hduality_formats.steps.grids import MAX_ENTRIES, require_within
from pepit_hduality.errors import FileError
from pepit_hduality.kernel.floats import Number
from pepit_hduality.plugging.reading import Parameter, spelt

_NAMES = {
    "mu/L": r"\\?(?:mu|μ)(?: ?/ ?|_over_)L",
    "L": r"L(?:_?[f0]|_\{f\}|_?smooth|_?max|_?const)?"
    r"|(?:lip|lipschitz|smoothness)(?:[ _]?(?:const|constant|parameter))?(?:[ _]L| \(L\))?",
    "mu": r"\\?(?:mu|μ|µ)(?:_?f|_\{f\})?|\\\[Mu\]|strong[ _]?convexity(?:[ _](?:constant|parameter))?(?:[ _](?:mu|μ))?",
    "kappa": r"\\?(?:kappa|κ)|\\\[Kappa\]|condition[ _]?number",
}
_NAME = "|".join(_NAMES.values())
_WORD = re.compile(rf"(?<![\w/*\\])(?:{_NAME})(?![\w/])", re.IGNORECASE)
_GIVES = re.compile(
    r"""["'$]?(?: ?::? ?[a-z][\w.]*)?[ \t&]*(:?=>?(?!=)|is(?= [0-9])|<-|->|≈|\\approx|\\coloneqq|:)\s*["'$]?""", re.I
)
_VALUE = re.compile(r"([-+]?[0-9.]*[0-9](?:e[-+]?[0-9]+|//?[0-9.]+)?)\.?(?![\w.`]|,[0-9]| *[-+*/^\\×·]| \()", re.I)
_BESIDE = re.compile(r"(?: of)?[ \t,;]+(?=[0-9.]*[0-9])")
_ADJECTIVE = re.compile(r"(?<![\w.])([0-9][0-9.]{0,20})\$?-(smooth|strongly)")
#: Long runs of numbers are cut short, which saves searching them.
_NUMBERS = re.compile(r"([0-9][-+.0-9e,;/&\s\[\]]{200})[-+.0-9e,;/&\s\[\]]+[0-9]")
_TUPLE = re.compile(r"^[ (]*(\w+(?:, ?\w+){1,9})\)? ?= ?\(?(.*?)\)?;?$", re.MULTILINE)


def parameter_name(label: str | None) -> str | None:
    """L, mu, mu/L or kappa, if the label or its last part stands for one."""
    last = re.split(r"\.|[,:] ", re.sub(r" ?\(line [0-9]+\)|\{[0-9]+\}", "", (label or "")[:200].strip(" =:$")))[-1]
    return next((name for name, each in _NAMES.items() if re.fullmatch(each, last, re.IGNORECASE)), None)


def in_text(text: str, known: Iterable[Parameter] = ()) -> list[Parameter]:
    """Those that are known, and what assignments, titles and comments give.

    A name that stands alone, as in a header, and for which no value is found anywhere, has an unknown one.
    """
    found, alone = list(known), list[str]()
    text = _ADJECTIVE.sub(_as_assignment, _TUPLE.sub(_one_by_one, _NUMBERS.sub(r"\1\n", text)))
    for count, word in enumerate(_WORD.finditer(text)):
        require_within(count, 5 * MAX_ENTRIES, "mentions of L and mu")
        name, before = str(parameter_name(word[0])), text[max(word.start() - 200, 0) : word.start()].rpartition("\n")[2]
        gives = _GIVES.match(text, word.end())
        beside = gives or (_BESIDE.match(text, word.end()) if re.search("[#%]|//", before) else None)
        after = text[(at := (beside or word).end()) : at + 100]
        if beside and (value := _VALUE.match(after)):
            found.append((name, number(value[1])))
        elif beside and not after.startswith(("[", "{")) and (not gives or gives[1] != ":" or after[:1].isdigit()):
            found.append((name, None))
        elif (beside and after[:1] != "[") or (
            re.search(r"""(?:^|[,;\t|&\["'#%])[ $]*$""", before)
            and re.match(r"""[ $]*(?:[,;\t|&\]"'\n]|\\\\|$)""", after)
        ):
            alone.append(name)
    return found + [(name, None) for name in set(alone) - {name for name, _ in found}]


def _as_assignment(match: re.Match[str]) -> str:
    """10-smooth as L = 10."""
    return f"{'L' if match[2] == 'smooth' else 'mu'} = {match[1]}; "


def _one_by_one(match: re.Match[str]) -> str:
    """L, mu = 10, 1 as two assignments."""
    names, values = match[1].split(","), match[2][:500].split(",")
    values = values if len(values) == len(names) else ["?"] * len(names)
    return "; ".join(f"{name} = {value}" for name, value in zip(names, values, strict=True))


def unit(parameters: Iterable[Parameter], units: str | None) -> Number:
    """What the file's steps are multiplied by, to be in units of 1/L."""
    own = [each for each in parameters if each[0] == "L"]
    if units is None and any(value != 1 for _, value in own):
        raise FileError(
            f"it is ambiguous: it has its own {spelt(own)}, so a step h could mean x − h∇f/L or x − h∇f. Say "
            'units="normalised" (--units normalised) for the first, or units="absolute" (--units absolute) for the '
            "second. In the command, give the class too, with --L and --mu."
        )
    if units != "absolute":
        return 1
    if len(own) != 1 or (value := own[0][1]) is None or value <= 0:
        raise FileError(
            f"absolute steps need the file to give one positive number for L, but it has {spelt(own) or 'none'}. "
            "Write that number into it, as in # L = 10, or multiply the steps by it."
        )
    return value
