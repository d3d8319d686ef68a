"""Calling a user's function for each choice of its parameters. The command starts this as a program of its own."""

import linecache
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from itertools import product
from traceback import walk_tb
from typing import Any

from pepit_hduality.command.watching.found import Found, read
from pepit_hduality.command.watching.functions import require_parameters
from pepit_hduality.command.watching.inside import explained
from pepit_hduality.command.watching.places import is_users, place, plain
from pepit_hduality.command.watching.spool import Spool
from pepit_hduality.errors import HDualityError
from pepit_hduality.recognition import builders


def main(folder: str, *arguments: str) -> None:
    """Put each call's model, or its error, in the spool."""
    spool, sys.argv = Spool(folder), list(arguments)
    target, parameters = spool.task()
    label = ":".join(target)
    try:
        function = target.load()
        require_parameters(function, target.name, parameters)
    except (Exception, SystemExit) as error:
        spool.put(Found(_failure(target.where, error)))
        return
    for values in product(*parameters.values()):
        given = dict(zip(parameters, values, strict=True))
        variables = {name: str(value) if (kept := plain(value)) is None else kept for name, value in given.items()}
        call = f"{target.name}({', '.join(f'{name}={value!r}' for name, value in given.items())})"
        spool.put(_called(function, given, Found(None, label=label, variables=variables, call=call)))


def _called(function: Callable[..., Any], given: dict[str, Any], found: Found) -> Found:
    notes = []

    @wraps(function)
    def call(**parameters: Any) -> Any:
        try:
            return function(**parameters)
        except BaseException as stop:  # if a model comes of it, this was its solve
            where = place(walk_tb(stop.__traceback__))
            notes.append(f"This is the model of the function's first solve{f', in {where}' * bool(where)}.")
            raise

    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", module=builders.__name__)
        try:
            found = replace(found, problem=read(builders.built(call, **given)), notes=tuple(notes))
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # pytest's failures and skips are no `Exception`
            found = replace(found, problem=_failure(str(found.call), error))
    for each in caught:
        if each.filename == builders.__file__:  # that it may solve its model again
            found = replace(found, caveat=str(each.message))
        else:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)
    return found


def _failure(what: str, error: BaseException) -> HDualityError:
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__) if is_users(frame)]
    line = linecache.getline(*places[-1]).strip() if places else ""
    shown = f" The line is `{line[:120]}`." * bool(line)
    return HDualityError(explained(what, error, "Check the code and the parameters.") + shown)
