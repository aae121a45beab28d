"""Small films and plain SciPy versions of the method, to test against."""

import math

import numpy as np
from scipy import signal, spatial

from napari_shapelets.patterns import ideal, photographed

WAVELENGTH = 10
SHAPE = (200, 240)
DEFECTS = [(60, 170), (140, 120)]
GOOD = np.s_[30:70, 30:70]
FAULTS = "vacancy", "dust", "bare ground", "another lattice", "a longer period", "a shorter period"


def dislocated(pattern="stripe", seed=0, shape=SHAPE, wavelength=WAVELENGTH):
    """A noisy film that is perfect but for dislocations at `DEFECTS`."""
    along = 90 if pattern == "stripe" else 0
    planted = [(*DEFECTS[0], along), (*DEFECTS[1], along + 180)]
    return photographed(ideal(pattern, wavelength, shape, dislocations=planted), 0.2, seed=seed)


def from_fault():
    """In wavelengths."""
    rows, columns = np.indices(SHAPE)
    return np.hypot(rows - 120, columns - 160) / WAVELENGTH


def faulty(pattern, fault):
    """A perfect film but for one of the `FAULTS`, centred on a lattice site; and its radius."""
    film = ideal(pattern, WAVELENGTH, (2 * SHAPE[0], 2 * SHAPE[1]), orientation=17)
    row, column = np.unravel_index(film[120:200, 160:240].argmax(), (80, 80))
    film = film[row : row + SHAPE[0], column : column + SHAPE[1]]
    patch = 1 / (1 + np.exp(np.minimum(4 * (from_fault() - 3), 50)))
    if fault == "vacancy":
        return film - (film - film.min()) * np.exp(-((from_fault() / 0.55) ** 4)), 0.5
    if fault == "dust":
        return film + (2 * film.max() - film) * np.exp(-((from_fault() / 0.8) ** 4)), 0.8
    inside = {
        "bare ground": film.min(),
        "another lattice": ideal({"square": "hexagonal"}.get(pattern, "square"), WAVELENGTH, SHAPE),
        "a longer period": ideal(pattern, 1.1 * WAVELENGTH, SHAPE, orientation=17),
        "a shorter period": ideal(pattern, 0.9 * WAVELENGTH, SHAPE, orientation=17),
    }[fault]
    return film + (inside - film) * patch, 1  # The middle of the patch, away from its border.


def painted(shape=SHAPE, where=GOOD):
    labels = np.zeros(shape, np.uint8)
    labels[where] = 1
    return labels


def with_info_bar(image, height=40):
    """A black bar with white marks like lettering, below the picture."""
    bar = np.zeros((height, image.shape[1]), image.dtype)
    marks = np.random.default_rng(0).random((3, (image.shape[1] - 40) // 4)) < 0.5
    bar[14:26, 20 : 20 + 4 * marks.shape[1]] = 255 * np.kron(marks, np.ones((4, 4)))
    return np.vstack([image, bar])


def plain_kernel(m, wavelength):
    """B(0, m) from its formula in polar coordinates, with θ counter-clockwise on screen."""
    scale = math.sqrt(m + 1) * wavelength / (2 * math.pi)
    reach = math.ceil(scale * (math.sqrt(m) + 5))
    rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    radius, theta = np.hypot(rows, columns) / scale, np.arctan2(-rows, columns)
    norm = scale * math.sqrt(math.pi * math.factorial(m))
    return radius**m * np.exp(-(radius**2) / 2) * np.exp(1j * m * theta) / norm


def plain_responses(image, wavelength, orders=range(1, 7)):
    """Complex responses by `fftconvolve`, with the edges mirrored."""
    responses = []
    for m in orders:
        kernel = plain_kernel(m, wavelength)
        padded = np.pad(image - image.mean(), len(kernel) // 2, "reflect")
        responses.append(signal.fftconvolve(padded, kernel[::-1, ::-1], "valid"))
    return np.array(responses)


def plain_distance(magnitude, reference):
    vectors = np.moveaxis(magnitude / np.linalg.norm(magnitude, axis=0), 0, -1)
    return spatial.cKDTree(vectors[reference != 0]).query(vectors, workers=-1)[0]


def brightest_spots(heatmap, count, rim=2 * WAVELENGTH):
    """The highest maxima clear of the edge, each at least three wavelengths from the others."""
    rows, columns = np.indices(heatmap.shape)
    left = np.full(heatmap.shape, -np.inf)
    left[rim:-rim, rim:-rim] = np.nan_to_num(heatmap[rim:-rim, rim:-rim])
    spots = []
    for _ in range(count):
        spots.append(np.unravel_index(left.argmax(), left.shape))
        left[np.hypot(rows - spots[-1][0], columns - spots[-1][1]) < 3 * WAVELENGTH] = -np.inf
    return sorted(spots)
