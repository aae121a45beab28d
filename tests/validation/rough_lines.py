"""Lines whose width and roughness are known, and the ways in which an instrument spoils them."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import fft, ndimage, signal, special
from skimage import morphology

from napari_shapelets.patterns import photographed

SAMPLES = 4
"""To a pixel, along an edge."""


@dataclass
class RoughLines:
    film: np.ndarray
    depth: np.ndarray
    """How far inside a bright line each pixel lies."""
    truth: dict
    """By the keys of a summary."""


def rough_lines(
    rng,
    period=24,
    shape=(512, 512),
    *,
    angle=None,
    duty=0.5,
    ler=0.12,
    length=0.3,
    hurst=1,
    together=0,
    radius=None,
    blur=0.05,
    glow=0,
):
    """Bright lines whose edges have the spectrum (1 + (2πf·length)²)^−(hurst + 1/2).

    `period` is in pixels, and `ler` (3σ), `length`, `radius` and `blur` in periods. `together` is
    the correlation of a line's two edges. With a `radius` the lines are arcs, and that is the
    tightest. `glow` is the height of an SEM's bright edges, relative to the line's.
    """
    turn = np.radians(rng.uniform(0, 180) if angle is None else angle)
    rows, columns = np.indices(shape)
    if radius is None:
        place = (columns - 1j * rows) * np.exp(-1j * turn)
        along, across = place.real, place.imag
    else:
        place = columns + radius * period + 1j * (rows - shape[0] / 2)
        across = abs(place)
        along = np.angle(place) * period * np.round(across / period)
    line = np.round(across / period).astype(int)
    offset = across - period * line
    line, station = line - line.min(), np.round(SAMPLES * (along - along.min())).astype(int)

    count = 2 * station.max()
    frequency = fft.rfftfreq(count, 1 / SAMPLES)
    height = (1 + (2 * np.pi * frequency * length * period) ** 2) ** (-hurst / 2 - 1 / 4)
    height[frequency > 0.25] = 0  # No instrument resolves waves of under four pixels.
    waves = fft.irfft(fft.rfft(rng.normal(size=(3, line.max() + 1, count))) * height)
    edges = np.sqrt(1 - together) * waves[:2] + np.sqrt(together) * waves[2]
    low, high = (edges * ler * period / 3 / edges.std())[:, line, station]

    inside = duty * period / 2 + np.array([offset - low, high - offset])
    film = special.ndtr(inside / (blur * period)).sum(0) - 1
    film += glow * np.exp(-((inside / (blur * period) - 1) ** 2) / 2).sum(0)
    truth = {
        "line_width_px": duty * period,
        "ler_3sigma_px": 3 * np.std([low, high]),
        "lwr_3sigma_px": 3 * np.std(high - low),
        "lpr_3sigma_px": 3 * np.std((high + low) / 2),
    }
    return RoughLines(film, inside.min(0), truth)


def skeleton_pairs(film, within, period):
    """ADAblock's count, the plain way: thin each phase of a clean film, pixel by pixel.

    Each pixel adds the branches that leave it, less two. Within half a period those cancel, as
    the end and the fork of a bump do.
    """
    total = 0
    for phase in film > 0, film < 0:
        thin = morphology.skeletonize(phase)
        ring = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]
        around = np.array([np.roll(thin, shift, (0, 1)) for shift in ring])
        excess = thin * ((around & ~np.roll(around, 1, 0)).sum(0) - 2)
        nodes, count = ndimage.label(ndimage.distance_transform_edt(excess == 0) < period / 4)
        total += abs(ndimage.sum_labels(excess * within, nodes, np.arange(count) + 1)).sum()
    return total / 2


def white(film, rng, noise=0.5):
    return photographed(film, noise, seed=rng.integers(2**32))


def counted(film, rng):
    """Shot noise, which is stronger on the lines than between them."""
    return rng.poisson(2 + 20 * np.maximum(film, 0)).astype(float)


def lagging(film, rng):
    """A slow detector, which drags the signal and its noise along the rows."""
    return signal.lfilter([0.5], [1, -0.5], white(film, rng, 0.8))


def smoothed(film, rng):
    return ndimage.gaussian_filter(white(film, rng, 1).astype(float), 1)


def compressed(film, rng):
    file = io.BytesIO()
    Image.fromarray(white(film, rng)).save(file, "JPEG", quality=60)
    return np.asarray(Image.open(file))


def streaked(film, rng):
    """Each scan line has an offset of its own."""
    return white(film + rng.normal(0, 0.3 * film.std(), (len(film), 1)), rng, 0.3)
