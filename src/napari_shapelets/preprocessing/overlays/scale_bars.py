"""Scale bars, and the boxes round them, drawn near a corner of a picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...utils.tiles import pad_region
from .info_bars import as_levels
from .lettering import Rectangle, has_text, ink_on, shifted, text_lines

_SAMPLES_ACROSS = 128
_SAMPLES_DOWN = 512
_SHORTEST_RUN = 5
_MOST_SEEDS = 10
_MOST_MARKS_IN_BOX = 30
_INSETS = (1, 3, 6, 11)
# Shares of the picture's height, width and range of levels.
_CORNER_HEIGHT = 0.25
_WIDEST = 0.5
_TOLERANCE = 0.12


@dataclass(frozen=True)
class _Seed:
    """A point on a level run of pixels."""

    row: int
    column: int
    level: float
    tolerance: float
    contrast: float
    """The picture's range of levels."""
    rare: bool
    """Whether the specimen seldom reaches this level."""

    def matches(self, pixels: NDArray) -> NDArray[np.bool_]:
        return abs(as_levels(pixels) - self.level) <= self.tolerance


def find_scale_boxes(frame: NDArray) -> list[Rectangle]:
    """Rectangles round each lettered box, and each bar with its label."""
    found: list[Rectangle] = []
    for seed in _seeds(frame):
        drawn = _drawn_rectangle(frame, seed)
        annotation = drawn and _annotation(frame, seed, drawn)
        if annotation:
            # Smoothing and compression smear the outline.
            found.append(pad_region(annotation, (2, 2), frame.shape))
    found.sort(key=lambda box: -frame[box].size)
    return [box for at, box in enumerate(found) if not any(_within(box, b) for b in found[:at])]


def _within(inner: Rectangle, outer: Rectangle) -> bool:
    return all(o.start <= i.start and i.stop <= o.stop for i, o in zip(inner, outer, strict=True))


def _seeds(frame: NDArray) -> list[_Seed]:
    """Where the longest runs of one level, or of near-black or near-white, lie."""
    height, width = frame.shape
    down, across = max(height // _SAMPLES_DOWN, 1), max(width // _SAMPLES_ACROSS, 2)
    top = np.arange(0, int(_CORNER_HEIGHT * height), down)
    rows = np.r_[top, height - 1 - top[::-1]]
    samples = as_levels(frame[:, ::across][rows])
    low, high = np.fmin.reduce(samples, None), np.fmax.reduce(samples, None)
    tolerance = _TOLERANCE * (high - low)
    if not tolerance > 0:
        return []
    dark, bright = samples < low + tolerance, samples > high - tolerance
    tones = np.where(dark, low, np.where(bright, high, samples))
    seeds = []
    for row, column in _longest_runs(tones[:, 1:] == tones[:, :-1]):
        level = np.sort(samples[row, column - 2 : column + 3])[2]
        near = tolerance if tones[row, column] in (low, high) else tolerance / 3
        rare = np.count_nonzero(abs(samples[::4] - level) <= near) < 0.15 * samples[::4].size
        seeds.append(_Seed(int(rows[row]), column * across, level, near, high - low, bool(rare)))
    return seeds


def _longest_runs(even: NDArray) -> list[tuple[int, int]]:
    """The (row, middle column) of runs that are off centre and not too long, a few per place."""
    width = even.shape[1]
    ends = np.flatnonzero(np.diff(even, axis=1, prepend=False, append=False))
    rows, starts = np.divmod(ends[::2], width + 1)
    lengths = ends[1::2] - ends[::2]
    middles = starts + lengths // 2
    fits = (lengths >= _SHORTEST_RUN - 1) & (lengths <= _WIDEST * width)
    fits &= np.minimum(starts, width - starts - lengths) < 0.25 * width
    rows, middles, lengths = rows[fits], middles[fits], lengths[fits]
    # Drawn outlines are upright, so their runs recur exactly from row to row.
    place = (middles * (width + 1) + lengths) * 2 + (rows >= len(even) // 2)
    places, counts = np.unique(place, return_counts=True)
    best = places[np.argsort(-counts * (places // 2 % (width + 1)), kind="stable")[:_MOST_SEEDS]]
    runs = [np.flatnonzero(place == chosen) for chosen in best]
    # Near the top of a box there is no text, which could have slipped between the samples.
    return [(int(rows[run[min(len(run) // 2, 1)]]), int(middles[run[0]])) for run in runs]


def _run(matches: NDArray, at: int) -> slice:
    """The unbroken stretch round `at`; empty if that does not match."""
    breaks = np.flatnonzero(~matches)
    start = breaks[breaks < at].max(initial=-1) + 1
    return slice(int(start), int(breaks[breaks >= at].min(initial=len(matches))))


def _drawn_rectangle(frame: NDArray, seed: _Seed) -> Rectangle | None:
    """The upright rectangle through a seed, if its outline is of one level and ends sharply."""
    columns = _run(seed.matches(frame[seed.row]), seed.column)
    if not 12 <= columns.stop - columns.start <= _WIDEST * frame.shape[1]:
        return None
    # The run may overshoot into the specimen, so the sides are sought a little way in.
    left, right = (
        max(
            (_run(seed.matches(frame[:, end + inward * inset]), seed.row) for inset in _INSETS),
            key=lambda run: run.stop - run.start,
        )
        for end, inward in ((columns.start, 1), (columns.stop - 1, -1))
    )
    rows = slice(max(left.start, right.start), min(left.stop, right.stop))
    if not 0 < rows.stop - rows.start <= _CORNER_HEIGHT * len(frame):
        return None
    whole = columns.start + np.flatnonzero(seed.matches(frame[rows, columns]).mean(0) > 0.9)
    if not len(whole):
        return None
    columns = slice(int(whole[0]), int(whole[-1]) + 1)
    return (rows, columns) if _stands_clear(frame, seed, (rows, columns)) else None


def _stands_clear(frame: NDArray, seed: _Seed, rectangle: Rectangle) -> bool:
    rows, columns = rectangle
    inset = min(2, (rows.stop - rows.start - 1) // 2)
    outline = abs(
        as_levels(frame[[rows.start + inset, rows.stop - 1 - inset], columns]) - seed.level
    )
    if np.mean(outline <= seed.tolerance) < 0.9 or np.mean(outline <= seed.tolerance / 4) < 0.5:
        return False
    for turned, span, along in (frame, rows, columns), (frame.T, columns, rows):
        outside = [line for line in (span.start - 2, span.stop + 1) if 0 <= line < len(turned)]
        differs = abs(as_levels(turned[outside, along]) - seed.level) > seed.tolerance / 2
        if (differs.mean(1) < 0.4).any():
            return False
    return True


def _annotation(frame: NDArray, seed: _Seed, drawn: Rectangle) -> Rectangle | None:
    """A lettered box, or a bar and its label; None for what may be part of the specimen."""
    height, width = frame[drawn].shape
    if _is_lettered(as_levels(frame[drawn]), seed):
        return drawn
    if width < 4 * height or not seed.rare or not _is_crisp(frame, seed, drawn):
        return None
    label = _label(frame, seed, drawn)
    if label is None:
        return drawn if height >= 3 else None
    rows, columns = (
        slice(min(bar.start, text.start), max(bar.stop, text.stop))
        for bar, text in zip(drawn, label, strict=True)
    )
    return rows, columns


def _is_lettered(box: NDArray, seed: _Seed) -> bool:
    if not (0.5 < seed.matches(box).mean() < 0.99 and np.ptp(box) > seed.contrast / 3):
        return False
    ink = ink_on(box, seed.level)
    # Print keeps off the outline of its box, unlike the holes in a saturated area.
    inset = ink[1:-1, 1:-1].sum() > 0.9 * ink.sum()
    few = ndimage.label(ink, np.ones((3, 3)))[1] <= _MOST_MARKS_IN_BOX
    has_bar = ink.mean(1).max() > 0.5
    return bool(inset and few) and has_text(ink, 1 if has_bar else 2)


def _label(frame: NDArray, seed: _Seed, bar: Rectangle) -> Rectangle | None:
    """The line of text, in the bar's own tone, that lies nearest to it."""
    reach = max(len(frame) // 10, 24)
    window = pad_region(bar, (reach, 2 * reach), frame.shape)
    departure = abs(as_levels(frame[window]) - seed.level)
    # Thin strokes reach the full tone only here and there.
    strokes, _ = ndimage.label(departure <= 2 * seed.tolerance, np.ones((3, 3)))
    ink = np.isin(strokes, strokes[departure <= seed.tolerance])
    lines = [shifted(line, window) for line in text_lines(ink, 2)]

    def gap(line: Rectangle, axis: int) -> int:
        return max(line[axis].start - bar[axis].stop, bar[axis].start - line[axis].stop)

    def is_label(line: Rectangle) -> bool:
        height, width = frame[line].shape
        near = max(gap(line, 0), gap(line, 1)) <= 2 * height
        return near and height <= 0.8 * reach and width <= 8 * height

    return min(filter(is_label, lines), key=lambda line: gap(line, 0), default=None)


def _is_crisp(frame: NDArray, seed: _Seed, bar: Rectangle) -> bool:
    """Whether a bar has the square corners and abrupt sides that no rod or ridge has."""
    inside = abs(as_levels(frame[bar]) - seed.level)
    around = abs(as_levels(frame[pad_region(bar, (2, 2), frame.shape)]) - seed.level)
    if around.shape != (len(inside) + 4, len(inside.T) + 4):
        return False
    rim = np.r_[around[0], around[-1], around[:, 0], around[:, -1]]
    return bool(
        np.mean(inside <= seed.tolerance) > 0.95
        and np.mean(rim > seed.tolerance) > 0.7
        and np.mean(rim > 20 * np.median(inside)) > 0.5
        and np.mean(rim > seed.contrast / 5) > 0.6
    )
