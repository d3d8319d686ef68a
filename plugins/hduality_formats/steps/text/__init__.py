"""Steps as text. Numbers are matched by pattern: nothing in a file is ever evaluated."""

from dataclasses import replace

from hduality_formats import signs
from hduality_formats.steps import kinds
from hduality_formats.steps.entries import Entry, read_entries
from hduality_formats.steps.text import assignments, delimited, tex
from hduality_formats.steps.text.decoding import decode
from pepit_hduality.errors import FileError
from pepit_hduality.plugging.reading import Loaded, ReadOptions, listed


def read_text(data: bytes, options: ReadOptions) -> list[Loaded]:
    """The methods in LaTeX matrices, bracketed literals and tables."""
    text = decode(data)
    kinds.refuse_document(text)
    options = replace(options, sign=options.sign or signs.declared(text))
    entries = tex.entries(text) if tex.recognises(text) else _plain_entries(text, options)
    return read_entries(entries, options, text=text)


def _plain_entries(text: str, options: ReadOptions) -> list[Entry]:
    entries, rest = assignments.entries(text, options)
    if options.variable is None and kinds.is_program(text):
        names = [each.name for each in entries]
        choice = f"If the steps are one of its lists, {listed(names)}, name it with variable= (--variable). Otherwise"
        raise FileError(f"it is a program, which is not run. {choice if names else 'So'} let it save its steps as CSV.")
    if rest is not None:
        entries += delimited.entries(rest, options)
    return sorted(entries, key=lambda each: each.line)
