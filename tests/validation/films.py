"""Films whose structure is known without the package's help."""

import numpy as np
from scipy import fft, ndimage, spatial

from napari_shapelets.patterns import ideal

PERIODS = {"stripe": 180, "square": 90, "hexagonal": 60}
STEPS = {"stripe": 1, "square": 1, "hexagonal": 2 / np.sqrt(3)}
SIXTH_TURN = np.exp(1j * np.pi / 3)
_WAVES = {"stripe": (90,), "square": (0, 90), "hexagonal": (90, 210, 330)}


def angle_between(first, second, pattern):
    period = PERIODS[pattern]
    return abs((first - second + period / 2) % period - period / 2)


def burgers_directions(pattern, orientation):
    first = orientation + (90 if pattern == "stripe" else 0)
    return first + np.arange(0, 360, PERIODS[pattern])


def dislocated(pattern, wavelength, rng):
    """A crystal with eight dislocations; their (row, column) places and Burgers vectors."""
    side = round(28 * wavelength)
    orientation = rng.uniform(0, 180)
    places = np.delete(np.argwhere(np.ones((3, 3))), 4, axis=0) * 8 + 6
    places = (places + rng.uniform(-1, 1, places.shape)) * wavelength
    half = rng.choice(burgers_directions(pattern, orientation), 4)
    directions = rng.permutation(np.r_[half, half + 180])
    planted = np.c_[places, directions]
    film = ideal(pattern, wavelength, (side, side), orientation=orientation, dislocations=planted)
    radians = np.radians(directions)
    return film, places, STEPS[pattern] * wavelength * np.c_[-np.sin(radians), np.cos(radians)]


def disclinated(pattern, sign, wavelength, rng):
    """A lattice with one sector taken out (sign +1) or put in (−1), and the place of its apex."""
    side = round(16 * wavelength)
    apex = side / 2 + rng.uniform(-1, 1, 2) * wavelength
    rows, columns = np.indices((side, side)) - apex[:, None, None]
    radius = 2 * np.pi * np.hypot(rows, columns) / wavelength
    angle = (np.arctan2(-rows, columns) + rng.uniform(0, 2 * np.pi)) % (2 * np.pi)
    if pattern == "stripe" and sign > 0:  # Hairpins round the end of a stripe.
        return np.cos(radius * np.where(np.cos(angle) > 0, np.sin(angle), 1)), apex
    if pattern == "stripe":  # Three families of stripes that meet at a fork.
        return np.cos(radius * np.sin(np.pi / 3 - abs(angle % (2 * np.pi / 3) - np.pi / 3))), apex
    share = 1 - sign * PERIODS[pattern] / 360
    waves = [np.cos(angle * share - np.radians(normal)) for normal in _WAVES[pattern]]
    return np.cos(radius / np.sqrt(share) * waves).sum(0), apex


def polycrystal(pattern, wavelength, rng, across=2, grain=14):
    """`across`² grains, each `grain` wavelengths wide; their labels and orientation map."""
    side = round(across * grain * wavelength)
    cells = np.argwhere(np.ones((across, across)))
    centres = (cells + rng.uniform(0.3, 0.7, cells.shape)) * grain * wavelength
    labels = spatial.KDTree(centres).query(np.stack(np.indices((side, side)), -1))[1]
    # Four classes of orientation, laid out so that neighbours are never alike.
    classes = cells % 2 @ [2, 1] + rng.uniform(-0.15, 0.15, len(cells))
    orientation = ((classes / 4 + rng.uniform()) % 1 * PERIODS[pattern])[labels]
    return ideal(pattern, wavelength, (side, side), orientation=orientation), labels, orientation


def clear_of_boundaries(labels, distance):
    """The pixels farther than `distance` from a grain boundary and from the image's edge."""
    boundaries = ndimage.morphological_gradient(labels, 3, mode="constant", cval=-1) > 0
    return ndimage.distance_transform_edt(~boundaries) > distance


def random_waves(wavelength, shape, rng, width=0.12):
    """A period with no lattice: noise in a ring of the spectrum."""
    frequency = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])) * wavelength
    ring = np.exp(-(((frequency - 1) / width) ** 2) / 2)
    return fft.irfft2(fft.rfft2(rng.normal(size=shape)) * ring, shape)


def scattered_dots(wavelength, shape, rng):
    """A period with no lattice: dots dropped at random, wherever there is room."""
    reach = round(0.9 * wavelength)
    disc = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) < reach
    taken, dots = np.zeros(np.add(shape, 2 * reach), bool), np.zeros(shape)
    for row, column in rng.integers(shape, size=(dots.size // 4, 2)):
        if not taken[row + reach, column + reach]:
            dots[row, column] = 1
            taken[row : row + len(disc), column : column + len(disc)] |= disc
    return ndimage.gaussian_filter(dots, 0.2 * wavelength)


def rough_surface(shape, rng):
    """No period at all."""
    frequency = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
    return fft.irfft2(fft.rfft2(rng.normal(size=shape)) / (frequency + 0.01), shape)


def random_mosaic(pattern, wavelength, side, grain, rng):
    """Grains round random centres, one to each square of `grain` wavelengths, at any angle."""
    margin = grain * wavelength
    count = rng.poisson(((side + 2 * margin) / margin) ** 2)
    centres = rng.uniform(-margin, side + margin, (count, 2))
    labels = spatial.KDTree(centres).query(np.stack(np.indices((side, side)), -1))[1]
    return ideal(pattern, wavelength, (side, side), orientation=rng.uniform(0, 180, count)[labels])


def packed_sites(wavelength, side, rng, *, size=1.0, steps=60, heat=0.0):
    """The centres of soft discs that push each other apart; `size` is in lattice steps.

    At a size of 0.85 they stay a liquid, at 1 a glass, and with some `heat` they grow grains.
    """
    pitch = STEPS["hexagonal"] * wavelength
    box = side + 2 * pitch
    sites = rng.uniform(0, box, (int(box**2 / (pitch * wavelength)), 2))
    for step in range(steps):
        pairs = spatial.KDTree(sites, boxsize=box).query_pairs(size * pitch, output_type="ndarray")
        gaps = (sites[pairs[:, 0]] - sites[pairs[:, 1]] + box / 2) % box - box / 2
        pushes = 0.3 * gaps * (size * pitch / np.hypot(*gaps.T) - 1)[:, None]
        np.add.at(sites, pairs[:, 0], pushes)
        np.subtract.at(sites, pairs[:, 1], pushes)
        sites = (sites + rng.normal(0, heat * pitch * (1 - step / steps), sites.shape)) % box
    return sites - pitch


def lattice_sites(first, second, side, angle=17):
    """The (row, column) sites of a lattice. Its vectors are complex: right + i·up."""
    reach = int(2 * side / min(abs(first), abs(second)))
    i, j = np.mgrid[-reach:reach, -reach:reach].reshape(2, -1)
    places = (i * first + j * second) * np.exp(1j * np.radians(angle))
    sites = np.c_[-places.imag, places.real] + side / 2
    return sites[(abs(sites - side / 2) < side / 2 + abs(second)).all(1)]


def dots_at(sites, side, sigma, brightness=1.0):
    """A Gaussian dot on each site."""
    down, right = np.exp(-(((np.arange(side) - sites.T[..., None]) / sigma) ** 2) / 2)
    return (down.T * brightness) @ right
