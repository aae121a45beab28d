"""summary.csv, which a batch keeps up to date and its user may add to in a spreadsheet.

The batch's own cells are written afresh from the records. All else in the file is carried over.
"""

import itertools
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

from ..analysis.summary import FIRST_KEYS, SUMMARY_KEYS
from ..io.tables import cell_text, plain_text, read_sheets, write_cells
from ..utils.errors import InputError

SUMMARY = "summary.csv"

Row: TypeAlias = dict[str, Any]

# The columns of version 0.1. They stay first and in this order, for the formulas that users have.
_FIRST_COLUMNS = (
    *("file", "frame", *FIRST_KEYS),
    *("mean_response_distance", "missing", "warning", "error", "folder"),
)
_PROVENANCE = ("defects_edited", "status", "options", "version", "source_path")
_LATER_COLUMNS = ("group", "caveats", *SUMMARY_KEYS, "mean_pooled_distance", *_PROVENANCE)
COLUMNS = tuple(dict.fromkeys([*_FIRST_COLUMNS, *_LATER_COLUMNS]))

_NO_RECORD = "Its export is gone, so this row is kept as it was and is not compared."


@dataclass
class Summary:
    """The file's cells, as text."""

    users_columns: list[str] = field(default_factory=list)
    rows: list[dict[str, str]] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> "Summary":
        """As we wrote it, or as a spreadsheet has saved it since. It is empty if missing."""
        if not os.path.lexists(path):
            return cls()
        cells = [[str(cell) for cell in row] for sheet in read_sheets(path)[:1] for row in sheet]
        header = next((row for row in cells if _is_header(row)), None)
        if header is None:
            raise InputError(f"{path} is not from a batch. Move it, or choose another folder.")
        names = _distinct_names(header)
        rows = [
            dict(zip(names, row, strict=True)) for row in cells if row is not header and any(row)
        ]
        in_use = [
            name
            for name, heading in zip(names, header, strict=True)
            if heading or any(row[name] for row in rows)
        ]
        return cls([name for name in in_use if name not in COLUMNS], rows)

    def updated(self, rows: list[Row]) -> "Summary":
        """The batch's rows with the user's cells put back, then the rows that only this file has.

        `rows` are annotated in place: with the user's columns, and with a group that they typed.
        """
        earlier = self._rows_by_place(rows)
        used = set()
        for row in rows:
            path, frame = row["source_path"], cell_text(row.get("frame"))
            index = earlier.get((path, frame), earlier.get((path, "")))  # A failure has no frame.
            if index is not None:
                used.add(index)
                old = self.rows[index]
                row |= {name: old[name] for name in self.users_columns}
                row["group"] = _typed_group(old) or row["group"]
        replaced = set(earlier.values())
        others = [
            {**old, "status": _NO_RECORD} if old.get("folder") else old
            for index, old in enumerate(self.rows)
            if index not in used and self._is_worth_keeping(old, index in replaced)
        ]
        return Summary(list(self.users_columns), others)

    def write(self, rows: list[Row], path: Path) -> None:
        """Write the batch's rows, followed by its own."""
        names = [*COLUMNS, *self.users_columns]
        ours = (
            [cell_text(row.get(name)) for name in COLUMNS]
            + [row.get(name, "") for name in self.users_columns]
            for row in rows
        )
        others = ([row.get(name, "") for name in names] for row in self.rows)
        write_cells(itertools.chain([names], ours, others), path)

    def _rows_by_place(self, rows: list[Row]) -> dict[tuple[str, str], int]:
        """For a source's path and frame, the index of its row here."""
        namesakes: dict[str, dict[str, Row]] = {}
        for row in rows:
            name = PurePosixPath(_as_written(row["file"])).name
            namesakes.setdefault(name, {})[row["source_path"]] = row
        places: dict[tuple[str, str], int] = {}
        for index, old in enumerate(self.rows):
            candidates = namesakes.get(PurePosixPath(plain_text(old["file"])).name, {})
            if path := _source_of(old, candidates):
                frame = old.get("frame", "").strip().replace(",", ".").partition(".")[0]
                places.setdefault((path, frame), index)
        return places

    def _is_worth_keeping(self, old: dict[str, str], is_replaced: bool) -> bool:
        if any(old[name] for name in self.users_columns) or _typed_group(old):
            return True
        is_failure = old.get("error") and not old.get("folder")
        has_gone = "source_path" in old and not os.path.lexists(old["source_path"])
        return not (is_replaced or (is_failure and has_gone))


def is_summary(path: Path) -> bool:
    with suppress(InputError, OSError):
        Summary.read(path)
        return True
    return False


def subfolder_of(file: str) -> str:
    """The group that an image has by default."""
    return file.rpartition("/")[0]


def users_name(name: str) -> str:
    """A name for a user's column that is not that of one of the batch's."""
    return f"{name} (yours)" if name in COLUMNS else name


def _is_header(row: list[str]) -> bool:
    return "file" in row and ("wavelength_px" in row or "source_path" in row)


def _distinct_names(header: list[str]) -> list[str]:
    """In a table from 0.1, a column that bears a later name is the user's. A group is adopted."""
    is_from_first_version = not {"source_path", "defects_edited"} & set(header)
    names: list[str] = []
    for number, name in enumerate(header, 1):
        if is_from_first_version and name not in (*_FIRST_COLUMNS, "group"):
            name = users_name(name)
        names.append(f"{name} (column {number})".strip() if name in names or not name else name)
    return names


def _source_of(old: dict[str, str], namesakes: dict[str, Row]) -> str | None:
    """Files move, the shared part of their paths changes, and Excel makes folder "007" into 7."""
    for column in ("source_path", "folder"):
        for path, row in namesakes.items():
            if old.get(column) and plain_text(old[column]) == _as_written(row[column]):
                return path
    ending = "/" + plain_text(old["file"])
    alike = [path for path in namesakes if _as_written(Path(path).as_posix()).endswith(ending)]
    return alike[0] if len(alike) == 1 else None


def _typed_group(old: dict[str, str]) -> str:
    """One that came from the user or from a sample sheet, rather than from the subfolder."""
    group = plain_text(old.get("group", "")).strip()
    subfolder = subfolder_of(plain_text(old["file"]))
    return "" if group.lstrip("0") == subfolder.lstrip("0") and subfolder else group


def _as_written(text: str) -> str:
    """A file's name need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()
