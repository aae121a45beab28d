"""Single dots, against films in which every one is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from validation.dot_films import analysed, crystal, places_of, scattered

import napari_shapelets as ns
from napari_shapelets.analysis import dot_metrics
from napari_shapelets.analysis.result import measurements_of
from napari_shapelets.patterns import ideal, photographed, simulated

pytestmark = pytest.mark.filterwarnings("ignore::napari_shapelets.ShapeletWarning")


@cache
def plain():
    film = crystal().emptied(0.05)
    return film, analysed(film)


def planted_diameters(film, dots):
    return film.diameters[KDTree(film.centres).query(places_of(dots))[1]]


def shown(result):
    values = {key: measurements_of(result)[key] for key in dot_metrics.METRICS}
    return {key for key, value in values.items() if getattr(value, "applies", True)}


@pytest.mark.parametrize(
    ("options", "look"),
    [
        ({}, {"sign": -1}),
        ({}, {"noise": 1.2}),
        ({"pattern": "square"}, {}),
        ({"pattern": "square", "oblong": 1.4, "pitch": 14}, {}),
        ({"pitch": 22, "size": 0.25}, {}),
        ({"pitch": 22, "size": 0.4}, {"stretch": 2.5}),
        ({"pitch": 24, "size": 0.95, "spread": 0.03}, {}),
        ({"pitch": 24, "size": 0.95, "spread": 0.03}, {"look": "bright rim"}),
        ({"pitch": 24, "size": 0.95, "spread": 0.03}, {"look": "ring"}),
    ],
    ids=str,
)
def test_dots_and_vacancies_of_a_lattice(options, look):
    film = crystal(**options).emptied(0.08, seed=1)
    result = analysed(film, **look)
    assert film.f1(result.dots, film.centres) > 0.99
    assert film.f1(result.vacancies, film.vacancies) == 1
    assert result.summary["dot_diameter_px"] == pytest.approx(film.diameters.mean(), rel=0.06)
    assert (np.sign(result.dots["contrast"]) == look.get("sign", 1)).all()
    assert not any("dots" in caveat for caveat in result.caveats)


def test_each_dot_has_its_own_centre_and_size():
    film, result = plain()
    dots = result.dots.dropna(subset="diameter")
    assert KDTree(film.centres).query(places_of(dots))[0].max() < 0.4
    assert np.corrcoef(dots["diameter"], planted_diameters(film, dots))[0, 1] > 0.93
    assert result.caveats == ()


def test_a_cut_dot_has_no_size_and_an_outer_one_no_neighbours():
    film, result = plain()
    dots = result.dots
    to_edge = film.side / 2 - abs(places_of(dots) + 0.5 - film.side / 2).max(1)
    assert dots["diameter"][to_edge < 4].isna().all()
    assert dots["neighbours"][to_edge < 8].isna().all()
    assert dots.drop(columns="psi4")[to_edge > 2.5 * film.pitch].notna().all(axis=None)


@pytest.mark.parametrize("pattern", ["hexagonal", "square"])
def test_a_fifth_of_the_dots_missing(pattern):
    film = crystal(pattern, pitch=12, size=0.6).emptied(0.2)
    result = ns.analyze(film.picture(), spacing=2.0)
    summary, full = result.summary, 1 / (film.pitch * film.period)
    assert film.f1(result.vacancies, film.vacancies) > 0.98
    assert f"{summary['vacancy_count']} vacancies" in result.headline
    planted = film.inner(film.vacancies).sum()
    share = planted / (planted + film.inner(film.centres).sum())
    assert summary["vacancy_fraction"] == pytest.approx(share, abs=0.025)
    assert summary["dot_density_per_um2"] == pytest.approx((1 - share) * full * 500**2, rel=0.04)
    area = np.mean(np.pi / 4 * film.diameters**2)
    assert summary["dot_coverage"] == pytest.approx((1 - share) * full * area, rel=0.1)
    assert summary["neighbour_distance_nm"] == pytest.approx(2 * film.pitch, rel=0.02)


def test_a_disordered_film_has_dots_but_no_sites():
    film = scattered()
    result = analysed(film)
    assert film.f1(result.dots, film.centres) > 0.99
    assert result.summary["psi6"] == pytest.approx(film.psi6(), abs=0.02)
    assert result.summary["miscoordinated_fraction"] > 0.3
    imposed = ns.analyze(film.picture(), wavelength=film.period, pattern="hexagonal")
    for each in result, imposed:
        assert each.vacancies.empty
        assert "vacancy_count" not in shown(each)


def test_touching_dots_of_unlike_size():
    film = crystal(pitch=26, side=300, size=0.97, spread=0.01)
    small = np.arange(len(film.centres)) % 9 == 0
    film = replace(film, diameters=film.diameters * np.where(small, 0.8, 1))
    result = analysed(film, look="bright rim")
    dots = result.dots.dropna(subset="diameter")
    assert result.summary["vacancy_count"] == 0
    np.testing.assert_allclose(dots["diameter"], planted_diameters(film, dots), rtol=0.12)


def test_two_sizes_of_dot_get_a_caveat():
    film = crystal(spread=0.02)
    small = np.arange(len(film.centres)) % 3 == 0
    result = analysed(replace(film, diameters=film.diameters * np.where(small, 0.8, 1)))
    assert [caveat[:26] for caveat in result.caveats] == ["The dots come in two sizes"]


def test_ellipticity():
    result = analysed(crystal(pitch=24, size=0.45), stretch=1.5)
    assert result.dots["ellipticity"].median() == pytest.approx(1.5, abs=0.08)
    assert plain()[1].dots["ellipticity"].median() < 1.08


def test_the_spread_is_free_of_noise_or_missing():
    film = crystal(spread=0.1, side=320)
    result = analysed(film, noise=1.2)
    assert result.dots["diameter"].std() > 1.08 * result.summary["dot_diameter_sd_px"]
    assert result.summary["dot_diameter_sd_px"] == pytest.approx(film.diameters.std(), rel=0.15)
    assert (
        "less than the noise" in analysed(crystal(spread=0), noise=1).missing["dot_diameter_sd_px"]
    )


def test_dim_dots_are_no_vacancies_but_cast_doubt_on_those_there_are():
    def dimmed(height, missing):
        film = crystal(spread=0.02)
        film = replace(film, heights=np.where(np.arange(len(film.heights)) % 5, 1, height))
        return analysed(film.emptied(missing), noise=0.1)

    assert dimmed(0.2, 0).summary["vacancy_count"] == 0
    assert "would pass for vacancies" in dimmed(0.2, 0.05).missing["vacancy_count"]
    assert any("faint dots" in caveat for caveat in dimmed(0.35, 0.05).caveats)
    assert dimmed(0.35, 0).caveats == ()


@pytest.mark.parametrize(("unevenness", "size"), [(0.7, 0.55), (1, 0.55), (0.5, 0.95)])
def test_the_faintest_of_very_uneven_dots_are_no_vacancies(unevenness, size):
    film = crystal(size=size, pitch=18, side=300)
    heights = np.random.default_rng(0).lognormal(0, unevenness, len(film.heights))
    result = analysed(replace(film, heights=heights))
    assert "would pass for vacancies" in result.missing["vacancy_count"]
    assert any("the faintest are missed" in caveat for caveat in result.caveats)


def test_a_few_missed_dots_get_a_caveat_since_they_miscoordinate_others():
    film = crystal(spread=0.02)
    heights = np.ones(len(film.heights))
    heights[::12] = np.resize([0.1, 0.2, 0.2], len(heights[::12]))
    result = analysed(replace(film, heights=heights).emptied(0.02), noise=0.1)
    assert "would pass for vacancies" in result.missing["vacancy_count"]
    assert any("the faintest are missed" in caveat for caveat in result.caveats)


def test_vacancies_that_hold_a_tiny_dot_get_a_caveat():
    film = crystal(pitch=18, size=0.6, spread=0.02)
    tiny = np.arange(len(film.centres)) % 11 == 0
    result = analysed(replace(film, diameters=np.where(tiny, 4, film.diameters)))
    assert any("small or faint dots" in caveat for caveat in result.caveats)


def test_gaps_that_join_up_get_a_caveat():
    result = analysed(crystal(pitch=14).emptied(0.5))
    assert any("gaps join up" in caveat for caveat in result.caveats)


def test_half_closed_holes_leave_the_closed_ones_vacant():
    film = crystal("square", side=300)
    heights = np.ones(len(film.heights))
    heights[::4] = np.resize([0.08, 0.1, 0.12, 0.35, 0.6, 0.8], len(heights[::4]))
    result = analysed(replace(film, heights=heights), sign=-1)
    assert film.f1(result.vacancies, film.centres[heights < 0.2]) > 0.9


@pytest.mark.parametrize("noise", [2.5, 3.5, 5])
def test_noise_makes_no_vacancies(noise):
    result = analysed(crystal(spread=0.1), noise=noise)
    assert result.vacancies.empty
    assert "dot_diameter_px" in result.missing or noise < 3


def test_bare_ground_and_a_crack_hold_no_vacancies():
    film = crystal(pitch=12, size=0.6)
    rows, columns = film.centres.T
    island = film.only((np.hypot(rows - 128, columns - 100) < 105) & (abs(rows - 128) > 9))
    summary = ns.analyze(island.picture(), wavelength=film.period, spacing=1.0, mask=True).summary
    assert summary["vacancy_count"] == 0
    assert summary["dot_density_per_um2"] == pytest.approx(1e6 / film.pitch / film.period, rel=0.1)


def test_a_masked_dot_is_no_vacancy():
    film = crystal(pitch=22, size=0.25)
    hidden = film.centres[film.inner(film.centres)][::15]
    distances = KDTree(hidden).query(np.moveaxis(np.indices((film.side,) * 2), 0, -1))[0]
    result = ns.analyze(film.picture(), wavelength=film.period, mask=distances > 4.5)
    assert result.summary["vacancy_count"] == 0
    assert result.summary["miscoordinated_fraction"] == 0


def test_the_gaps_of_a_honeycomb_are_no_vacancies():
    film = crystal(pitch=24, size=0.3)
    triangle = film.centres[KDTree(film.centres).query([128, 128], 3)[1]]
    second = replace(film, centres=film.centres + triangle.mean(0) - triangle[0])
    result = ns.analyze(film.picture(0.1) + second.picture(0.1, seed=1), wavelength=film.period)
    assert result.vacancies.empty


def test_oblong_pixels():
    film, square = plain()
    picture = ndimage.zoom(film.picture(), (1, 1.5), order=3, grid_mode=True, mode="nearest")
    result = ns.analyze(picture, wavelength=3 * film.period, spacing=(3, 2))
    for key in "dot_diameter", "neighbour_distance":
        assert result.summary[f"{key}_nm"] == pytest.approx(
            3 * square.summary[f"{key}_px"], rel=0.02
        )
    assert result.dots["ellipticity"].median() < 1.08
    assert film.f1(result.vacancies / [1, 1.5], film.vacancies) == 1


def test_what_does_not_apply_is_not_shown():
    assert shown(plain()[1]) == set(dot_metrics.METRICS) - {"psi4"}
    square = ns.analyze(ideal("square", 12, (128, 128)))
    assert shown(square) == set(dot_metrics.METRICS) - {"psi6"}
    assert square.summary["psi4"] == pytest.approx(1, abs=0.01)
    assert square.summary["miscoordinated_fraction"] == 0
    stripes = ns.analyze(ideal("stripe", 12, (128, 128)))
    assert not shown(stripes)
    assert stripes.dots.empty
    assert list(stripes.dots) == list(square.dots)


@pytest.mark.parametrize("pattern", [None, "hexagonal"])
def test_a_maze_has_no_dots(pattern):
    maze = photographed(
        np.tanh(2 * simulated("stripe", 12, (200, 200), steps=300 if pattern else 30))
    )
    assert ns.analyze(maze, wavelength=12, pattern=pattern).dots.empty


def test_dots_beside_stripes():
    shape = 200, 260
    stripes, dots = (ideal(kind, 10, shape, orientation=40) for kind in ("stripe", "hexagonal"))
    result = ns.analyze(np.where(np.arange(260) < 150, 1.7 * stripes, dots))
    assert result.pattern == "stripe"
    assert result.dots["column"].min() > 150 - 2.5 * 10
    assert result.summary["psi6"] > 0.95


def test_tiny_dots_are_counted_but_not_sized():
    result = ns.analyze(ideal("hexagonal", 4, (100, 100), orientation=7))
    assert result.summary["neighbour_distance_px"] == pytest.approx(8 / np.sqrt(3), rel=0.01)
    assert "under 3 pixels" in result.missing["dot_diameter_px"]
    assert "under 6 pixels" in analysed(crystal(pitch=8, side=128)).missing["dot_diameter_sd_px"]


@pytest.mark.parametrize("seed", range(12))
def test_any_scrap_gives_numbers_or_reasons(seed):
    rng = np.random.default_rng(seed)
    film = crystal(pitch=rng.integers(6, 20), side=96, size=rng.uniform(0.2, 1), seed=seed)
    picture = film.emptied(rng.uniform(0, 0.7)).picture(rng.choice([0, 0.5, 3]))
    picture = picture[: rng.integers(64, 96)].round(rng.integers(0, 3))
    mask = ndimage.gaussian_filter(rng.normal(size=picture.shape), 4) > rng.uniform(-0.2, 0)
    result = ns.analyze(picture, wavelength=film.period, mask=mask, pattern="hexagonal")
    for key in dot_metrics.METRICS:
        assert np.isfinite(result.summary[key]) != (key in result.missing)


def test_errors_match_the_scatter_between_fields():
    fields = [analysed(scattered(side=160, seed=seed), seed=seed).summary for seed in range(12)]
    for key in "dot_diameter_px", "dot_coverage", "neighbour_distance_px", "psi6":
        values, errors = np.transpose([(each[key], each[f"{key}_error"]) for each in fields])
        assert 0.5 < values.std(ddof=1) / errors.mean() < 2, key
