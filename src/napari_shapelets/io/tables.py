"""Tables as text that a spreadsheet opens safely."""

from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def table_text(table: pd.DataFrame, separator: str = ",") -> str:
    """Missing values are empty, and text that would run as a formula gets an apostrophe."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].map(_inert) for name in texts})
    return table.to_csv(sep=separator, index=False, float_format="%.7g", lineterminator="\n")


def write_table(table: pd.DataFrame, path: Path) -> None:
    text = table_text(table)
    # Excel garbles UTF-8 that has no byte-order mark. File names need not be valid Unicode.
    path.write_text(text, "ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _inert(value: object) -> object:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
