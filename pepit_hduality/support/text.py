"""From a file's bytes to text."""


def characters(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 with its mark, or a code page. Digits are the same in every code page."""
    from charset_normalizer import from_bytes

    # Tables of numbers are no language: judged as one, valid UTF-8 loses to a code page that garbles a minus sign.
    encodings = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
    found = from_bytes(data, steps=1, chunk_size=1, threshold=1e3, cp_isolation=encodings, preemptive_behaviour=False)
    return str(found.best())
