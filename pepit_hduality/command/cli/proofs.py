"""The commands `check` and `checker`."""

from pathlib import Path
from typing import Annotated

import typer

from pepit_hduality.command.cli.options import Json
from pepit_hduality.command.cli.output import emit, print_json, reserved_output, write_file
from pepit_hduality.errors import FileError


def check(file: Annotated[Path, typer.Argument(help="A file that --output saved.")], as_json: Json = False) -> None:
    """Check saved proofs or certificates again, with no solver, and print only what they establish."""
    from pepit_hduality.files.storage import load
    from pepit_hduality.proving.prover import established
    from pepit_hduality.report.blocks import Report
    from pepit_hduality.report.verified import PROVED, verified, verified_summary

    with reserved_output():
        loaded = established(load(file))
        if not (blocks := verified(loaded)):
            raise FileError(f"{file} holds no proof or certificate. Make one with worst-case or dualize, and --output.")
        if as_json:
            print_json(valid=True, exact=blocks[0] == PROVED, result=verified_summary(loaded))
    if not as_json:
        emit(f"{Report(blocks)}\n")


def checker(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write it here, not to standard output.")
    ] = None,
) -> None:
    """Print a short program that checks saved proofs with Python's standard library alone."""
    from pepit_hduality.files.storage import export

    if output is None:
        emit(export(None, "checker"))
    else:
        write_file(output.expanduser(), export(None, "checker"))
