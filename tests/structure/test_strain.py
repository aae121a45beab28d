import numpy as np
import pytest
from scipy import ndimage
from validation import films

from napari_shapelets import ShapeletWarning, analyze
from napari_shapelets.analysis.maps import strain_map
from napari_shapelets.patterns import ideal, photographed, simulated

lattices = pytest.mark.parametrize("pattern", films.PERIODS)


def cell_of(result):
    return [result.summary[key] for key in ("cell_a_px", "cell_b_px", "cell_angle_deg")]


@pytest.mark.parametrize(
    ("a", "b", "angle", "name"),
    [
        (11, 14, 90, "Rectangular 11.0 × 14.0 px"),
        (12, 23, 90, "Rectangular 12.0 × 23.0 px"),
        (13, 16, 76, "Oblique 13.0 × 16.0 px at 76°"),
        (13, 13, 80, "Rhombic 13.0 × 13.0 px at 80°"),
        (13, 15, 65, "Distorted hexagonal 13.0 × 15.0 px at 65°"),
    ],
)
def test_a_distorted_cell_is_measured_named_and_doubted(a, b, angle, name):
    sites = films.lattice_sites(a, b * np.exp(1j * np.radians(angle)), 240)
    with pytest.warns(ShapeletWarning, match="a tilt of .*°, drift"):
        result = analyze(photographed(films.dots_at(sites, 240, 2.6)))
    assert cell_of(result) == pytest.approx([a, b, angle], rel=0.005)
    assert result.headline.startswith(name)
    assert result.headline.endswith("100% ordered, no defects")


@pytest.mark.parametrize(("pattern", "angle"), [("square", 90), ("hexagonal", 60)])
def test_a_regular_cell_is_not_doubted(pattern, angle):
    result = analyze(photographed(ideal(pattern, 10, (160, 160), orientation=20)), spacing=2)
    side = 10 * films.STEPS[pattern]
    assert cell_of(result) == pytest.approx([side, side, angle], rel=0.003)
    assert result.summary["cell_b_nm"] == pytest.approx(2 * side, rel=0.003)
    assert result.caveats == ()


def test_a_long_cell_with_a_fainter_second_site_is_measured_whole():
    rows, columns = 2 * np.pi * np.indices((300, 300)) / 15
    film = 1.3 * np.cos(rows) + np.cos(columns / 1.42) + 0.9 * np.cos(2 * columns / 1.42)
    with pytest.warns(ShapeletWarning):
        result = analyze(photographed(film, 0.2), wavelength=15)
    assert cell_of(result) == pytest.approx([15, 21.3, 90], rel=0.005)


@pytest.mark.parametrize("pattern", ["square", "hexagonal"])
def test_a_tilted_polycrystal_keeps_its_defects_and_shows_its_tilt(pattern):
    film = simulated(pattern, 11, (300, 300), steps=400)
    level = analyze(photographed(film)).summary
    with pytest.warns(ShapeletWarning, match=r"a tilt of (3[7-9]|4[0-2])°"):
        tilted = analyze(photographed(ndimage.zoom(film, (np.cos(np.radians(40)), 1)))).summary
    assert tilted["pattern"] == pattern
    assert tilted["defect_count"] == pytest.approx(level["defect_count"], rel=0.15)


@lattices
def test_the_local_period_is_right_across_grains(pattern):
    left, right = (ideal(pattern, p, (180, 320), orientation=a) for p, a in ((10, 0), (10.4, 27)))
    result = analyze(photographed(np.c_[left[:, :160], right[:, 160:]], 0.5), spacing=2)
    np.testing.assert_allclose(result.local_period[25:-25, 25:125], 20, rtol=0.008)
    np.testing.assert_allclose(result.local_period[25:-25, 195:-25], 20.8, rtol=0.008)
    assert result.summary["strain_percent"] == pytest.approx(2, abs=0.2)
    percent, limit = strain_map(result.local_period)
    assert [percent[90, 70], percent[90, 250]] == pytest.approx([-2, 2], abs=0.5)
    assert 2 <= limit <= 4


def test_the_local_period_follows_a_steady_stretch():
    columns = np.arange(300)
    period = 10 + columns / 300
    film = np.tile(np.cos(2 * np.pi * np.cumsum(1 / period)), (120, 1))
    found = analyze(photographed(film, 0.5)).local_period
    assert np.sqrt(np.mean((found / period - 1)[25:-25, 25:-25] ** 2)) < 0.003


@lattices
def test_the_local_period_is_blank_at_cores(pattern):
    film, planted, _ = films.dislocated(pattern, 9, np.random.default_rng(0))
    result = analyze(photographed(film))
    assert np.isnan(result.local_period[*planted.round().astype(int).T]).all()
    assert np.isfinite(result.local_period[result.analysed]).mean() > 0.85


def test_strain_is_relative_to_each_frame_and_may_be_unknown():
    periods = np.array([[[9, 11]], [[18, 22]], [[np.nan, np.nan]]], np.float32)
    np.testing.assert_allclose(strain_map(periods)[0][:, 0, 1], [10, 10, np.nan], rtol=1e-5)
    assert np.isnan(strain_map(periods[2])[0]).all()
