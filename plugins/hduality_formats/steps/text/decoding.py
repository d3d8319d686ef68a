"""From bytes to text with one kind of line end, space and minus sign."""

import re

from hduality_formats.steps.grids import MAX_SIDE, require_few, require_within
from pepit_hduality.errors import FileError
from pepit_hduality.support.text import characters

#: NumPy prints N = 1000 on about 250,000 lines. An exponent or a denominator counts as a number.
_MAX_LINES, _MAX_NUMBERS = 400_000, 2 * MAX_SIDE**2 + 100_000
_AS_NUMBERS = bytes(48 if chr(k) in "0123456789." else 32 for k in range(256))
_CONTROLS = bytes(k for k in range(32) if chr(k) not in "\t\n\r")

_PLAIN = (
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
    | dict.fromkeys("\u2028\u2029", "\n")
    | dict.fromkeys("⎡⎢⎣", "[")
    | dict.fromkeys("⎤⎥⎦", "]")
    | {"\u2044": "/", "\u00b5": "μ"}
    | {chr(0xFF01 + k): chr(0x21 + k) for k in range(94)}  # full-width forms
)


def plain(text: str) -> str:
    """With ASCII for the characters that look like it."""
    if text.isascii():
        return text
    others = text.encode(errors="replace").translate(None, bytes(range(128)))
    require_within(len(others), 3 * MAX_SIDE**2, "bytes that are not ASCII")
    for each in _PLAIN.keys() & set(others.decode()):
        text = text.replace(each, _PLAIN[each])
    return text


def decode(data: bytes) -> str:
    """The text, normalised. What is far too long is refused by counting, before any pattern is tried."""
    if max(data.count(b"\n"), data.count(b"\r")) > _MAX_LINES:
        require_few(_MAX_LINES, "rows")
    text = plain(characters(data).replace("\r\n", "\n").replace("\r", "\n")).rstrip("\x1a")
    if 0 < text.count("\x1b") < _MAX_LINES:
        text = re.sub(r"\x1b\[[0-9;]{0,20}m", "", text)  # a terminal's colours
    narrow = text.encode("ascii", "replace")
    if places := [place for each in _CONTROLS if (place := narrow.find(each)) >= 0]:
        line = text.count("\n", 0, min(places)) + 1
        raise FileError(
            f"line {line} holds the control character {text[min(places)]!r}, so it is binary data or damaged text. "
            "Save the steps as UTF-8 text, .npy or .mat."
        )
    if narrow.translate(_AS_NUMBERS).count(b" 0") > _MAX_NUMBERS:
        require_few(_MAX_NUMBERS, "numbers")
    if "```" in text:
        text = re.sub(r"```\w* *(?=\n|\Z)", "", text, count=10_000)
    if not text or text.isspace():
        raise FileError("it is empty. Put the steps in it.")
    return text
