"""Text in whichever encoding the instrument's computer preferred."""

import codecs
from pathlib import Path


def read_text(path: Path, most_bytes: int = -1) -> str:
    with path.open("rb") as file:
        return decoded(file.read(most_bytes))


def decoded(raw: bytes) -> str:
    try:
        # Unlike `bytes.decode`, this forgives a last character that is cut in two.
        return codecs.getincrementaldecoder(_encoding(raw))().decode(raw)
    except UnicodeError:
        return raw.decode("cp1252", errors="replace")


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero byte that goes with each digit and Latin letter.
    start = raw[:256]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8-sig"
