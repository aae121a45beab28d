"""Specimens whose strongest peak is not their period, or which have no peak at all."""

import numpy as np
import pytest
from scipy import ndimage
from validation import specimens as made
from validation.specimens import HEXAGONAL, SQUARE, across, noisy

from napari_shapelets import NoPatternError, estimate_wavelength
from napari_shapelets.patterns import ideal, simulated
from napari_shapelets.wavelength.peaks import find_peaks
from napari_shapelets.wavelength.rivals import Cause
from napari_shapelets.wavelength.spectrum import power_spectrum

SHAPE = 280, 320
ROWS, COLUMNS = np.indices(SHAPE)


def causes(estimate):
    return [rival.cause for rival in estimate.rivals]


def fingerprint_with_bright_edges(period):
    film = simulated("stripe", period, SHAPE, steps=200)
    return np.exp(-((film / 0.45) ** 2) / 2) + 0.4 * (film > 0)


HARMONICS = {
    "touching spheres": lambda p, rng: made.spheres(p, SHAPE, rng),
    "hollow dots": lambda p, rng: made.rings(HEXAGONAL, p, SHAPE, rng),
    "hollow dots in squares": lambda p, rng: made.rings(SQUARE, p, SHAPE, rng),
    "hollow dots like their gaps": lambda p, rng: made.rings(SQUARE, p, SHAPE, rng, 0.385),
    "tiny dots": lambda p, rng: made.spots(made.sites(SQUARE, p, SHAPE, rng), SHAPE, 1),
    "honeycomb": lambda p, rng: made.two_sites(HEXAGONAL, p, SHAPE, rng, 1),
    "faint centre site": lambda p, rng: made.two_sites(SQUARE, p, SHAPE, rng, 0.3),
    "bright edges": lambda p, rng: made.sem_lines(p, across(SHAPE, rng.uniform(0, 3)), tops=0.4),
    "bent bright edges": lambda p, rng: made.sem_lines(p, np.hypot(ROWS + 500, COLUMNS), tops=1),
    "bright-edged fingerprint": lambda p, rng: fingerprint_with_bright_edges(p),
}


@pytest.mark.parametrize("kind", HARMONICS)
@pytest.mark.parametrize("seed", range(2))
def test_a_harmonic_is_not_the_period(kind, seed):
    rng = np.random.default_rng(seed)
    period = rng.uniform(20, 32)
    estimate = estimate_wavelength(noisy(HARMONICS[kind](period, rng), rng), mask=True)
    assert estimate.wavelength == pytest.approx(period, rel=0.03)
    assert not estimate.rivals
    assert not estimate.moire


@pytest.mark.parametrize(
    ("pattern", "twist"), [("square", 36.9), ("square", 45), ("hexagonal", 21.8), ("hexagonal", 28)]
)
@pytest.mark.parametrize("periods", [8, 15])
def test_a_vector_that_two_grains_share_is_not_their_cell(pattern, twist, periods):
    shape = 10 * periods, 12 * periods
    one, other = (ideal(pattern, 10, shape, orientation=angle) for angle in (9, 9 + twist))
    estimate = estimate_wavelength(np.where(across(shape, 0) < shape[1] / 2, one, other))
    assert estimate.wavelength == pytest.approx(10, rel=0.02)
    assert not estimate.rivals


def test_the_evidence_holds_on_oblong_pixels():
    rng = np.random.default_rng(0)
    film = noisy(made.spheres(36, (400, 400), rng), rng)
    estimate = estimate_wavelength(film[::2], spacing=(5, 2.5))
    assert estimate.wavelength == pytest.approx(90, rel=0.01)


@pytest.mark.parametrize("look", ["bright rims", "hollow", "lit from one side"])
def test_particles_in_poor_order(look):
    rng = np.random.default_rng(1)
    points = made.packed(26, SHAPE, rng, firmness=1)
    distance, index = made.nearest(points, SHAPE)
    radius = distance / 14.5
    film = {
        "bright rims": (radius < 1) * (1 + 0.6 * radius**4),
        "hollow": np.exp(-(((radius - 0.8) / 0.12) ** 2) / 2),
        "lit from one side": (radius < 1) * (1 + (COLUMNS - points[index].real) / 35),
    }[look]
    estimate = estimate_wavelength(noisy(ndimage.gaussian_filter(film, 1), rng))
    assert estimate.wavelength == pytest.approx(26, rel=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_a_mosaic_of_uneven_dots(seed):
    rng = np.random.default_rng(seed)
    period = rng.uniform(7, 11)
    film = noisy(made.mosaic(period, (150, 150), rng), rng, 0.05)
    assert estimate_wavelength(film, mask=True).wavelength == pytest.approx(period, rel=0.07)


@pytest.mark.parametrize("seed", range(8))
def test_the_same_dots_scattered_at_random_have_no_period(seed):
    rng = np.random.default_rng(seed)
    points = 150 * rng.random((240, 2)) @ SQUARE
    film = made.spots(points, (150, 150), 2.7, rng.lognormal(0, 0.7, len(points)))
    with pytest.raises(NoPatternError, match="No repeating pattern"):
        estimate_wavelength(noisy(film, rng, 0.05), mask=True)


FILMS = {
    "dots in rows": lambda degrees: ideal("hexagonal", 10, SHAPE, orientation=90 - degrees),
    "lines along": lambda degrees: ideal("stripe", 10, SHAPE, orientation=90 - degrees),
    "lines at a slant": lambda degrees: ideal("stripe", 10, SHAPE, orientation=98 - degrees),
    "lines across": lambda degrees: ideal("stripe", 10, SHAPE, orientation=-degrees),
    "fingerprint": lambda degrees: simulated("stripe", 10, SHAPE, steps=150),
}


@pytest.mark.parametrize("kind", FILMS)
@pytest.mark.parametrize(("degrees", "pitch"), [(0, 70), (35, 64)])
def test_the_film_is_found_in_its_trenches(kind, degrees, pitch):
    film = made.in_trenches(FILMS[kind](degrees), pitch, np.radians(degrees))
    estimate = estimate_wavelength(noisy(film, np.random.default_rng(0)), mask=True)
    assert estimate.wavelength == pytest.approx(10, rel=0.03)
    assert causes(estimate) == [Cause.GRATING]
    assert estimate.rivals[0].period == pytest.approx(pitch, rel=0.03)


@pytest.mark.parametrize("pattern", ["stripe", "hexagonal"])
@pytest.mark.parametrize(("pitch", "height"), [(48, 5), (4.2, 1.5)])
def test_the_film_is_found_under_fringes_and_interference(pattern, pitch, height):
    film = made.under_fringes(simulated(pattern, 12, SHAPE, steps=150), pitch, 0.5, height)
    estimate = estimate_wavelength(film)
    assert estimate.wavelength == pytest.approx(12, rel=0.03)
    assert estimate.rivals[0].period == pytest.approx(pitch, rel=0.02)


@pytest.mark.parametrize("length", [1.3, 1.9, 2.3])
def test_the_short_side_of_a_long_cell_is_no_film_in_trenches(length):
    rng = np.random.default_rng(0)
    film = made.spots(made.sites(np.array([1, length * 1j]), 14, SHAPE, rng), SHAPE, 3)
    estimate = estimate_wavelength(noisy(film, rng))
    assert estimate.wavelength == pytest.approx(14 * length, rel=0.01)
    assert not estimate.rivals


@pytest.mark.parametrize("second", [0.51, 0.65, 0.8])
def test_two_nearly_equal_sites_name_the_larger_cell(second):
    film = made.two_sites(SQUARE, 24, SHAPE, np.random.default_rng(0), second)
    estimate = estimate_wavelength(film)
    assert estimate.wavelength == pytest.approx(24 / np.sqrt(2), rel=0.01)
    assert causes(estimate) == [Cause.LARGER_CELL]
    assert estimate.rivals[0].period == pytest.approx(24, rel=0.01)


def test_lines_with_faint_tops_name_their_edges():
    estimate = estimate_wavelength(made.sem_lines(32, across(SHAPE, 0.3), tops=0.15))
    assert estimate.wavelength == pytest.approx(32, rel=0.01)
    assert causes(estimate) == [Cause.EDGES]
    assert estimate.rivals[0].period == pytest.approx(16, rel=0.01)


@pytest.mark.parametrize("ratio", [1.3, np.sqrt(3), 2])
def test_a_pattern_beside_the_first_is_no_harmonic(ratio):
    fine, coarse = (ideal("hexagonal", p, SHAPE, orientation=p) for p in (10, 10 * ratio))
    estimate = estimate_wavelength(np.where(COLUMNS < 170, fine, coarse))
    assert causes(estimate) == [Cause.BESIDE]
    both = sorted([estimate.wavelength, estimate.rivals[0].period])
    assert both == pytest.approx([10, 10 * ratio], rel=0.01)


@pytest.mark.parametrize("pattern", ["square", "hexagonal"])
@pytest.mark.parametrize("twist", [6, 19, 22])
def test_layers_make_a_moire_and_grains_do_not(pattern, twist):
    one, other = (ideal(pattern, 8, SHAPE, orientation=angle) for angle in (5, 5 + twist))
    layers = estimate_wavelength(one + 0.7 * other)
    assert layers.moire
    assert layers.wavelength == pytest.approx(8, rel=0.01)
    assert not estimate_wavelength(np.where(COLUMNS < 150, one, other)).moire


LARGE = {
    "square wave": lambda p, rng: across(SHAPE, 0) % p < p / 2,
    "bright edges": lambda p, rng: made.sem_lines(p, across(SHAPE, 0), tops=0.5, glow=0.03),
    "spheres": lambda p, rng: made.spheres(p, SHAPE, rng),
    "small dots": lambda p, rng: made.spots(made.sites(SQUARE, p, SHAPE, rng), SHAPE, 5),
}


@pytest.mark.parametrize("kind", LARGE)
def test_a_few_large_cells_are_measured_and_fewer_are_refused(kind):
    rng = np.random.default_rng(0)
    few, fewer = (noisy(1.0 * LARGE[kind](period, rng), rng, 0.2) for period in (70, 105))
    assert estimate_wavelength(few, mask=True).wavelength == pytest.approx(70, rel=0.02)
    with pytest.raises(NoPatternError, match=r"about 10\d pixels, is too long"):
        estimate_wavelength(fewer, mask=True)


@pytest.mark.parametrize("pattern", ["stripe", "square", "hexagonal"])
def test_a_period_too_short_is_not_replaced_by_its_aliases(pattern):
    film = np.tanh(2 * ideal(pattern, 2.8, (150, 150), orientation=20))
    with pytest.raises(NoPatternError, match=r"about 2\.8 pixels, is too short"):
        estimate_wavelength(film)


FIELDS = {
    "grown": lambda seed: simulated("hexagonal", 8, (160, 160), seed=seed, steps=120),
    "noisy crystal": lambda seed: noisy(
        ideal("stripe", 9, (160, 160), orientation=7 * seed), np.random.default_rng(seed), 3
    ),
}


@pytest.mark.parametrize("kind", FIELDS)
def test_the_standard_error_is_the_scatter_between_fields(kind):
    estimates = [estimate_wavelength(FIELDS[kind](seed), mask=True) for seed in range(20)]
    scatter = np.std([estimate.wavelength for estimate in estimates], ddof=1)
    assert 0.5 < np.median([estimate.error for estimate in estimates]) / scatter < 2


def test_a_detectors_ripple_does_not_hide_a_mosaic():
    rng = np.random.default_rng(0)
    film = made.mosaic(9, (150, 150), rng)
    film += 0.08 * film.std() * ideal("stripe", 2.4, film.shape, orientation=70)
    assert estimate_wavelength(film, mask=True).wavelength == pytest.approx(9, rel=0.07)


@pytest.mark.parametrize("seed", range(25))
def test_any_shape_mask_and_pixel_gives_a_period_in_range_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    shape, period = tuple(rng.integers(14, 180, 2)), rng.uniform(3, 40)
    film = [
        made.spheres(period, shape, rng),
        made.sem_lines(period, across(shape, rng.uniform(0, 3))),
        made.in_trenches(ideal("square", period / 4, shape), 1.5 * period, rng.uniform(0, 3)),
    ][seed % 3]
    holes = ndimage.gaussian_filter(rng.normal(size=shape), rng.uniform(0, 10))
    mask = holes < np.quantile(holes, rng.uniform(0.3, 1))
    try:
        estimate = estimate_wavelength(film, mask=mask, spacing=(1, rng.uniform(0.4, 2.5)))
    except NoPatternError:
        return
    shortest, longest = estimate.spectrum.measurable
    assert shortest <= estimate.wavelength <= longest
    assert not estimate.error <= 0


@pytest.mark.parametrize("seed", [864, 2786, 7198])
def test_a_chance_ring_in_noise_is_no_period(seed):
    noise = np.random.default_rng(seed).normal(size=(128, 128))
    assert find_peaks(power_spectrum(noise)), "These seeds are chosen for their chance ring."
    with pytest.raises(NoPatternError):
        estimate_wavelength(noise)
