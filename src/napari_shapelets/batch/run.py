"""A batch, from its inputs to its summary and its comparison."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..io.atomic import PathLike, staged
from ..shapelets.reference import NO_POOLED_VECTORS, Reference
from ..structure.grains import DEFAULT_MISORIENTATION
from ..utils.arrays import Spacing
from ..utils.errors import InputError, warn
from ..utils.tasks import Progress
from ..utils.units import parse_length
from .compare import write_comparison
from .job import Outcome
from .records import assign_folders, records_in
from .results import Grouping, Results, tabulate
from .samples import listed
from .schedulers import run_here, run_in_processes, run_on_cluster
from .settings import Settings
from .sources import absolute, find_sources, skipped_text

_NOT_REACHED = "The run was stopped before this file. Run it again to go on."


def analyze_files(
    inputs: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    samples: PathLike | None = None,
    against: str | None = None,
    reference: Reference | None = None,
    wavelength: float | str | None = None,
    pixel_size: float | Spacing | None = None,
    channel: str | int | None = None,
    level: bool = False,
    pattern: str | None = None,
    misorientation: float = DEFAULT_MISORIENTATION,
    jobs: int = 1,
) -> pd.DataFrame:
    """Analyse and export every micrograph, compare their groups, and give the summary's rows.

    Images that are up to date in `out` are not redone. A file that fails gets a row with its
    `error`. It is named in a warning, and so are the files that are skipped.

    Parameters
    ----------
    inputs
        Files, folders, or patterns such as "films/*.tif".
    out
        The folder for the results.
    samples, against
        As for `compare_samples`.
    wavelength
        In pixels, or as text with a unit: "39 nm". By default it is measured.
    pixel_size
        In nm; it overrides the files' own.
    channel, level
        As for `read`.
    reference, pattern, misorientation
        As for `analyze`.
    jobs
        Images to work on at once, each in a process of its own. A script that asks for more
        than one must make this call under ``if __name__ == "__main__":``.
    """
    length, unit = (None, "px") if wavelength is None else _period(wavelength)
    settings = Settings(
        reference, length, unit, pixel_size, channel, level, pattern, misorientation
    )
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    batch = Batch.plan(inputs, out, settings, samples, against)
    for line in skipped_text(batch.skipped):
        warn(line)
    run = batch.run(jobs=jobs)
    for outcome in run.outcomes:
        if outcome.error:
            warn(f"{outcome.source.name} failed: {outcome.error}")
    return run.results.table


@dataclass(frozen=True)
class Run:
    """What a batch came to."""

    outcomes: list[Outcome]
    skipped: dict[Path, str]
    results: Results
    comparison: Path | None
    """Its folder, if there was anything to compare."""

    def tally(self) -> str:
        counts = {
            "analysed": sum(not (outcome.error or outcome.reused) for outcome in self.outcomes),
            "already up to date": sum(outcome.reused for outcome in self.outcomes),
            "failed": sum(bool(outcome.error) for outcome in self.outcomes),
            "skipped": len(self.skipped),
        }
        return ", ".join(f"{count} {what}" for what, count in counts.items() if count)

    def describe(self) -> str:
        plots = f"The comparison is in {self.comparison}. " if self.comparison else ""
        return f"{self.tally()}. {plots}The table is in {self.results.summary}"


@dataclass(frozen=True)
class Batch:
    out: Path
    folders: dict[Path, Path]
    """For each file, the folder of its export."""
    skipped: dict[Path, str]
    """With the reason for each."""
    settings: Settings
    grouping: Grouping

    @classmethod
    def plan(
        cls,
        inputs: Iterable[PathLike],
        out: PathLike,
        settings: Settings,
        samples: PathLike | None = None,
        against: str | None = None,
    ) -> "Batch":
        """Find the files, and refuse now whatever would spoil the end of a long run."""
        if settings.reference is not None and settings.reference.pooled_vectors is None:
            warn(NO_POOLED_VECTORS)
        out = absolute(out)
        sheet = None if samples is None else absolute(samples)
        sources, skipped = find_sources(inputs, out, sheet)
        if not any(os.path.lexists(source) for source in sources):
            detail = f"{sources[0]} does not exist." if sources else " ".join(skipped_text(skipped))
            raise InputError(
                f"No micrographs were found. {detail or 'There are no files.'} Check the paths."
            )
        with staged(out, [], overwrite=False):  # A new folder is removed again if this fails.
            folders = dict(zip(sources, assign_folders(sources, out), strict=True))
            taken = set(folders.values())
            earlier = [Path(each.source) for at, each in records_in(out).items() if at not in taken]
            grouping = Grouping.read(out, [*sources, *earlier], sheet, against)
        return cls(out, folders, skipped, settings, grouping)

    def run(
        self,
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        finished: Callable[[Outcome], None] = lambda outcome: None,
        progress: Progress | None = None,
    ) -> Run:
        """Analyse what is new or changed. The summary is written even if the run is stopped."""
        places = list(self.folders.items())
        outcomes: dict[Path, Outcome] = {}

        def done(outcome: Outcome) -> None:
            outcomes[outcome.source] = outcome
            finished(outcome)

        try:
            if scheduler is not None:
                run_on_cluster(places, self.settings, done, scheduler)
            elif jobs > 1 and len(places) > 1:
                run_in_processes(places, self.settings, done, jobs)
            else:
                run_here(places, self.settings, done, progress)
        except BaseException:
            if outcomes:
                every = [outcomes.get(at[0], Outcome(*at, error=_NOT_REACHED)) for at in places]
                tabulate(self.out, every, self.grouping)
            raise
        every = [outcomes[source] for source in self.folders]
        results, comparison = tabulate(self.out, every, self.grouping), None
        if gone := results.gone():
            warn(
                f"No longer there, but still compared: {listed(gone)}. "
                f"To leave an image out, remove its folder from {self.out} too."
            )
        try:
            comparison = write_comparison(results)
        except InputError as error:
            warn(f"The comparison is not up to date. {error}")
        return Run(every, self.skipped, results, comparison)


def _period(wavelength: float | str) -> tuple[float, str]:
    return parse_length(wavelength if isinstance(wavelength, str) else f"{wavelength:e}", "px")
