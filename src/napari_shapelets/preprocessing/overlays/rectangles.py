"""Upright rectangles of one level near a corner of a picture: the candidates for a scale bar.

Long level runs in a sample of the rows are the seeds, and each is grown to its rectangle.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...utils.tiles import Region
from .lettering import as_levels

# Rows are sampled closely, because a bar may be only two or three pixels thick.
_SAMPLES_ACROSS = 128
_SAMPLES_DOWN = 512
# In samples, and in pixels. Noise makes shorter runs.
_SHORTEST_RUN = 5
_NARROWEST = 12
# To bound the time.
_MOST_SEEDS = 10
# Shares of the picture's height or width: how far a corner reaches, and the widest scale box.
_CORNER = 0.25
_WIDEST = 0.5
# As a share of the picture's range: the ripple of black or white in a JPEG. A grey box gets a third
# of it, or it would merge with the specimen.
_TOLERANCE = 0.12
_GREY_TOLERANCE = _TOLERANCE / 3
# A level is rare if less than this share of the samples have it.
_RARE = 0.15
# In pixels. A run may overshoot into the specimen, so a rectangle's sides are sought this far in.
_INSETS = (1, 3, 6, 11)
# The share of a side that is within the tolerance; compression spoils the rest. Half of it must
# be within this share of the tolerance, as no saturated patch of specimen is.
_WHOLE_SIDE = 0.9
_EXACT = 0.25
# The share of each line just outside a rectangle that differs from it by half the tolerance.
_LEAST_DIFFERENT_OUTSIDE = 0.4


@dataclass(frozen=True)
class Seed:
    """A point on a level run of pixels."""

    row: int
    column: int
    level: float
    tolerance: float
    contrast: float
    """The picture's range of levels."""
    rare: bool
    """Whether the specimen seldom reaches this level."""

    def departure(self, pixels: NDArray) -> NDArray[np.float64]:
        return abs(as_levels(pixels) - self.level)

    def matches(self, pixels: NDArray) -> NDArray[np.bool_]:
        return self.departure(pixels) <= self.tolerance


def find_seeds(frame: NDArray) -> list[Seed]:
    """Where the longest runs of one level, or of near-black or near-white, lie."""
    height, width = frame.shape
    down, across = max(height // _SAMPLES_DOWN, 1), max(width // _SAMPLES_ACROSS, 2)
    top = np.arange(0, int(_CORNER * height), down)
    rows = np.r_[top, height - 1 - top[::-1]]
    samples = as_levels(frame[:, ::across][rows])
    low, high = np.fmin.reduce(samples, None), np.fmax.reduce(samples, None)
    contrast = high - low
    if not contrast > 0:
        return []
    dark, bright = samples < low + _TOLERANCE * contrast, samples > high - _TOLERANCE * contrast
    tones = np.where(dark, low, np.where(bright, high, samples))
    seeds = []
    for row, column in _longest_runs(tones[:, 1:] == tones[:, :-1]):
        level = np.sort(samples[row, column - 2 : column + 3])[2]
        black_or_white = tones[row, column] in (low, high)
        tolerance = contrast * (_TOLERANCE if black_or_white else _GREY_TOLERANCE)
        rare = np.mean(abs(samples[::4] - level) <= tolerance) < _RARE
        seeds.append(Seed(int(rows[row]), column * across, level, tolerance, contrast, bool(rare)))
    return seeds


def _longest_runs(even: NDArray) -> list[tuple[int, int]]:
    """The (row, middle column) of runs that are off centre and not too long, one per place."""
    width = even.shape[1]
    ends = np.flatnonzero(np.diff(even, axis=1, prepend=False, append=False))
    rows, starts = np.divmod(ends[::2], width + 1)
    lengths = ends[1::2] - ends[::2]
    middles = starts + lengths // 2
    fits = (lengths >= _SHORTEST_RUN - 1) & (lengths <= _WIDEST * width)
    fits &= np.minimum(starts, width - starts - lengths) < _CORNER * width
    rows, middles, lengths = rows[fits], middles[fits], lengths[fits]
    # Drawn outlines are upright, so their runs recur exactly from row to row.
    in_lower_half = (rows >= len(even) // 2).astype(int)
    place = np.ravel_multi_index((middles, lengths, in_lower_half), (width + 1, width + 1, 2))
    places, first, counts = np.unique(place, return_index=True, return_counts=True)
    largest = places[np.argsort(-counts * lengths[first], kind="stable")[:_MOST_SEEDS]]
    runs = [np.flatnonzero(place == chosen) for chosen in largest]
    # Near the top of a box there is no text, which could have slipped between the samples.
    return [(int(rows[run[min(len(run) // 2, 1)]]), int(middles[run[0]])) for run in runs]


def _run_through(matches: NDArray, at: int) -> slice:
    """The unbroken stretch round `at`; empty if that does not match."""
    breaks = np.flatnonzero(~matches)
    start = breaks[breaks < at].max(initial=-1) + 1
    return slice(int(start), int(breaks[breaks >= at].min(initial=len(matches))))


def drawn_rectangle(frame: NDArray, seed: Seed) -> Region | None:
    """The upright rectangle through a seed, if its outline is of one level and ends sharply."""
    columns = _run_through(seed.matches(frame[seed.row]), seed.column)
    if not _NARROWEST <= columns.stop - columns.start <= _WIDEST * frame.shape[1]:
        return None

    def longest_side(end: int, inward: int) -> slice:
        lines = (seed.matches(frame[:, end + inward * inset]) for inset in _INSETS)
        runs = (_run_through(line, seed.row) for line in lines)
        return max(runs, key=lambda run: run.stop - run.start)

    left, right = longest_side(columns.start, 1), longest_side(columns.stop - 1, -1)
    rows = slice(max(left.start, right.start), min(left.stop, right.stop))
    if not 0 < rows.stop - rows.start <= _CORNER * len(frame):
        return None
    whole = columns.start + np.flatnonzero(seed.matches(frame[rows, columns]).mean(0) > _WHOLE_SIDE)
    if not len(whole):
        return None
    columns = slice(int(whole[0]), int(whole[-1]) + 1)
    return (rows, columns) if _stands_clear(frame, seed, (rows, columns)) else None


def _stands_clear(frame: NDArray, seed: Seed, rectangle: Region) -> bool:
    """Whether the top and bottom are level, and the lines two pixels outside each side are not."""
    rows, columns = rectangle
    inset = min(2, (rows.stop - rows.start - 1) // 2)
    outline = seed.departure(frame[[rows.start + inset, rows.stop - 1 - inset], columns])
    whole = np.mean(outline <= seed.tolerance) >= _WHOLE_SIDE
    exact = np.mean(outline <= _EXACT * seed.tolerance) >= 1 / 2
    if not (whole and exact):
        return False
    for turned, span, along in (frame, rows, columns), (frame.T, columns, rows):
        outside = [line for line in (span.start - 2, span.stop + 1) if 0 <= line < len(turned)]
        differs = seed.departure(turned[outside, along]) > seed.tolerance / 2
        if (differs.mean(1) < _LEAST_DIFFERENT_OUTSIDE).any():
            return False
    return True
