"""A batch, from its inputs to its summary."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..analysis.summary import SUMMARY_KEYS
from ..io.atomic import PathLike, replacing, staged
from ..io.tables import write_table
from ..utils.errors import InputError
from ..utils.tasks import Progress
from .job import Outcome
from .records import assign_folders, records_in
from .schedulers import run_here, run_in_processes, run_on_cluster
from .settings import Settings
from .sources import absolute, find_sources, natural_order, shown_names

COLUMNS = (
    "file",
    "frame",
    *SUMMARY_KEYS,
    "mean_response_distance",
    "missing",
    "warning",
    "error",
    "folder",
)

_NOT_REACHED = "The run was stopped before this file. Run it again to go on."


@dataclass(frozen=True)
class Batch:
    out: Path
    sources: list[Path]
    skipped: list[Path]
    settings: Settings

    @classmethod
    def plan(cls, inputs: Iterable[PathLike], out: PathLike, settings: Settings) -> "Batch":
        """Find the files, and make sure that the results can be written."""
        out = absolute(out)
        sources, skipped = find_sources(inputs, out)
        if not any(os.path.lexists(source) for source in sources):
            detail = (
                f"{sources[0]} does not exist"
                if sources
                else f"none of the {len(skipped)} files is an image in a supported format"
                if skipped
                else "there are no files, or only earlier results"
            )
            raise InputError(f"No micrographs were found: {detail}. Check the paths.")
        with staged(out, [], overwrite=False):
            batch = cls(out, sources, skipped, settings)
        if batch.summary.exists() and not _is_summary(batch.summary):
            raise InputError(
                f"{batch.summary} is not from a batch. Move it, or choose another folder."
            )
        return batch

    @property
    def summary(self) -> Path:
        return self.out / "summary.csv"

    def run(
        self,
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        finished: Callable[[Outcome], None] = lambda outcome: None,
        progress: Progress | None = None,
    ) -> list[Outcome]:
        """Analyse what is new or changed. The summary is written even if the run is stopped."""
        places = list(zip(self.sources, assign_folders(self.sources, self.out), strict=True))
        outcomes = {
            source: Outcome(source, folder, error=_NOT_REACHED) for source, folder in places
        }
        reached: set[Path] = set()

        def done(outcome: Outcome) -> None:
            outcomes[outcome.source] = outcome
            reached.add(outcome.source)
            finished(outcome)

        try:
            if scheduler is not None:
                run_on_cluster(places, self.settings, done, scheduler)
            elif jobs > 1 and len(places) > 1:
                run_in_processes(places, self.settings, done, jobs)
            else:
                run_here(places, self.settings, done, progress)
        finally:
            if reached:
                self._write_summary({**outcomes, **self._earlier(besides=reached)})
        return list(outcomes.values())

    def describe(self, outcomes: list[Outcome]) -> str:
        counts = {
            "analysed": sum(not (outcome.error or outcome.reused) for outcome in outcomes),
            "already up to date": sum(outcome.reused for outcome in outcomes),
            "failed": sum(bool(outcome.error) for outcome in outcomes),
            "skipped": len(self.skipped),
        }
        tally = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        return f"{tally}. The table is in {self.summary}"

    def _earlier(self, besides: set[Path]) -> dict[Path, Outcome]:
        """What any run has left here with these settings, so that a series can grow."""
        settings = self.settings.record()
        return {
            Path(record.source): Outcome(Path(record.source), folder, record.rows)
            for folder, record in records_in(self.out).items()
            if Path(record.source) not in besides and record.is_current(folder, settings)
        }

    def _write_summary(self, by_source: dict[Path, Outcome]) -> None:
        outcomes = [by_source[source] for source in sorted(by_source, key=natural_order)]
        names = shown_names([outcome.source for outcome in outcomes])
        rows = [
            {
                **row,
                "file": name,
                "error": outcome.error,
                "folder": "" if outcome.error else outcome.folder.name,
            }
            for name, outcome in zip(names, outcomes, strict=True)
            for row in outcome.rows or [{}]
        ]
        with replacing(self.summary) as path:
            write_table(pd.DataFrame(rows, columns=list(COLUMNS)), path)


def _is_summary(path: Path) -> bool:
    """Whether it starts like ours, even after a spreadsheet has saved it."""
    with path.open("rb") as file:
        header = file.readline(4096).decode("utf-8-sig", "replace")
    return header.lstrip('"').startswith("file") and "wavelength_px" in header
