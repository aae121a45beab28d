"""Neighbours, correlations and their pictures, against plain sums over known points."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull, KDTree, Voronoi, distance_matrix
from validation.dot_films import crystal, places_of, scattered

import napari_shapelets as ns
from napari_shapelets.analysis.dot_maps import REGULAR, UNKNOWN, WALL, voronoi_map
from napari_shapelets.metrology.dots.correlation import pair_correlation
from napari_shapelets.metrology.dots.field import Field
from napari_shapelets.metrology.dots.points import spaced_out
from napari_shapelets.metrology.dots.voronoi import voronoi_cells
from napari_shapelets.patterns import ideal
from napari_shapelets.plots import dots as plots
from napari_shapelets.plots.theme import PAPER
from napari_shapelets.utils.grid import Grid

NONE = np.empty((0, 2))


def field_of(side, period):
    grid = Grid((side, side), period, (1, 1))
    return Field(grid, np.ones(grid.shape, bool), np.zeros(grid.shape, bool))


def in_view(film):
    return np.flatnonzero(((film.centres > 0) & (film.centres < film.side - 1)).all(1))


@pytest.mark.parametrize("seed", range(3))
def test_known_cells_are_those_of_the_endless_film(seed):
    film = scattered(seed=seed)
    seen = in_view(film)
    cells = voronoi_cells(film.centres[seen], NONE, 6, field_of(film.side, 14), film.pitch)
    whole = Voronoi(film.centres)
    known = np.flatnonzero(~np.isnan(cells.neighbours))
    assert len(known) > 0.6 * len(seen)
    for index, dot in zip(known, seen[known], strict=True):
        pairs = whole.ridge_points[(whole.ridge_points == dot).any(1)]
        bonds = (film.centres[pairs.sum(1) - dot] - film.centres[dot]) @ [1, 1j]
        corners = whole.vertices[whole.regions[whole.point_region[dot]]]
        assert cells.neighbours[index] == len(bonds)
        assert cells.area[index] == pytest.approx(ConvexHull(corners).volume)
        assert cells.distance[index] == pytest.approx(abs(bonds).mean())
        assert cells.psi[index] == pytest.approx(np.exp(6j * np.angle(bonds)).mean())


def test_random_points_are_uncorrelated_on_a_film_of_any_shape():
    rng = np.random.default_rng(0)
    points, field = rng.uniform(0, 399, (6000, 2)), field_of(400, 10)
    field.cells[:80, :100] = False
    points = points[field.clearance(points) > 0]
    psi = np.exp(2j * np.pi * rng.random(len(points)))
    _, g, g6 = pair_correlation(points, psi, field, 10)
    np.testing.assert_allclose(g[20:].reshape(-1, 20).mean(1), 1, atol=0.04)
    assert abs(g6[20:].mean()) < 0.01


def test_a_crystal_has_six_in_its_first_shell_and_lasting_order():
    film = crystal(side=400)
    points, field = film.centres[in_view(film)], field_of(400, film.period)
    psi = voronoi_cells(points, NONE, 6, field, film.pitch).psi
    r, g, g6 = pair_correlation(points, psi, field, film.pitch)
    counts = g * 2 * np.pi * r * (r[1] - r[0]) / (film.pitch * film.period)
    assert counts[r < 1.4 * film.pitch].sum() == pytest.approx(6, rel=0.03)
    assert np.nanmedian(g6[-40:]) > 0.9


@pytest.mark.parametrize("seed", range(5))
def test_spacing_out_is_the_greedy_choice(seed):
    rng = np.random.default_rng(seed)
    points, merits = rng.random((150, 2)), rng.random(150)
    kept, distances = [], distance_matrix(points, points)
    for index in np.argsort(-merits):
        if (distances[index, kept] > 0.1).all():
            kept.append(index)
    assert spaced_out(points, merits, 0.1).tolist() == sorted(kept)


@pytest.fixture(scope="module")
def stack():
    dislocated = ideal("hexagonal", 14, (160, 200), dislocations=[(80, 100, 0)])
    return ns.analyze(np.stack([ideal("stripe", 14, (160, 200)), dislocated]))


def test_the_voronoi_map_shows_a_dislocation_as_a_five_and_a_seven(stack):
    stripes, picture = voronoi_map(stack)
    assert (stripes == UNKNOWN).all()
    dots = stack.frame(1).dots
    assert sorted(dots["neighbours"].dropna()[lambda n: n != 6]) == [5, 7]
    coloured = np.argwhere((picture != UNKNOWN) & (picture != WALL))
    nearest = KDTree(places_of(dots)).query(coloured)[1]
    expected = REGULAR + dots["neighbours"].to_numpy()[nearest] - 6
    assert np.mean(picture[*coloured.T] == expected) > 0.99
    assert {REGULAR - 1, REGULAR + 1, WALL} < set(picture.ravel())


def test_overlays_keep_the_view_and_name_their_colours(stack):
    axes = Figure().subplots()
    axes.set(xlim=(20, 50), ylim=(60, 10))
    overlays = plots.draw_voronoi, plots.draw_dots, plots.draw_vacancies
    assert [draw(axes, stack.frame(0)) for draw in overlays] == [[], [], []]
    labels = [handle.get_label() for draw in overlays for handle in draw(axes, stack.frame(1))]
    assert labels == ["5 neighbours", "7 neighbours", "measured dot"]
    assert len(axes.collections[0].get_paths()) == stack.dots["neighbours"].count()
    assert axes.axis() == (20, 50, 60, 10)


@pytest.mark.parametrize(
    "draw", [plots.draw_dot_sizes, plots.draw_pair_correlation, plots.draw_bond_correlation]
)
def test_plots_have_data_or_say_why_not(stack, draw):
    without, with_dots = Figure().subplots(2)
    draw(without, PAPER, stack.frame(0))
    draw(with_dots, PAPER, stack.frame(1))
    assert [text.get_text() for text in without.texts] == ["No dots"]
    assert with_dots.has_data()
    assert "(px)" in with_dots.get_xlabel()
