"""The size and shape of each dot that is whole."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...utils.measured import Missing
from .field import Field
from .outlines import Outlines, fit_outlines, learn_dot, roughly_scaled
from .points import fixed_sample
from .profile import Profile
from .raster import Raster
from .touching import TOUCHING

_FEWEST_PIXELS = 3
"""Across a dot. Below this the diameter is mostly that of a pixel."""
_PIXELS_PER_RADIUS = 8
"""Enough to place an edge, so a finer image is binned."""
_FEWEST_WHOLE, _SAMPLE = 3, 200
"""The fewest and the most dots that the mean dot is learnt from."""
_WHOLE = 1.1
"""In radii, from a dot's centre to the edge of the field."""
_MASKED_SHARE = 0.2
"""A dot can lose this much to specks of the mask, which are bridged."""
_WANDERED = 0.6
"""In radii. A fit that ends farther from its peak has slid onto something else."""
_ODD, _NEVER_ODD = 5, 0.04
"""An outline is not trusted if it departs from an ellipse by this many times the usual, and by
this share of its radius. Noise alone does so in under one dot of a million."""
_NOISE_BIAS = 2
"""Noise moves the mean diameter by about this many times the product of the relative errors of
one diameter and of one contrast, which trade against each other in the fit."""
_MOST_BIAS = 0.03
"""Relative. It is about what the blur of a good image does to a diameter."""
_WILDEST_NOISE = 0.3
"""The fit's steps are limited, so no diameter is off by more than about this share."""

_TWO_GROUPS = 0.83
"""The share of the variance that lies between two groups. Halving one bell curve gives 0.64."""
_SMALLEST_GROUP, _FEWEST_IN_GROUP = 0.15, 15
"""As a share of the dots, and as a number."""
_UNLIKE = 1.1
"""The least ratio of two sizes that is worth a mention."""

FEW_WHOLE = Missing("Too few dots are whole. Use a wider field of view.")
_TOO_SMALL = Missing(f"The dots are under {_FEWEST_PIXELS} pixels across. Zoom in.")
_TOO_NOISY = Missing("The dots' edges are too noisy or too irregular to outline.")


@dataclass(frozen=True, eq=False)
class Sizes:
    """For each dot; NaN where it is not whole."""

    diameters: NDArray
    ellipticities: NDArray
    noise: NDArray
    """Its root mean square over many dots is the error of one diameter."""
    shared_error: float
    """The relative standard error that all the diameters have in common."""

    @property
    def caveats(self) -> tuple[str, ...]:
        """One if the dots come in two sizes, by the split with the most variance between groups."""
        sizes = np.sort(self.diameters[~np.isnan(self.diameters)])
        fewest = max(_FEWEST_IN_GROUP, int(_SMALLEST_GROUP * len(sizes)))
        counts = np.arange(fewest, len(sizes) - fewest + 1)
        if not len(counts):
            return ()
        sums, shares = np.cumsum(sizes)[counts - 1], counts / len(sizes)
        small, large = sums / counts, (sizes.sum() - sums) / (len(sizes) - counts)
        between = shares * (1 - shares) * (large - small) ** 2
        best = between.argmax()
        ratio = large[best] / small[best]
        if between[best] < _TWO_GROUPS * sizes.var() or ratio < _UNLIKE:
            return ()
        return (
            f"The dots come in two sizes, one {ratio - 1:.0%} wider than the other, so few have "
            "the mean diameter. Quote each from the table of dots.",
        )


def measure_sizes(
    image: Raster,
    masked: Raster,
    field: Field,
    centres: NDArray,
    rough: Profile,
    pitch: float,
    contrast_noise: float,
) -> tuple[NDArray, Sizes | Missing]:
    """Outline the dots. Also returns their centres, which a whole dot's outline refines."""
    if 2 * rough.radius < _FEWEST_PIXELS * image.step.max():
        return centres, _TOO_SMALL
    whole = field.clearance(centres) > _WHOLE * rough.radius
    if masked.values.any():
        whole &= masked.disc_means(centres, _WHOLE * rough.radius) <= _MASKED_SHARE
    if whole.sum() < _FEWEST_WHOLE:
        return centres, FEW_WHOLE
    image, start = image.binned(rough.radius / _PIXELS_PER_RADIUS), centres[whole]
    dot = learn_dot(image, start[fixed_sample(len(start), _SAMPLE)], centres, rough, pitch)
    outlines = Outlines.alike(start, dot.axes)
    if rough.radius >= TOUCHING * pitch:
        outlines = roughly_scaled(image, outlines, dot.profile)
    outlines, noise = fit_outlines(image, outlines, dot.profile)
    bias = _NOISE_BIAS * float(np.median(noise)) * contrast_noise
    if bias > _MOST_BIAS:
        return centres, _TOO_NOISY
    held = np.linalg.norm(outlines.centres - start, axis=1) < _WANDERED * dot.radius
    held &= noise < max(_ODD * np.median(noise), _NEVER_ODD)
    fitted = np.flatnonzero(whole)[held]

    def of_all(values: NDArray) -> NDArray:
        column = np.full(len(centres), np.nan)
        column[fitted] = values[held]
        return column

    centres, diameters = centres.copy(), of_all(outlines.diameters)
    centres[fitted] = outlines.centres[held]
    shared = float(np.hypot(dot.edge_error, bias))
    noise = of_all(np.minimum(noise, _WILDEST_NOISE)) * diameters
    return centres, Sizes(diameters, of_all(outlines.ellipticities), noise, shared)
