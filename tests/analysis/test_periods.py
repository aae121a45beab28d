import numpy as np
import pytest
from scipy import ndimage
from validation import specimens as made

import napari_shapelets as ns
from napari_shapelets.patterns import ideal, photographed

SHAPE = 220, 240


def analyzed_with_caveat(image, words, **options):
    with pytest.warns(ns.ShapeletWarning) as warned:
        result = ns.analyze(image, **options)
    assert any(words in caveat for caveat in result.caveats)
    assert [str(warning.message) for warning in warned] == list(result.caveats)
    return result


CRYSTALS = {
    "touching spheres": ("hexagonal", lambda rng: made.spheres(20, SHAPE, rng)),
    "hollow dots": ("hexagonal", lambda rng: made.rings(made.HEXAGONAL, 20, SHAPE, rng)),
    "two sites": ("square", lambda rng: made.two_sites(made.SQUARE, 20, SHAPE, rng, 0.3)),
    "tiny dots": (
        "square",
        lambda rng: made.spots(made.sites(made.SQUARE, 20, SHAPE, rng), SHAPE, 1),
    ),
    "uneven dots": ("hexagonal", lambda rng: made.uneven_dots(20, SHAPE, rng, 0.6, 0.01, 0.25)),
}


@pytest.mark.filterwarnings("ignore:No clear line divides", "ignore:The dots differ so much")
@pytest.mark.parametrize("kind", CRYSTALS)
def test_a_crystal_with_a_weak_first_ring_is_flawless(kind):
    pattern, make = CRYSTALS[kind]
    rng = np.random.default_rng(0)
    result = ns.analyze(made.noisy(make(rng), rng, 0.1))
    assert result.pattern == pattern
    assert result.wavelength == pytest.approx(20, rel=0.01)
    assert result.summary["ordered_fraction"] > 0.95
    assert (result.summary["defect_count"], result.summary["grain_count"]) == (0, 1)


def test_touching_spheres_show_their_rows_and_their_dislocation():
    waves = ideal("hexagonal", 20, (260, 260), orientation=15, dislocations=[(120, 140, 15)])
    rows, columns = np.nonzero((waves == ndimage.maximum_filter(waves, 9)) & (waves > 1))
    radius = made.nearest(columns + 1j * rows, waves.shape)[0] / 11.2
    film = ndimage.gaussian_filter((radius < 1) * (1 + 0.6 * radius**4), 0.7)
    result = ns.analyze(made.noisy(film, np.random.default_rng(0)))
    assert np.nanmedian(result.orientation) == pytest.approx(15, abs=2)
    (defect,) = result.defects[["row", "column"]].to_numpy()
    assert defect == pytest.approx([120, 140], abs=20)


def test_each_frame_has_its_own_period():
    periods = [12, 12, 16]
    stack = [photographed(ideal("square", period, (160, 160), orientation=9)) for period in periods]
    result = analyzed_with_caveat(np.stack(stack), "Frame 2: The period is 1.3 times")
    assert result.table["wavelength_px"].tolist() == pytest.approx(periods, rel=0.005)
    assert result.table["defect_count"].tolist() == [0, 0, 0]
    assert result.wavelength == pytest.approx(12, rel=0.005)


def test_a_rival_is_named_in_the_users_unit_and_giving_it_settles_the_doubt():
    film = made.under_fringes(ideal("hexagonal", 8, SHAPE, orientation=10), 32, 0.6, height=6)
    result = analyzed_with_caveat(film, "another period, of 64", spacing=2)
    assert result.wavelength == pytest.approx(16, rel=0.005)
    fringes = ns.analyze(film, spacing=2, wavelength=64)
    assert fringes.pattern == "stripe"
    assert not any("another period" in caveat for caveat in fringes.caveats)
    assert np.isnan(fringes.summary["wavelength_nm_error"])


def test_a_moire_is_named():
    layers = (ideal("hexagonal", 8, SHAPE, orientation=angle) for angle in (0, 10))
    analyzed_with_caveat(sum(layers), "moiré")


def test_too_few_periods_are_named():
    analyzed_with_caveat(ideal("square", 50, (200, 200), orientation=10), "Only 4.0 periods")


@pytest.mark.parametrize(("period", "words"), [(80, "too long"), (2.7, "too short")])
def test_a_period_out_of_range_is_missing_with_its_reason(period, words):
    film = np.tanh(5 * ideal("stripe", period, SHAPE, orientation=20))
    result = analyzed_with_caveat(photographed(film, 0.1), words)
    assert result.wavelength is None
    assert result.headline == "Period too long or short to measure"
    assert words in result.missing["wavelength_px"]


def test_a_wrong_period_is_questioned():
    analyzed_with_caveat(ideal("stripe", 10, SHAPE), "has one at 0.67 times", wavelength=15)


def test_the_spectrum_table_integrates_to_the_variance_even_without_a_pattern():
    surface = 5 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(256, 256)), 1.5)
    result = ns.analyze(surface, spacing=3)
    frequency, period, power = result.spectrum.to_numpy().T
    assert result.pattern == "none"
    assert period == pytest.approx(1 / frequency)
    variance = np.trapezoid(2 * np.pi * frequency * power, frequency)
    assert variance == pytest.approx(surface.var(), rel=0.1)


@pytest.mark.parametrize("pattern", ["stripe", "square", "hexagonal"])
def test_offsets_between_scan_lines_are_no_part_of_the_lattice(pattern):
    film = ideal(pattern, 11, SHAPE, orientation=70)
    offsets = np.random.default_rng(0).normal(0, 2.5 * film.std(), (SHAPE[0], 1))
    result = analyzed_with_caveat(film + offsets, "Level scan lines")
    assert result.pattern == pattern
    assert result.wavelength == pytest.approx(11, rel=0.01)
    assert result.summary["defect_count"] == 0
    assert not any("moiré" in caveat or "another period" in caveat for caveat in result.caveats)


def test_uneven_stripes_along_the_rows_are_not_offsets():
    rng = np.random.default_rng(0)
    centres = np.arange(0, SHAPE[0] + 12, 12) + rng.normal(0, 1.2, 20)
    lines = np.exp(-(((np.arange(SHAPE[0])[:, None] - centres) / 3) ** 2)).sum(1)
    estimate = ns.estimate_wavelength(made.noisy(lines[:, None] + np.zeros(SHAPE), rng))
    assert estimate.wavelength == pytest.approx(12, rel=0.02)
    assert not estimate.levelled
