import numpy as np
import pytest
from validation import films

from napari_shapelets import InputError, ShapeletWarning, analyze
from napari_shapelets.analysis.automatic_reference import automatic_reference
from napari_shapelets.patterns import ideal, photographed, simulated

lattices = pytest.mark.parametrize("pattern", films.PERIODS)


def two_phases():
    stripes, dots = (ideal(p, 10, (220, 400), orientation=25) for p in ("stripe", "hexagonal"))
    return photographed(np.where(np.arange(400) < 160, stripes / stripes.std(), dots / dots.std()))


@pytest.mark.parametrize("angle", [0, 20, 125])
def test_orientation_is_counter_clockwise_on_screen_along_the_stripes(angle):
    rows, columns = np.indices((150, 150))
    across = rows * np.cos(np.radians(angle)) + columns * np.sin(np.radians(angle))
    result = analyze(np.cos(2 * np.pi * across / 9))
    assert films.angle_between(result.orientation[result.analysed], angle, "stripe").max() < 0.3
    assert films.angle_between(result.summary["orientation_deg"], angle, "stripe") < 0.1
    assert result.order[result.analysed].min() > 0.98
    assert 0 <= result.orientation.min() <= result.orientation.max() < 180


@lattices
def test_a_polycrystal_gives_its_grains(pattern):
    film, labels, orientation = films.polycrystal(pattern, 9, np.random.default_rng(0), across=3)
    result = analyze(photographed(film, 0.7), spacing=2)
    table = result.grain_table.set_index("label")
    assert (result.pattern, len(table)) == (pattern, 9)
    clear = films.clear_of_boundaries(labels, 18)
    for label in range(9):
        (found,) = np.unique(result.grains[clear & (labels == label)])
        grain = table.loc[found]
        assert grain["area"] == pytest.approx(4 * np.sum(labels == label), rel=0.1)
        assert (
            films.angle_between(grain["orientation"], orientation[labels == label][0], pattern) < 1
        )
        assert grain["touches_edge"] == (label != 4)


@pytest.mark.parametrize(("misorientation", "count"), [(5, 2), (12, 1)])
def test_the_misorientation_decides_what_is_one_grain(misorientation, count):
    film = ideal("hexagonal", 9, (200, 300), orientation=np.where(np.arange(300) < 150, 56, 4))
    assert analyze(film, misorientation=misorientation).summary["grain_count"] == count


@lattices
def test_grown_films_are_named_rightly(pattern):
    result = analyze(photographed(simulated(pattern, 8, (200, 200), steps=400), 1))
    assert result.pattern == pattern
    assert result.summary[f"{pattern}_fraction"] > 0.95


def test_a_grain_goes_on_across_a_masked_band():
    mask = abs(np.indices((200, 200))[0] - 100) > 8
    same, turned = (ideal("square", 9, mask.shape, orientation=each) for each in (10, 40))
    assert analyze(same, mask=mask).summary["grain_count"] == 1
    assert analyze(np.r_[same[:100], turned[100:]], mask=mask).summary["grain_count"] == 2


def test_curved_stripes_have_no_grains():
    rows, columns = np.indices((240, 240))
    arcs = np.cos(2 * np.pi * np.hypot(rows + 200, columns - 60) / 8)
    for film in arcs, simulated("stripe", 8, (240, 240), steps=300):
        result = analyze(photographed(film))
        assert result.grain_table.empty
        assert not result.grains.any()
        assert "no grain boundaries" in result.missing["grain_count"]
        assert "grain" not in result.headline
        assert "correlation length" in result.headline


def test_straight_stripes_keep_a_faint_boundary():
    film = ideal("stripe", 9, (240, 240), orientation=np.where(np.arange(240) < 120, 10, 19))
    assert "2 grains" in analyze(photographed(film, 1)).headline


def test_a_lattice_imposed_on_its_own_liquid_is_not_questioned():
    film = films.scattered_dots(10, (240, 240), np.random.default_rng(0))
    assert analyze(film, pattern="hexagonal").caveats == ()
    with pytest.warns(ShapeletWarning, match="stripe pattern that was imposed does not fit"):
        analyze(film, pattern="stripe")


def test_stripes_do_not_pass_for_an_imposed_lattice():
    with pytest.warns(ShapeletWarning, match="looks striped"):
        result = analyze(photographed(ideal("stripe", 9, (150, 150))), pattern="square")
    assert "does not fit" in result.missing["cell_a_px"]


def test_two_phases_are_told_apart():
    with pytest.warns(ShapeletWarning, match=r"two lattices: 3\d% of it is striped"):
        result = analyze(two_phases())
    names = np.array(result.PATTERNS)[result.pattern_map]
    assert result.pattern == "hexagonal"
    assert (names[:, :135] == "stripe").all()
    assert (names[:, 175:] == "hexagonal").all()
    assert result.summary["stripe_fraction"] == pytest.approx(
        np.mean(names[15:-15, 15:-15] == "stripe"), abs=0.01
    )
    assert result.defects.empty
    assert set(result.reference[:, :160].flat) == {0, 1}
    assert set(result.reference[:, 160:].flat) == {0, 2}


@pytest.mark.parametrize("noise", [0.3, 1])
def test_squares_beside_hexagons_are_not_taken_for_bare_ground(noise):
    halves = [
        simulated(name, 10, (400, 400), seed=2, steps=600) for name in ("square", "hexagonal")
    ]
    film = np.where(np.arange(400) < 200, *(half / half.std() for half in halves))
    with pytest.warns(ShapeletWarning, match="two lattices"):
        summary = analyze(photographed(film, noise)).summary
    assert summary["square_fraction"] == pytest.approx(0.5, abs=0.03)
    assert summary["hexagonal_fraction"] == pytest.approx(0.5, abs=0.03)


def test_an_imposed_pattern_holds_everywhere():
    with pytest.warns(ShapeletWarning, match="does not fit: much of the film looks hexagonal"):
        result = analyze(two_phases(), pattern="stripe")
    assert (result.pattern, result.summary["stripe_fraction"]) == ("stripe", 1)


@pytest.mark.filterwarnings("ignore:Many of the lines")
@pytest.mark.parametrize("make", [films.random_waves, films.scattered_dots])
def test_a_period_without_a_lattice_is_disordered(make):
    film = make(10, (300, 300), np.random.default_rng(0))
    result = analyze(film)
    assert result.pattern == "disordered"
    assert result.wavelength == pytest.approx(10, rel=0.15)
    nearest = "stripe" if make is films.random_waves else "hexagonal"
    assert result.headline.startswith(f"Disordered (nearest to {nearest})")
    assert result.summary["defect_density_per_wavelength2"] > 0.1
    assert not result.reference.any()
    assert np.isnan(result.heatmap).all()
    assert "ordered well enough" in result.missing["heatmap"]
    assert "disordered" in result.missing["grain_count"]
    with pytest.raises(InputError, match="Paint one"):
        automatic_reference(film, 10)


@lattices
def test_the_automatic_reference_avoids_defects_and_shows_them(pattern):
    film, planted, _ = films.dislocated(pattern, 10, np.random.default_rng(0))
    picture = photographed(film)
    result = analyze(picture)
    painted = np.argwhere(result.reference)
    assert np.linalg.norm(painted[:, None] - planted, axis=2).min() > 10
    assert result.analysed[*painted.T].all()
    cores = result.heatmap[*planted.round().astype(int).T]
    assert cores.min() > np.percentile(result.heatmap[result.analysed], 90)
    np.testing.assert_array_equal(automatic_reference(picture, result.wavelength), result.reference)


def test_the_automatic_reference_of_a_long_image_lands_on_its_pattern():
    film = ideal("stripe", 5, (80, 900), orientation=30)
    film[:, :500] = 0
    labels = automatic_reference(photographed(film), 5)
    assert labels.any()
    assert not labels[:, :500].any()


def test_dead_pixels_leave_no_holes():
    rng = np.random.default_rng(0)
    film, planted, _ = films.dislocated("hexagonal", 12, rng)
    film[rng.random(film.shape) < 0.03] = np.nan
    result = analyze(film)
    np.testing.assert_array_equal(result.grains, np.isfinite(film))
    assert len(result.defects) == len(planted)
