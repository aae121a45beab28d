"""Everything in a batch's folder as one table, whichever run it came from."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..analysis.comparison import COMPARED, TEXT_KEYS
from ..analysis.summary import SUMMARY_KEYS
from ..io.atomic import replacing
from ..io.folders import free_path, read_parameters
from ..io.tables import cell_text
from ..utils.errors import InputError, warn
from .job import Outcome
from .records import Record, comparison_folder, digest_of, records_in
from .samples import Samples, choose_heading, parse_numbers, read_samples
from .settings import options_text
from .sources import natural_order, shown_names
from .summary import COLUMNS, SUMMARY, Row, Summary, subfolder_of, users_name

_GONE = "The file is no longer there; its results are kept."
_CHANGED = "The file has changed since these results."
_EARLIER = "These results are from an earlier run."


@dataclass(frozen=True)
class Grouping:
    """What the user has said of the samples, beyond the subfolders that they are in."""

    samples: Samples | None = None
    against: str | None = None
    """The summary's column of the number to plot against."""

    @classmethod
    def read(
        cls, out: Path, images: Sequence[Path], sheet: Path | None, against: str | None
    ) -> "Grouping":
        """Without a sheet, `against` is a column of the summary: by default, the last used."""
        columns = []
        with suppress(OSError):  # It may be locked, which must not cost the run.
            columns = Summary.read(out / SUMMARY).users_columns
        by_group = against == "group"
        if sheet is not None:
            samples = read_samples(sheet, images, None if by_group else against)
            has_number = samples.against is not None and not by_group
            return cls(samples, users_name(str(samples.against)) if has_number else None)
        if against is None:
            last = read_parameters(comparison_folder(out)).get("against")
            return cls(None, last if last in columns else None)
        return cls(None, None if by_group else columns[choose_heading(against, columns, SUMMARY)])


@dataclass(frozen=True, eq=False)
class Results:
    summary: Path
    table: pd.DataFrame
    """The summary's rows for each export, and for this run's failures."""
    against: str | None
    records: dict[str, Record]
    """By the name of their folder."""

    def images(self) -> tuple[pd.DataFrame, str | None]:
        """A row for each measured image, with its `number` and `content`; and the number's label.

        A stack counts by its last frame. A file that was renamed counts once.
        """
        images = self.table[self.table["folder"] != ""].drop_duplicates("folder", keep="last")
        images = images.assign(content=[self.records[name].content for name in images["folder"]])
        is_gone = images["status"] == _GONE
        images = images[~(is_gone & images["content"].isin(images["content"][~is_gone]))]
        label, numbers = None, dict[str, float]()
        if self.against is not None:
            places = [f"the row of {file} in {SUMMARY}" for file in images["file"]]
            cells = dict(zip(places, images[self.against], strict=True))
            label, found = parse_numbers(self.against, cells)
            files = dict(zip(places, images["file"], strict=True))
            numbers = {files[place]: number for place, number in found.items()}
        return images.assign(number=images["file"].map(numbers)), label if numbers else None

    def gone(self) -> list[str]:
        """The images that are compared, though their files are no longer there."""
        images, _ = replace(self, against=None).images()
        return list(images["file"][images["status"] == _GONE])


def tabulate(out: Path, outcomes: Sequence[Outcome], grouping: Grouping) -> Results:
    """Bring the summary up to date. If it cannot be replaced, it is written under another name."""
    path, records = out / SUMMARY, records_in(out)
    rows = _rows(records, outcomes)
    try:
        summary, is_locked = Summary.read(path), False
    except (OSError, InputError):
        summary, is_locked = Summary(), True
    summary = summary.updated(rows)
    _apply(grouping, summary, rows)
    if is_locked or not _try_writing(summary, rows, path):
        path = free_path(path)
        with replacing(path, overwrite=False) as staging:
            summary.write(rows, staging)
        warn(f"{SUMMARY} is open in another program, so the table is in {path.name} this time.")
    numeric = {*SUMMARY_KEYS, *COMPARED, "frame"} - {*TEXT_KEYS}
    cells = pd.DataFrame(rows, columns=[*COLUMNS, *summary.users_columns], dtype=object)
    table = pd.DataFrame(
        {
            name: column.astype(float) if name in numeric else column.where(column.notna(), "")
            for name, column in cells.items()
        }
    )
    against = grouping.against if grouping.against in summary.users_columns else None
    return Results(path, table, against, {at.name: record for at, record in records.items()})


def _try_writing(summary: Summary, rows: list[Row], path: Path) -> bool:
    with suppress(InputError):
        with replacing(path) as staging:
            summary.write(rows, staging)
        return True
    return False


def _rows(records: dict[Path, Record], outcomes: Sequence[Outcome]) -> list[Row]:
    """A failure does not take the place of earlier results, but is noted beside them."""
    tried = {outcome.source: outcome for outcome in outcomes}
    by_source: dict[Path, list[Row]] = {
        source: [{"error": outcome.error, "folder": ""}] for source, outcome in tried.items()
    }
    for folder, record in records.items():
        if not record.rows:
            continue
        outcome = tried.get(Path(record.source))
        about = {
            "error": outcome.error if outcome else "",
            "status": "" if outcome and not outcome.error else _status(record, outcome is not None),
            "folder": folder.name,
            "options": options_text(record.settings),
            "version": record.settings.get("version", ""),
        }
        by_source[Path(record.source)] = [row | about for row in record.rows]
    sources = sorted(by_source, key=natural_order)
    return [
        row | {"file": name, "group": subfolder_of(name), "source_path": str(source)}
        for source, name in zip(sources, shown_names(sources), strict=True)
        for row in by_source[source]
    ]


def _status(record: Record, has_failed: bool) -> str:
    if not os.path.lexists(record.source):
        return _GONE
    with suppress(InputError):
        if digest_of(Path(record.source)) != record.content:
            return _CHANGED
    return _EARLIER if has_failed else ""


def _apply(grouping: Grouping, summary: Summary, rows: list[Row]) -> None:
    """Put a sheet's groups and numbers in the rows, where they stay for later runs."""
    if (samples := grouping.samples) is None:
        return
    column = samples.against and users_name(samples.against)
    if column and column not in summary.users_columns:
        summary.users_columns.append(column)
    for row in rows:
        source = Path(row["source_path"])
        row["group"] = samples.groups.get(source) or row["group"]
        if column and source in samples.numbers:
            row[column] = cell_text(samples.numbers[source])
