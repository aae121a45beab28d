"""Info bars, margins and frames: whatever runs along a whole side of a picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .lettering import Rectangle, has_text, ink_on

# Where each line is sampled: irregularly, so as never to fall in step with a pattern.
_PROBES = np.sort((np.arange(1, 33) ** 2 * (5**0.5 - 1) / 2 % 1 + np.arange(32)) / 32)
_WIDEST_BAR = 0.33
_WIDEST_MARGIN = 0.15
_WIDEST_FRAME = 0.02
_MOST_EDGES = 12


@dataclass(frozen=True)
class _Side:
    """A picture turned so that the side in question is at the top."""

    pixels: NDArray
    samples: NDArray
    """A few values from every line, in ascending order."""
    upright: bool

    @property
    def level(self) -> NDArray:
        return self.samples[:, len(_PROBES) // 2]

    @property
    def scatter(self) -> NDArray:
        return self.samples[:, -len(_PROBES) // 4 - 1] - self.samples[:, len(_PROBES) // 4]


def specimen_rectangle(frame: NDArray) -> Rectangle:
    """What is left of a frame without its info bars, margins and frame lines."""
    rows, columns = range(frame.shape[0]), range(frame.shape[1])
    # Borders nest: an info bar or a frame line may lie inside a margin.
    for _ in range(3):
        sides = _sides(frame[rows.start : rows.stop, columns.start : columns.stop])
        depths = [_bar_depth(side) for side in sides]
        if not any(depths):
            depths = _margin_depths(sides)
        top, bottom, left, right = depths
        if not any(depths) or min(len(rows) - top - bottom, len(columns) - left - right) < 12:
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
        samples.sort()
        sides += [_Side(pixels, samples, upright), _Side(pixels[::-1], samples[::-1], upright)]
    return sides


def _bar_depth(side: _Side) -> int:
    """The number of lines in a lettered strip that ends in a straight edge."""
    for depth in _straight_edges(side)[::-1][:_MOST_EDGES]:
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
    depths = 1 + np.flatnonzero(is_edge(1) | is_edge(2))
    return depths[(depths >= 7) & ~np.isin(depths + 1, depths)]


def _is_bar(side: _Side, depth: int) -> bool:
    samples = side.samples[:depth]
    if np.isnan(samples).mean() > 0.25:
        return False
    paper = np.nanmedian(samples)
    contrast = np.nanmax(abs(samples - paper))
    is_paper = abs(samples - paper) <= 0.1 * contrast
    if not contrast or is_paper.mean() < 0.5:
        return False

    # Lines without paper are rules, a colour bar, or a sliver of specimen outside the bar.
    has_paper = is_paper.mean(1) >= 0.25
    rule = max(4, depth // 10)
    if has_paper.mean() < 0.6 or not has_paper[-rule - 1 :].any():
        return False

    # A lattice drawn in two tones also has even lines, paper and ink, but has them throughout.
    beyond = abs(side.samples[depth : 2 * len(side.samples) // 3] - paper)
    if (beyond <= 0.02 * contrast).mean() > 0.25 and (beyond > contrast / 2).mean() > 0.05:
        return False

    ink = ink_on(as_levels(side.pixels[:depth]), paper)
    return has_text(ink if side.upright else ink.T)


def _margin_depths(sides: list[_Side]) -> list[int]:
    """Blank lines count as a border if they are thin, or if they go all the way round."""
    depths = [_blank_depth(side) for side in sides]
    if all(depths):
        return depths
    return [
        depth if depth <= max(3, _WIDEST_FRAME * len(side.samples)) else 0
        for side, depth in zip(sides, depths, strict=True)
    ]


def _blank_depth(side: _Side) -> int:
    """The number of lines of one level that end abruptly, where no such lines follow."""
    samples, paper = side.samples, side.level[0]
    middle = samples[len(samples) // 3 : 2 * len(samples) // 3]
    texture = middle[:, -2] - middle[:, 1]
    typical = np.sort(abs(middle[::4] - paper), axis=None)[middle[::4].size // 2]
    departure = np.maximum(samples[:, -2] - paper, paper - samples[:, 1])
    blank = departure <= 0.15 * typical
    depth = int(blank.argmin())
    if not 0 < depth <= _WIDEST_MARGIN * len(samples) or (texture <= 0.15 * typical).any():
        return 0
    if samples[0, -2] - samples[0, 1] > 0.15 * texture.min():
        return 0
    inside = abs(samples[depth : depth + 2] - paper) > 0.15 * typical
    return depth if inside.mean(1).max() >= 0.6 else 0
