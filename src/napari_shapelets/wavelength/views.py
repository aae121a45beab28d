"""Forms of an image in which a lattice may be plainer than in its grey values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from ..utils.arrays import Spacing
from .packing import summits
from .patches import Patch, liveliest_patch
from .symmetry import PATCH_PERIODS, RingOrder, ring_order

# In periods: the pixels of a view that holds nothing much finer than the lattice.
_STEP = 0.2
# In periods: the blur against noise, the mean that is taken away, and the reach of the contrast.
_EVEN_BLUR, _EVEN_MEAN, _EVEN_REACH = 0.12, 0.15, 0.5
# Shares of the typical level and of the typical power, below which nothing is amplified further.
_DARKEST, _FAINTEST = 0.2, 0.1
# As a share of its frequency: the band that keeps a ring, and drops those √2 inside and outside it.
_RING_BAND = 0.27
# The σ of the gradient, in periods; and the least that it may be, in pixels.
_EDGE_WIDTH, _FINEST_EDGE = 0.04, 0.7
# In periods: the radii of particles (touching ones have 0.58), and the blur of their centres.
_RADII = 0.4, 0.48, 0.56
_CENTRE_BLUR = 0.15
# In cycles per period: the step at which the Bessel function is tabulated.
_BESSEL_STEP = 0.02

# A ring on its own looks more ordered than it is, so it serves only for a crystal.
_CRYSTAL_ORDER = 0.75
# No view of a real image gets further than this, so none need be tried.
_BEST_ORDER = 0.9
# In order. Views that help gain about 0.1 or more; those that spoil one of two lattices, nothing.
_LEAST_MIXED_GAIN = 0.04


@dataclass(frozen=True)
class View:
    name: str
    make: Callable[[Patch, float], Patch]
    """From a patch and its period. The result may have larger pixels."""
    handicap: float = 0.1
    """The order that it must add to that of the grey values to be preferred to them."""
    measure: Callable[[Patch, float], Patch] | None = None
    """Makes the patch in whose spectrum the period is measured, if not that of the grey values."""

    def of_frame(self, values: NDArray, period: float, spacing: Spacing) -> NDArray:
        """The view on a frame's own pixels, with a spread of about 1; NaN stays NaN."""
        if self is GREY:
            return values
        frame = Patch(values, spacing)
        view = self.make(frame, period)
        whole = Patch(view.filled, view.spacing).resized(values.shape).values
        return frame.with_values((whole - whole.mean()) / (whole.std() or 1)).values


def _gradient(patch: Patch, period: float) -> tuple[Patch, NDArray]:
    """The patch on pixels that suit its edges, and its gradient there, as complex numbers."""
    sigma = max(_EDGE_WIDTH * period, _FINEST_EDGE * max(patch.spacing))
    patch = patch.resampled(max(1.5 * sigma, min(patch.spacing)), blur=sigma)
    down, across = np.gradient(patch.filled, *np.divide(patch.spacing, sigma).tolist())
    return patch, across - 1j * down


def _edges(patch: Patch, period: float) -> Patch:
    """√|gradient|.

    Touching particles differ from their mean only at their outlines, which put little power in
    the first ring. The root keeps one strong edge from outweighing many faint ones.
    """
    patch, gradient = _gradient(patch, period)
    return patch.with_values(np.sqrt(abs(gradient)))


def _centres(patch: Patch, period: float) -> Patch:
    """How much of a circle surrounds each place: a Hough transform that is blind to contrast.

    With g the gradient, g² turns as exp(2iθ) round any round outline. Its correlation with such a
    ring, of radius r, is in Fourier space a product with -J₂(2πrf)·exp(-2iφ).
    """
    patch, gradient = _gradient(patch, period)
    outlines = np.sign(gradient) ** 2 * np.sqrt(abs(gradient)) * patch.known
    rows, columns = outlines.shape
    padded = [fft.next_fast_len(round(side)) for side in (patch.extent + period) / patch.spacing]
    waves = patch.frequencies(padded) * np.float32(period)
    turned = fft.fft2(outlines, padded) * np.sign(waves).conj() ** 2
    index = (abs(waves) / _BESSEL_STEP + 0.5).astype(np.intp)
    frequency = np.arange(index.max() + 1, dtype=np.float32) * _BESSEL_STEP
    blur = np.exp(-2 * (np.pi * _EDGE_WIDTH * frequency) ** 2)
    votes = np.zeros((rows, columns), np.float32)
    for radius in _RADII:
        ring = -special.jv(2, 2 * np.pi * radius * frequency).astype(np.float32) * blur
        np.maximum(votes, fft.ifft2(turned * ring[index]).real[:rows, :columns], out=votes)
    return patch.with_values(votes**2).resampled(_STEP * period, blur=_CENTRE_BLUR * period)


def _evened(patch: Patch, period: float) -> Patch:
    """The logarithm less its local mean, over its local contrast: all dots equally bright."""
    patch = patch.resampled(_STEP * period, blur=_EVEN_BLUR * period)
    values = patch.filled
    low, middle, high = np.percentile(values, [0.1, 50, 99.9]).tolist()
    # The dots are the long tail of the histogram, whether they are bright or dark.
    heights = values - low if high - middle > middle - low else high - values
    floor = _DARKEST * float(np.median(heights)) + 1e-6
    detail = Patch(np.log(np.maximum(heights, 0) + floor), patch.spacing).detail(
        _EVEN_MEAN * period
    )
    power = patch.blurred(detail**2, _EVEN_REACH * period)
    faintest = _FAINTEST * float(np.percentile(power, 75)) + 1e-12
    return patch.with_values(detail / np.sqrt(power + faintest))


def _first_ring(patch: Patch, period: float) -> Patch:
    """Only the waves near the period: tiny dots and two-site cells have rings that cancel them."""
    patch = patch.resampled(_STEP * period)
    rows, columns = (
        np.arange(n) / (2 * side) for n, side in zip(patch.values.shape, patch.extent, strict=True)
    )
    offset = (np.hypot(rows[:, None], columns) * period - 1.03) / _RING_BAND
    gain = np.exp(-(np.minimum(abs(offset), 2) ** 6), dtype=np.float32)
    return patch.with_values(fft.idctn(fft.dctn(patch.filled) * gain))


def _summits_of(make: Callable[[Patch, float], Patch], patch: Patch, period: float) -> Patch:
    return summits(make(patch, period), period)


GREY = View("grey values", lambda patch, period: patch, handicap=0)
EDGES = View("edges", _edges, measure=_edges)
CENTRES = View("centres of outlines", _centres, measure=partial(_summits_of, _centres))
EVENED = View("even contrast", _evened, measure=partial(_summits_of, _evened))
FIRST_RING = View("first ring", _first_ring, handicap=0.2)


def plainest_view(tiles: Sequence[Patch], period: float) -> tuple[View, RingOrder]:
    """The view in which the ring at `period` makes the best lattice of dots, and its order there.

    Stripes keep their grey values: their edges have half their period. So does a film of two
    lattices, unless the view also gains over both together: it may wipe one of them out.
    """
    patch = liveliest_patch(tiles, period, PATCH_PERIODS)
    best = GREY, (grey := ring_order(patch, period))
    if grey.is_stripes:
        return best
    for view in EDGES, CENTRES, EVENED, FIRST_RING:
        to_beat = best[1].lattice - best[0].handicap + view.handicap
        if to_beat > _BEST_ORDER:
            continue
        order = ring_order(view.make(patch, period), period)
        least = max(to_beat, _CRYSTAL_ORDER) if view is FIRST_RING else to_beat
        keeps_both = order.mixed > grey.mixed + _LEAST_MIXED_GAIN
        if order.lattice > least and order.dot_evidence > 0 and keeps_both:
            best = view, order
    return best
