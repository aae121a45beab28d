"""Specimens whose strongest spectral peak is not their period. Lengths are in pixels."""

import numpy as np
from scipy import ndimage, spatial

HEXAGONAL = 2 / np.sqrt(3) * np.array([1, np.exp(1j * np.pi / 3)])
SQUARE = np.array([1, 1j])


def sites(cell, period, shape, rng, jitter=0.0):
    """Lattice points at a random angle, as column + i·row. `jitter` is in periods."""
    reach = int(1.2 * max(shape) / period) + 2
    steps = np.mgrid[-reach:reach, -reach:reach].reshape(2, -1).T + rng.random(2)
    points = steps @ cell + jitter * (rng.normal(size=(len(steps), 2)) @ SQUARE)
    points *= period * np.exp(2j * np.pi * rng.random())
    near = (abs(points.real) < shape[1] / 2 + period) & (abs(points.imag) < shape[0] / 2 + period)
    return points[near] + (shape[1] + 1j * shape[0]) / 2


def nearest(points, shape):
    """Each pixel's distance to the nearest point, and that point's index."""
    tree = spatial.cKDTree(np.column_stack([points.imag, points.real]))
    distance, index = tree.query(np.indices(shape).reshape(2, -1).T)
    return distance.reshape(shape), index.reshape(shape)


def spots(points, shape, sigma, heights=1.0):
    """A Gaussian at each point."""
    down, across = (
        np.exp(-(((np.arange(side) - place[:, None]) / sigma) ** 2) / 2)
        for side, place in zip(shape, (points.imag, points.real), strict=True)
    )
    return (down.T * heights) @ across


def noisy(image, rng, noise=0.3):
    return image + rng.normal(0, noise * image.std(), image.shape)


def across(shape, angle):
    """The distance along the normal to lines at this angle, in radians."""
    rows, columns = np.indices(shape)
    return columns * np.cos(angle) + rows * np.sin(angle)


def spheres(period, shape, rng, rim=0.6, fill=0.97, jitter=0.015):
    """Touching spheres in an SEM, which grow brighter by `rim` towards their outlines."""
    distance, index = nearest(sites(HEXAGONAL, period, shape, rng, jitter), shape)
    radius = distance / (fill * period / np.sqrt(3))
    brightness = rng.normal(1, 0.03, index.max() + 1)[index]
    return ndimage.gaussian_filter((radius < 1) * brightness * (1 + rim * radius**4), period / 40)


def rings(cell, period, shape, rng, radius=0.37, jitter=0.015):
    """Hollow dots. At this radius, in periods, they put next to nothing into the first ring."""
    distance, _ = nearest(sites(cell, period, shape, rng, jitter), shape)
    return np.exp(-(((distance / period - radius) / 0.05) ** 2) / 2)


def uneven_dots(period, shape, rng, unevenness=0.7, jitter=0.15, size=0.32):
    points = sites(HEXAGONAL, period, shape, rng, jitter)
    return spots(points, shape, size * period, rng.lognormal(0, unevenness, len(points)))


def two_sites(cell, period, shape, rng, second):
    """A cell with a second site, of this brightness, in the middle of a square or a triangle."""
    seed = rng.integers(2**32)
    first = sites(cell, period, shape, np.random.default_rng(seed))
    neighbour = first[np.argsort(abs(first - first[len(first) // 2]))[1]] - first[len(first) // 2]
    offset = neighbour * (cell.sum() / cell[0]) / (2 if cell is SQUARE else 3)
    return spots(first, shape, period / 9) + second * spots(first + offset, shape, period / 9)


def sem_lines(period, position, duty=0.5, tops=0.3, glow=0.047):
    """Lines whose two edges glow, `glow` periods wide, more brightly than their `tops`."""
    depth = duty / 2 - abs((position / period) % 1 - 0.5)
    return np.exp(-((depth / glow) ** 2) / 2) + tops * (1 + np.tanh(depth / 0.03)) / 2


def in_trenches(film, pitch, angle, height=3.0, width=0.65):
    """A film of unit variance between raised ridges."""
    ridges = across(film.shape, angle) % pitch > width * pitch
    return ndimage.gaussian_filter(np.where(ridges, height, film / film.std()), 1)


def under_fringes(film, pitch, angle, height=3.0):
    return film / film.std() + height * np.cos(2 * np.pi * across(film.shape, angle) / pitch)


def packed(period, shape, rng, firmness=0.95):
    """Points pushed apart to `firmness` times the hexagonal spacing. Under 0.9, a liquid."""
    pitch = firmness * period * HEXAGONAL[0].real
    field = np.add(shape, 2 * period)
    points = rng.uniform(0, field, (round(field.prod() / period**2 / HEXAGONAL[0].real), 2))
    for _ in range(50):
        one, other = (
            spatial.cKDTree(points, boxsize=field).query_pairs(pitch, output_type="ndarray").T
        )
        gap = (points[one] - points[other] + field / 2) % field - field / 2
        push = 0.35 * gap * (pitch / np.hypot(*gap.T) - 1)[:, None]
        np.add.at(points, one, push)
        np.add.at(points, other, -push)
        points %= field
    return (points - period) @ [1j, 1]


def mosaic(period, shape, rng, firmness=0.95, unevenness=0.7, size=0.3):
    """Dots of very uneven brightness in a haze, with only short-range order."""
    points = packed(period, shape, rng, firmness)
    dots = spots(points, shape, size * period, rng.lognormal(0, unevenness, len(points)))
    return dots + ndimage.gaussian_filter(dots, period)
