import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage, spatial
from validation import bonds, films, validate

from napari_shapelets import ShapeletWarning, analyze
from napari_shapelets.patterns import ideal, photographed, simulated

lattices = pytest.mark.parametrize("pattern", films.PERIODS)


def places(result):
    return result.defects[["row", "column"]].to_numpy()


@lattices
@pytest.mark.parametrize("contrast", [1, -1])
def test_each_dislocation_is_one_point_with_its_burgers_vector(pattern, contrast):
    film, planted, burgers = films.dislocated(pattern, 11, np.random.default_rng(2 + contrast))
    result = analyze(photographed(contrast * film, 1))
    assert result.defects["kind"].tolist() == ["dislocation"] * len(planted)
    gaps, nearest = spatial.KDTree(places(result)).query(planted)
    assert gaps.max() < 11 / 2
    found = result.defects[["burgers_row", "burgers_column"]].to_numpy()[nearest]
    np.testing.assert_allclose(found, burgers, atol=11 / 5)
    assert not result.defects["charge"].any()


@lattices
@pytest.mark.filterwarnings("ignore:The cell is")
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", [0, 1])
def test_each_disclination_is_one_point_with_its_charge(pattern, sign, seed):
    film, apex = films.disclinated(pattern, sign, 12, np.random.default_rng(seed))
    result = analyze(photographed(film, 0.7, seed=seed))
    assert result.defects["kind"].tolist() == ["disclination"]
    assert result.defects["charge"][0] == pytest.approx(sign * films.PERIODS[pattern] / 360)
    assert np.linalg.norm(places(result)[0] - apex) < 12 * 0.7
    assert (result.summary["disclination_count"], result.summary["dislocation_count"]) == (1, 0)


def test_the_burgers_vector_counts_the_stripes_gained():
    film = ideal("stripe", 10, (200, 200), dislocations=[(100, 100, 90)])
    left, right = (np.count_nonzero(np.diff(film[:, column] > 0)) for column in (70, 130))
    assert right > left
    # Counter-clockwise is upwards on the right, where the extra stripe is.
    assert analyze(film).defects["burgers_row"].tolist() == [pytest.approx(-10, abs=0.5)]


def test_the_centre_of_rings_is_one_disclination_of_charge_one():
    radius = np.hypot(*(np.indices((201, 201)) - 100.3))
    assert analyze(np.cos(2 * np.pi * radius / 10)).defects["charge"].tolist() == [1]


@lattices
@pytest.mark.parametrize("orientation", [0, 17, 45])
def test_a_perfect_crystal_has_none(pattern, orientation):
    result = analyze(photographed(ideal(pattern, 9.3, (170, 200), orientation=orientation), 1))
    assert result.defects.empty
    assert result.summary["defect_count"] == 0


@lattices
def test_none_lies_on_the_rim_a_mask_or_bare_ground(pattern):
    direction = films.burgers_directions(pattern, 20)[0]
    spots = [(120, 100), (7, 150), (228, 100), (60, 290)]
    planted = [(*spot, direction + 180 * n) for n, spot in enumerate(spots)]
    film = ideal(pattern, 10, (280, 340), orientation=20, dislocations=planted)
    film[:, 240:] = 0
    mask = np.ones(film.shape, bool)
    mask[235:] = False
    result = analyze(photographed(film, 0.5), mask=mask)
    np.testing.assert_allclose(places(result), spots[:1], atol=5)


@lattices
def test_none_lies_in_or_beside_an_info_bar(pattern):
    picture = photographed(ideal(pattern, 10, (300, 320), orientation=20))
    bar = Image.new("L", (320, 40))
    ImageDraw.Draw(bar).text((10, 12), "5.0kV 8.1mm x100k SE(U)   500nm", fill=255, font_size=16)
    picture[260:] = bar
    result = analyze(picture)
    assert result.defects.empty
    assert not result.analysed[246:].any()


@pytest.mark.filterwarnings("ignore:The cell is", "ignore:The dots come in two sizes")
def test_beats_in_a_rectangular_lattice_are_not_dislocations():
    rows, columns = 2 * np.pi * np.indices((400, 400)) / 20
    sites = np.cos(columns / 1.42) + 1.2 * np.cos(2 * columns / 1.42)
    result = analyze(photographed(1.3 * np.cos(rows) + sites, 0.1), wavelength=20, pattern="square")
    assert result.defects.empty


def test_oblong_pixels_give_the_same_defects():
    film, planted, burgers = films.dislocated("hexagonal", 14, np.random.default_rng(0))
    result = analyze(film[::2], spacing=(2, 1))
    gaps, nearest = spatial.KDTree(places(result) * [2, 1]).query(planted)
    assert len(result.defects) == len(planted)
    assert gaps.max() < 7
    found = result.defects[["burgers_row", "burgers_column"]].to_numpy()[nearest]
    np.testing.assert_allclose(found, burgers, atol=2)


def test_a_grown_film_agrees_with_its_triangulation():
    film = simulated("hexagonal", 12, (384, 384), steps=600)
    result, truth = analyze(photographed(film, 1)), bonds.triangulate(film, 12, blur=0.05)
    within = ndimage.minimum_filter(result.analysed, 25)
    assert bonds.f1_score(places(result), truth.miscoordinated, within, 12) > 0.85
    sites = result.summary["defect_count"] + result.summary["dislocation_count"]
    assert sites == pytest.approx(result.analysed[*truth.miscoordinated.T].sum(), rel=0.1)

    good = within[*truth.dots.T] & (abs(truth.psi6) > 0.9)
    bond_angles = np.angle(truth.psi6[good], deg=True) / 6
    errors = films.angle_between(result.orientation[*truth.dots[good].T], bond_angles, "hexagonal")
    assert np.median(errors) < 1.5


@pytest.mark.parametrize(
    ("packing", "least_f1"), [("Grains", 0.85), ("Glass", 0.72), ("Liquid", 0.6)]
)
def test_poorly_ordered_dots_have_the_defects_of_their_true_centres(packing, least_f1):
    found = validate.packing_trial(packing, 0.5, np.random.default_rng(0), side=330)
    assert found["Searched, % of the image"] > 75
    assert found["Defects, found / true"] == pytest.approx(1, abs=0.15)
    assert found["Defects, F1"] > least_f1
    assert found["Found, of those within 2λ of another"] > least_f1 - 0.05
    assert found["Disclinations found"] <= 1.25 * found["Disclinations, true"] + 3


@pytest.mark.filterwarnings("ignore:.*vacancies", "ignore:The dots differ so much")
@pytest.mark.parametrize(("second", "pattern"), [(1j, "square"), (films.SIXTH_TURN, "hexagonal")])
@pytest.mark.parametrize("flaw", ["uneven", "missing"])
def test_dim_and_missing_dots_are_no_defects(second, pattern, flaw):
    rng = np.random.default_rng(0)
    sites = films.lattice_sites(13, 13 * second, 260)
    brightness = (
        rng.lognormal(0, 0.7, len(sites)) if flaw == "uneven" else rng.random(len(sites)) > 0.1
    )
    result = analyze(photographed(films.dots_at(sites, 260, 3, brightness), 0.2))
    assert (result.pattern, len(result.defects), result.summary["grain_count"]) == (pattern, 0, 1)
    assert result.summary["ordered_fraction"] > 0.95
    assert result.summary["orientation_deg"] == pytest.approx(17, abs=0.3)
    if flaw == "missing":
        assert result.headline.endswith(f"no dislocations, {len(result.vacancies)} vacancies")


@pytest.mark.filterwarnings("ignore:.*(vacancies|another period|The dots differ so much)")
@pytest.mark.parametrize("second_site", [1, 0.5, -1])
def test_a_cell_with_two_sites_is_one_flawless_lattice(second_site):
    sites = films.lattice_sites(20, 20 * films.SIXTH_TURN, 260, angle=0)
    others = np.add(sites, [-10 / np.sqrt(3), 10])
    film = films.dots_at(sites, 260, 2.5) + second_site * films.dots_at(others, 260, 2.5)
    result = analyze(photographed(film))
    assert (result.pattern, len(result.defects)) == ("hexagonal", 0)
    assert result.summary["cell_a_px"] == pytest.approx(20, rel=0.01)
    assert result.summary["local_order"] > 0.9


def test_touching_spheres_are_a_flawless_lattice():
    sites = films.lattice_sites(34, 34 * films.SIXTH_TURN, 340)
    radius = spatial.KDTree(sites).query(np.stack(np.indices((340, 340)), -1))[0] / 16.5
    result = analyze(photographed(ndimage.gaussian_filter((radius < 1) * (1 + 0.6 * radius**4), 1)))
    assert (result.pattern, len(result.defects)) == ("hexagonal", 0)
    assert result.summary["ordered_fraction"] > 0.95
    assert result.summary["orientation_deg"] == pytest.approx(17, abs=0.3)


@pytest.mark.filterwarnings("ignore:Many of the lines")
def test_defects_in_heavy_noise_are_doubted():
    with pytest.warns(ShapeletWarning, match=r"Noise makes up [4-6]\d%"):
        analyze(photographed(ideal("stripe", 10, (240, 240), orientation=20), 5))
