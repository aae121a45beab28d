"""Info bars, colour bars, margins and frames: whatever runs along a whole side of a picture.

All are drawn, so they are far flatter than a specimen and end in a straight edge. A lattice drawn
in two tones is flat between its rows too, but is so throughout.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .lettering import Rectangle, has_text, ink_on

# Where each line is sampled: irregularly, so as never to fall in step with a pattern.
_PROBES = (np.arange(1, 33) ** 2 * (5**0.5 - 1) / 2 % 1 + np.arange(32)) / 32
# Shares of the picture's height or width.
_WIDEST_BAR = 0.33
_WIDEST_MARGIN = 0.15
_WIDEST_LONE_LINE = 0.02
_THINNEST_BAR = 7
_MOST_EDGES = 12
_DEEPEST_NESTING = 4
_SMALLEST_SIDE = 12


@dataclass(frozen=True)
class _Side:
    """A picture turned so that the side in question is at the top."""

    pixels: NDArray
    samples: NDArray
    """A few values from every line."""
    ranked: NDArray
    """The same, in ascending order."""
    upright: bool

    @property
    def level(self) -> NDArray:
        return self.ranked[:, len(_PROBES) // 2]

    @cached_property
    def scatter(self) -> NDArray:
        """Each line's interquartile range."""
        return self.ranked[:, -len(_PROBES) // 4 - 1] - self.ranked[:, len(_PROBES) // 4]

    @cached_property
    def span(self) -> NDArray:
        """Each line's range, but for its two most extreme samples."""
        return self.ranked[:, -2] - self.ranked[:, 1]

    @property
    def middle(self) -> slice:
        return slice(len(self.samples) // 3, 2 * len(self.samples) // 3)

    @property
    def texture(self) -> float:
        """The usual scatter of a line through the middle."""
        scatter = np.sort(self.scatter[self.middle])
        return float(scatter[len(scatter) // 2])

    def departure(self, paper: float) -> float:
        """How far the middle of the picture usually lies from a level."""
        departures = abs(self.samples[self.middle][::3] - paper)
        known = departures[~np.isnan(departures)]
        return float(np.minimum(known, 4 * known.mean()).mean()) if known.size else np.nan

    def is_lettered(self, depth: int, paper: float) -> bool:
        ink = ink_on(as_levels(self.pixels[:depth]), paper)
        return has_text(ink if self.upright else ink.T)


def specimen_rectangle(frame: NDArray) -> Rectangle:
    """What is left of a frame without its info bars, colour bars, margins and frame lines."""
    rows, columns = range(frame.shape[0]), range(frame.shape[1])
    # Borders nest: an info bar or a frame line may lie inside a margin.
    for _ in range(_DEEPEST_NESTING):
        sides = _sides(frame[rows.start : rows.stop, columns.start : columns.stop])
        top, bottom, left, right = depths = (
            _page_depths(sides)
            or _side_depths([_bar_depth(side) or _colour_bar_depth(side) for side in sides])
            or _side_depths([_lone_line_depth(side) for side in sides])
            or [0] * 4
        )
        left_over = min(len(rows) - top - bottom, len(columns) - left - right)
        if not any(depths) or left_over < _SMALLEST_SIDE:
            break
        rows, columns = rows[top : len(rows) - bottom], columns[left : len(columns) - right]
    return slice(rows.start, rows.stop), slice(columns.start, columns.stop)


def as_levels(pixels: NDArray) -> NDArray[np.float64]:
    """A copy that is safe to subtract, with NaN for anything not finite."""
    levels = pixels.astype(float, order="C")
    levels[np.isinf(levels)] = np.nan
    return levels


def _sides(frame: NDArray) -> list[_Side]:
    """Top, bottom, left and right."""
    sides = []
    for pixels, upright in (frame, True), (frame.T, False):
        samples = as_levels(pixels[:, (_PROBES * pixels.shape[1]).astype(int)])
        ranked = np.sort(samples)
        sides += [_Side(pixels[::way], samples[::way], ranked[::way], upright) for way in (1, -1)]
    return sides


def _side_depths(depths: list[int]) -> list[int] | None:
    return depths if any(depths) else None


def _page_depths(sides: list[_Side]) -> list[int] | None:
    """The depths of a frame or margin of one level that goes all the way round."""
    paper = float(np.median([side.level[0] for side in sides]))
    tolerance = 0.2 * sides[0].departure(paper)
    if not all(np.mean(abs(side.samples[0] - paper) < tolerance) >= 0.85 for side in sides):
        return None
    noise = max(np.sort(abs(side.samples[0] - paper))[len(_PROBES) * 2 // 3] for side in sides)
    tolerance = min(tolerance, max(4 * noise, tolerance / 3))
    top, bottom = _picture_depths(abs(sides[0].samples - paper) > tolerance)
    within = sides[2].pixels[:, top : len(sides[0].pixels) - bottom]
    across = as_levels(within[:, (_PROBES * within.shape[1]).astype(int)])
    left, right = _picture_depths(abs(across - paper) > tolerance)
    depths = [top, bottom, left, right]
    if (
        not all(depths)
        or sides[0].pixels[top:-bottom, left:-right].size < 0.15 * sides[0].pixels.size
    ):
        return None
    spans = [slice(left, -right)] * 2 + [slice(top, -bottom)] * 2
    for side, depth, span in zip(sides, depths, spans, strict=True):
        edge = side.pixels[max(depth - 3, 0) : depth + 3, span]
        marked = (abs(as_levels(edge) - paper) > tolerance).mean(1)
        if marked[0] > 0.35 or marked[-3:].max() < marked[0] + 0.4:
            return None
    return depths if _is_page(sides, depths, paper) else None


def _is_page(sides: list[_Side], depths: list[int], paper: float) -> bool:
    """A flat substrate round a patterned field is neither a frame, nor white, nor lettered."""
    pairs = list(zip(sides, depths, strict=True))
    narrow = all(depth <= _WIDEST_MARGIN * len(side.samples) for side, depth in pairs)
    return bool(
        (narrow and max(depths) <= 2 * min(depths) + 2)
        or np.mean(sides[0].samples > paper) < 0.005
        or any(side.is_lettered(depth, paper) for side, depth in pairs)
    )


def _picture_depths(marked: NDArray) -> tuple[int, int]:
    """The number of lines before and after the longest stretch that is not mostly blank."""
    share = marked.mean(1)
    ends = np.flatnonzero(np.diff(share > 0.3 * share.max(), prepend=False, append=False))
    if not len(ends):
        return 0, 0
    start, stop = ends.reshape(-1, 2)[np.diff(ends)[::2].argmax()]
    # Ticks and compression noise cling to the picture's edge.
    full = np.flatnonzero(share[start:stop] >= 0.7 * np.median(share[start:stop]))
    return int(start + full[0]), int(len(share) - start - full[-1] - 1)


def _bar_depth(side: _Side) -> int:
    """The number of lines in a lettered strip that ends in a straight edge."""
    edges = _straight_edges(side)
    # Lattice rows along the side make an edge each, all of them deeper than the bar's own.
    for depth in np.union1d(edges[:_MOST_EDGES], edges[-_MOST_EDGES:])[::-1]:
        if _is_bar(side, depth):
            return int(depth)
    return 0


def _straight_edges(side: _Side) -> NDArray:
    """Depths at which an even line gives way to another level, or to texture."""
    reach = int(_WIDEST_BAR * len(side.samples))
    level, scatter = side.level[: reach + 2], side.scatter[: reach + 2]

    def is_edge(gap: int) -> NDArray:
        change = np.maximum(abs(level[gap:] - level[:-gap]), scatter[gap:])
        return (change > 3 * scatter[:-gap])[:reach]

    # Resizing smears an edge over two lines.
    edges = is_edge(1) | is_edge(2)
    depths = 1 + np.flatnonzero(edges & ~np.r_[edges[1:], False])
    return depths[depths >= _THINNEST_BAR]


def _is_bar(side: _Side, depth: int) -> bool:
    samples = side.samples[:depth]
    if np.isnan(samples).mean() > 0.25:
        return False
    paper = np.sort(side.level[:depth])[depth // 2]
    tolerance = 0.15 * side.departure(paper)
    is_paper = abs(side.samples[: side.middle.stop] - paper) <= tolerance
    share = is_paper.mean(1)
    flat = np.sort(side.scatter[:depth])[depth // 4]
    if share[:depth].mean() < 0.45 or flat > max(side.texture / 2, tolerance / 10):
        return False

    # Lines without paper are rules, a colour bar, or a sliver of specimen outside the bar.
    rule = max(4, depth // 10)
    if np.mean(share[:depth] >= 0.25) < 0.6:
        return False
    edge = (abs(as_levels(side.pixels[depth - rule - 1 : depth + 2]) - paper) <= tolerance).mean(1)
    straight = edge[:-2].max() >= 0.8 and np.max(edge[:-2] - edge[2:]) >= 0.35
    recurs = np.mean(share[depth + 2 :] > 0.9) > 0.03 or edge[-1] > 0.65
    # Beside a blank specimen, only a rule marks the edge.
    if not straight or (recurs and tolerance > 0):
        return False
    return side.is_lettered(depth, paper)


def _colour_bar_depth(side: _Side) -> int:
    """The number of lines up to and including a strip of equal, smooth ramps and its gap."""
    reach = int(_WIDEST_MARGIN * len(side.samples))
    lines, span = side.samples[: reach + 2], side.span[:reach]
    ramp = _are_ramps(lines[:reach]) & (abs(lines[2:] - lines[:-2]).mean(1) < 0.02 * span)
    if ramp.sum() < 3 or _are_ramps(side.samples[side.middle]).mean() > 0.1:
        return 0
    first, last = np.flatnonzero(ramp)[[0, -1]]
    depth, extent = last + 3, span[last]
    even = side.scatter < 0.1 * extent
    drawn = (
        ramp[first:last].mean() > 0.7
        and even[: max(first - 3, 0)].all()
        and extent > 0.5 * np.median(side.span[side.middle])
        and abs(side.samples[depth + 2] - lines[last]).mean() > 0.1 * extent
    )
    gap = (side.span[depth + 1 : depth + reach] < 0.5 * side.span[side.middle].min()).argmin()
    return int(depth + 1 + gap) if drawn else 0


def _are_ramps(lines: NDArray) -> NDArray[np.bool_]:
    """The brightness of a rainbow rises and falls once; texture does so many times."""
    steps, extent = abs(np.diff(lines)), np.ptp(lines, axis=1)
    return (steps.sum(1) < 2.5 * extent) & (steps.max(1) < 0.3 * extent)


def _lone_line_depth(side: _Side) -> int:
    """The number of blank lines, if they are few, end abruptly, and no such lines follow."""
    texture = side.span[side.middle].min()
    if not side.span[0] < 0.03 * texture:
        return 0
    paper = side.level[0]
    tolerance = min(0.15 * side.departure(paper), 0.1 * texture)
    widest = max(3, int(_WIDEST_LONE_LINE * len(side.samples)))
    marked = (abs(side.samples[: widest + 3] - paper) > tolerance).mean(1)
    depth = int((marked > 0.1).argmax())
    return depth if depth <= widest and marked[depth : depth + 2].max() >= 0.6 else 0
