import numpy as np
import pytest
from scipy import ndimage
from validation import films

from napari_shapelets import analyze
from napari_shapelets.patterns import ideal, photographed, simulated

SHAPE = (260, 300)
ROWS, COLUMNS = np.indices(SHAPE)


def unit(field):
    return (field - field.mean()) / field.std()


def test_bare_ground_and_a_speck_on_it_have_no_pattern():
    film = ideal("square", 10, (240, 400), orientation=10)
    film[:, 200:] = 0
    film[110:125, 310:325] = 4
    result = analyze(photographed(film), mask=True)
    assert result.summary["bare_fraction"] == pytest.approx(0.5, abs=0.03)
    assert "% bare" in result.headline
    assert np.isnan(result.orientation[:, 215:]).all()
    assert not result.order[:, 215:].any()
    assert not result.grains[:, 215:].any()


GROUNDS = {
    "lower": lambda rng: np.full(SHAPE, -4),
    "rough": lambda rng: 2 * unit(films.rough_surface(SHAPE, rng)),
    "grainy": lambda rng: unit(ndimage.gaussian_filter(rng.normal(size=SHAPE), 1.5)),
    "streaked": lambda rng: rng.normal(0, 0.5, (SHAPE[0], 1)),
}


@pytest.mark.filterwarnings("ignore:.*of the dots")
@pytest.mark.parametrize("pattern", ["stripe", "hexagonal"])
@pytest.mark.parametrize("ground", GROUNDS)
def test_the_ground_beside_an_array_gets_no_defects(pattern, ground):
    array = 150 + 10 * np.sin(ROWS / 20) > COLUMNS
    lattice = unit(ideal(pattern, 10, SHAPE, orientation=40))
    film = np.where(array, lattice, GROUNDS[ground](np.random.default_rng(0)))
    result = analyze(photographed(film, 0.2), mask=True)
    assert (result.pattern, len(result.defects)) == (pattern, 0)
    assert result.summary["bare_fraction"] == pytest.approx(0.5, abs=0.06)
    assert not result.analysed[~array].any()


@pytest.mark.filterwarnings("ignore:The dots come in two sizes")
def test_a_disordered_pattern_beside_a_lattice_is_searched():
    dots = unit(films.scattered_dots(10, SHAPE, np.random.default_rng(0)))
    result = analyze(
        photographed(np.where(COLUMNS < 170, unit(ideal("hexagonal", 10, SHAPE)), dots))
    )
    assert result.summary["bare_fraction"] == 0
    assert result.analysed[20:-20, 20:-20].all()
    assert len(result.defects) > 30
    assert result.defects["column"].min() > 155


def test_a_narrow_crack_in_an_incomplete_layer_is_bare():
    upper, lower = (ideal("hexagonal", 10, SHAPE, orientation=angle) for angle in (5, 30))
    crack = abs(ROWS - 130) < 9
    film = (np.where(ROWS < 130, upper, lower) + 2) * ~crack * (COLUMNS < 220)
    result = analyze(photographed(film, 0.1), mask=True)
    assert result.defects.empty
    assert not result.analysed[crack].any()


def test_a_dimly_lit_lattice_is_not_bare():
    film = ideal("hexagonal", 10, (200, 400)) * np.linspace(1, 0.2, 400)
    assert analyze(photographed(film, 0.1)).summary["bare_fraction"] == 0


def test_stripes_that_run_towards_the_light_are_not_bare():
    heights = simulated("stripe", 10, SHAPE, steps=600)
    plain = analyze(photographed(heights, 0.2)).summary
    side_lit = analyze(photographed(unit(np.gradient(heights, axis=1)) + heights / 4, 0.2)).summary
    assert side_lit["bare_fraction"] < 0.01
    assert side_lit["defect_count"] == pytest.approx(plain["defect_count"], rel=0.2)
