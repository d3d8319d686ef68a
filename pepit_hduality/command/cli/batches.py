"""The problems of a survey, made one at a time: from files and programs, the catalog, or a sampler."""

import math
import os
import sys
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

from pepit_hduality.command.cli.options import FILE_OPTIONS, Description
from pepit_hduality.command.cli.output import emit, remark
from pepit_hduality.command.cli.parsing import (
    parse_arguments,
    parse_parameters,
    parse_setting,
    parse_setup,
    parse_sizes,
    parse_sweeps,
)
from pepit_hduality.command.cli.sources import DEFAULT_STEPS, for_method, from_catalog, from_file, parameters_of, runs
from pepit_hduality.command.watching.found import Found
from pepit_hduality.command.watching.functions import named
from pepit_hduality.command.watching.programs import Program, is_program
from pepit_hduality.command.watching.strings import Sieve
from pepit_hduality.errors import FileError, HDualityError
from pepit_hduality.methods.samplers import random_methods
from pepit_hduality.registry import registry
from pepit_hduality.support.atomic import file_errors

#: As `survey` takes them: a name, a problem or an error, and perhaps the values swept and a caution.
Items: TypeAlias = Generator[tuple[Any, ...], None, None]

#: The items, and how many there are for each description if that can be told beforehand.
Batch: TypeAlias = tuple[Items, int | None]


def each_mu_and_size(given: Description, sizes: str | None) -> list[Description]:
    """A description for each value of --mu and --n-steps. Mistakes are raised here, or they would fill every row."""
    counts: list[int | None] = [*parse_sizes(sizes)] if sizes else [None]
    descriptions = [
        replace(given, mu=mu, n_steps=n) for mu in (given.mu.split(",") if given.mu else [None]) for n in counts
    ]
    for each in descriptions:
        parse_setting(each)
    if given.setup is not None:
        parse_setup(given.setup)
    return descriptions


def of_sampler(descriptions: list[Description], sampler: str, count: int, seed: int) -> Batch:
    """`count` random methods for each description."""
    descriptions[0].refuse("the methods are random", "param", *FILE_OPTIONS)
    for_method(descriptions[0], next(random_methods(sampler, 1, seed=seed)))
    random_methods(sampler, 1, count)
    items = (
        (method.name, _attempt(for_method, each, method))
        for each in descriptions
        for method in random_methods(sampler, each.n_steps or DEFAULT_STEPS, count, seed)
    )
    return items, count


def of_catalog(descriptions: list[Description], sweep: list[str] | None) -> Batch:
    """Each description with each combination of the values of --sweep. The last parameter varies fastest."""
    sweeps = parse_sweeps(sweep, list(parse_parameters(descriptions[0].param)))

    def items() -> Items:
        for each in descriptions:
            for values in product(*sweeps.values()):
                swept = dict(zip(sweeps, values, strict=True))
                texts = [f"{name}={value}" for name, value in swept.items()]
                made = _attempt(from_catalog, replace(each, param=[*(each.param or []), *texts]))
                yield " ".join([str(each.method), *texts]), made, swept

    if sweeps and all(isinstance(item[1], HDualityError) for item in items()):
        raise next(items())[1]
    return items(), math.prod(map(len, sweeps.values()))


def of_files(descriptions: list[Description], sources: list[Path], output: Path | None) -> Batch:
    """Every entry of each file, and every problem that each script, notebook or function gives."""
    arguments = sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv and is_program(sources[0]) else []
    arguments = arguments if len(arguments) < len(sources) else []
    files = _named_files(sources[: len(sources) - len(arguments)], output)
    programs = [runs(descriptions[0], path) for path in files.values()]
    if all(map(named, files.values())):
        parameters_of(descriptions[0], sources[0])
    else:
        descriptions[0].refuse("the files give the methods", "n_steps", "param")
    if any(programs) and not descriptions[0].param and (all(programs) or len(descriptions) > 1):
        descriptions[0].refuse("a script or notebook states its own problem", *([] if all(programs) else ["mu"]))
    return _entries(descriptions, files, arguments), None if any(programs) else len(files)


def _named_files(sources: list[Path], output: Path | None) -> dict[str, Path]:
    """The sources, with each folder's step files in its place, under names that tell them apart."""
    found = [path for each in sources for path in _inside(each) if not (output and _same(path, output))]
    if not found:
        raise FileError(f"There is nothing to survey but {output}, which is the output. Name another.")
    distinct = len({path.name for path in found}) == len(set(found))
    return {path.name if distinct else path.as_posix(): path for path in found}


def _entries(descriptions: list[Description], files: dict[str, Path], arguments: list[str]) -> Items:
    for each, (name, path) in product(descriptions, files.items()):
        try:
            if runs(each, path):
                yield from _solved(name, Program(path, arguments, parse_arguments(each.param)))
                continue
            entries = from_file(each, path)
        except HDualityError as error:
            yield name, error
            continue
        for entry in entries:
            label = name if len(entries) == 1 else f"{name}:{entry.label}"
            for note in entry.notes if each is descriptions[0] else ():
                remark(f"Note: {label}: {note}")
            yield label, entry.problem


def _solved(name: str, program: Program) -> Iterator[tuple[Any, ...]]:
    sieve = Sieve[Found]()

    def items(ended: bool = False) -> Iterator[tuple[Any, ...]]:
        for found, variables in sieve.release(ended):
            place = f"{name}:{found.label}" if found.label and not found.label.startswith(name) else found.label
            place = name if found.call else place
            values = (f"{key}={value}" for key, value in variables.items())
            yield " ".join([place or name, *values]), found.problem, {}, found.caveat

    with program:
        for event in program.events():
            if isinstance(event, bytes):
                emit(event, sys.stderr)
            elif isinstance(event, str):
                remark(f"Note: {name}: {event}")
            elif isinstance(event, Found):
                sieve.add(event, event.variables)
                yield from items()
    yield from items(ended=True)


def _attempt(make: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return make(*arguments)
    except HDualityError as error:
        return error


def _same(path: Path, other: Path) -> bool:
    return os.path.realpath(path) == os.path.realpath(other)


def _inside(source: Path) -> list[Path]:
    """A folder's scripts and notebooks are not run: those must be named."""
    if not (os.path.exists(source) or named(source)):
        raise FileError(f"There is no file or folder {source}. Check the path.")
    if not source.is_dir():
        return [source]
    suffixes = {suffix for each in registry().provided("format") if hasattr(each, "read") for suffix in each.suffixes}
    with file_errors(source, "read"):
        paths = sorted(path for path in source.iterdir() if path.name[0] != "." and not path.is_dir())
    if files := [path for path in paths if path.suffix.lower() in suffixes and not is_program(path)]:
        return files
    advice = next((f" To run a script or notebook, name it: survey {each}" for each in paths if is_program(each)), "")
    raise FileError(f"{source} holds no file of steps ({', '.join(sorted(suffixes))}).{advice}")
