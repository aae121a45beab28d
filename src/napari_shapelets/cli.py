"""The `napari-shapelets` command."""

import argparse
import io
import itertools
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .analysis.automatic_reference import automatic_reference
from .batch.compare import regroup
from .batch.job import Outcome
from .batch.run import Batch
from .batch.settings import Settings
from .batch.sources import shown_names, skipped_text
from .io.atomic import check_free, expanded
from .io.reading import read
from .io.references import load_reference, save_reference
from .shapelets.reference import make_reference
from .shapelets.responses import shapelet_responses
from .structure.grains import DEFAULT_MISORIENTATION
from .structure.lattices import LATTICES
from .utils.errors import InputError, ShapeletWarning, error_message
from .utils.units import parse_length, parse_pixel_size
from .wavelength.choose import estimate_wavelength

SOME_FAILED, NOT_RUN, INTERRUPTED, TERMINATED = 1, 2, 130, 143


class _Terminated(KeyboardInterrupt):
    """SIGTERM, as `kill` and cluster schedulers send it."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A log's encoding may lack a path's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), _sigterm_as_interrupt(options.run is not _demo):
            warnings.simplefilter("always", ShapeletWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
            return options.run(options)
    except (InputError, OSError, MemoryError) as error:
        message = error_message(error).replace("give overwrite=True", "add --overwrite")
        _say(f"napari-shapelets: {message}")
        return NOT_RUN
    except KeyboardInterrupt as interrupt:
        _say("Interrupted. Run the same command again to go on.")
        return TERMINATED if isinstance(interrupt, _Terminated) else INTERRUPTED


@contextmanager
def _sigterm_as_interrupt(wanted: bool) -> Iterator[None]:
    """So that a run that is told to end still writes its summary. A window would not hear it."""

    def interrupt(*_: object) -> None:
        raise _Terminated

    if not wanted or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _demo(options: argparse.Namespace) -> int:
    from .plugin.demo import run_demo

    run_demo(options.out, options.overwrite)
    return 0


def _analyze(options: argparse.Namespace) -> int:
    reference = None if options.reference is None else load_reference(options.reference)
    settings = _settings(options, reference=reference, misorientation=options.misorientation)
    batch = Batch.plan(options.inputs, options.out, settings, options.samples, options.against)
    sources = list(batch.folders)
    count, total = itertools.count(1), len(sources)
    names = dict(zip(sources, shown_names(sources), strict=True))
    for line in skipped_text(batch.skipped):
        _say(line)
    _say("Analysing 1 file." if total == 1 else f"Analysing {total} files.")

    def finished(outcome: Outcome) -> None:
        _say(f"[{next(count)}/{total}] {names[outcome.source]}: {_progress_line(outcome)}")

    run = batch.run(jobs=options.jobs, scheduler=options.scheduler, finished=finished)
    print(run.describe())
    return SOME_FAILED if any(outcome.error for outcome in run.outcomes) else 0


def _compare(options: argparse.Namespace) -> int:
    _, folder = regroup(options.results, options.samples, options.against)
    print(f"The comparison is in {folder}")
    return 0


def _progress_line(outcome: Outcome) -> str:
    if outcome.error:
        return f"FAILED. {outcome.error}"
    last = outcome.rows[-1]
    line = last["headline"]
    if len(outcome.rows) > 1:
        line += f" (the last of {len(outcome.rows)} frames)"
    if outcome.reused:
        line += " (up to date)"
    return f"{line}. Warning: {last['warning']}" if last["warning"] else line


def _reference(options: argparse.Namespace) -> int:
    check_free(options.out.parent, [options.out.name], options.overwrite)
    image, spacing, wavelength = _settings(options).load(options.image)
    wavelength = wavelength or estimate_wavelength(image, spacing=spacing).wavelength
    if options.labels is None:
        labels = automatic_reference(image, wavelength, spacing=spacing, pattern=options.pattern)
    else:
        labels = read(options.labels).data
    reference = make_reference(shapelet_responses(image, wavelength, spacing=spacing), labels)
    save_reference(reference, options.out, overwrite=options.overwrite)
    print(f"Saved {len(reference.vectors):,} reference pixels in {options.out}")
    return 0


def _settings(options: argparse.Namespace, **more: Any) -> Settings:
    wavelength, unit = options.wavelength or (None, "px")
    return Settings(
        wavelength=wavelength,
        wavelength_unit=unit,
        pixel_size=options.pixel_size,
        channel=options.channel,
        level=options.level,
        pattern=options.pattern,
        **more,
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "napari-shapelets",
        description="Order, grains and defects in micrographs of self-assembled films.",
    )
    parser.add_argument("--version", action="version", version=version("napari-shapelets"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, run, add_arguments, about in (
        ("demo", _demo, _demo_arguments, "show a sample film, a reference and its heatmap"),
        ("analyze", _analyze, _analyze_arguments, "analyse files, and export the results"),
        ("compare", _compare, _compare_arguments, "compare a batch's samples in other groups"),
        ("reference", _reference, _reference_arguments, "save a reference from an image"),
    ):
        command = commands.add_parser(
            name, help=about, description=f"{about.capitalize()}.", allow_abbrev=False
        )
        command.set_defaults(run=run)
        add_arguments(command)
    return parser


def _demo_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=expanded, metavar="FILE", help="write the picture; open no window"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def _analyze_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="FILES_OR_FOLDERS",
        help="or patterns such as *.tif; each subfolder is a group",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="for summary.csv and the exports"
    )
    parser.add_argument(
        "--reference", type=Path, metavar="FILE", help="a saved reference (default: automatic)"
    )
    _sample_arguments(parser)
    _image_arguments(parser)
    parser.add_argument(
        "--misorientation",
        type=float,
        default=DEFAULT_MISORIENTATION,
        metavar="DEGREES",
        help="the least angle between two grains (default: %(default)g)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=_checked(_jobs), default=1, metavar="N", help="images to work on at once"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask cluster whose workers see the same files"
    )
    parser.epilog = (
        "Exit status: 0 if all went well, 1 if an image failed, 2 if the run could not go on."
    )


def _compare_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="DIR", help="the --out of a batch")
    _sample_arguments(parser)


def _sample_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--samples",
        type=Path,
        metavar="FILE",
        help="a CSV or Excel sheet with each image's group, or a number such as its annealing time",
    )
    parser.add_argument(
        "--against", metavar="HEADING", help='the column of numbers to plot against, or "group"'
    )


def _reference_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("image", type=Path, metavar="IMAGE")
    parser.add_argument(
        "--out", required=True, type=expanded, metavar="FILE", help="such as standard.npz"
    )
    parser.add_argument(
        "--labels",
        type=Path,
        metavar="FILE",
        help="an image of the painted labels (default: automatic)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    _image_arguments(parser)


def _image_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wavelength",
        type=_checked(lambda text: parse_length(text, "px")),
        metavar="W",
        help="the period: in pixels, or with a unit as in 39nm (default: measured)",
    )
    parser.add_argument(
        "--pixel-size",
        type=_checked(parse_pixel_size),
        metavar="S",
        help="in nm, or with a unit; 2x3 for height x width (default: from the file)",
    )
    parser.add_argument("--pattern", choices=list(LATTICES), help="(default: recognised)")
    parser.add_argument(
        "--channel",
        type=lambda text: int(text) if text.isdecimal() else text,
        metavar="NAME",
        help="of a file with several (default: height, or the first)",
    )
    parser.add_argument(
        "--level", action="store_true", help="level the scan lines of raw AFM images"
    )


def _checked(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse would put a message of its own in the place of ours."""

    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return parsed


def _jobs(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{text!r} is not a number of jobs. Give 1 or more.")
    return int(text)
