"""The heatmaps and caveats of an analysis."""

from dataclasses import replace

import numpy as np
import pytest
from films import DEFECTS, WAVELENGTH, brightest_spots, dislocated, painted

import napari_shapelets as ns
from napari_shapelets.analysis import heatmaps
from napari_shapelets.analysis.frames import FrameTables, caveats_of
from napari_shapelets.analysis.heatmaps import shown_heatmap
from napari_shapelets.patterns import ideal, photographed


@pytest.fixture(scope="module")
def film():
    return dislocated("hexagonal")


@pytest.fixture(scope="module")
def result(film):
    return ns.analyze(film)


def test_a_map_is_computed_when_it_is_used_and_once(film, monkeypatch):
    computed = []

    def spy(*arguments, pooled, **options):
        computed.append("pooled" if pooled else "paper")
        return ns.response_distance(*arguments, pooled=pooled, **options)

    monkeypatch.setattr(heatmaps, "response_distance", spy)
    result = ns.analyze(film)
    assert not computed
    assert np.shares_memory(result.pooled_heatmap, result.frame(0).pooled_heatmap)
    assert computed == ["pooled"]
    assert result.heatmap.max() < result.distance.max()
    assert computed == ["pooled", "paper"]


def test_a_later_change_to_the_callers_arrays_changes_no_map(film):
    image, labels = film.astype(np.float32), painted()
    expected = ns.analyze(image, reference=labels).pooled_heatmap
    result = ns.analyze(image, reference=labels)
    image[:], labels[:] = 0, 1
    np.testing.assert_array_equal(result.pooled_heatmap, expected)


def test_another_reference_changes_the_maps_and_no_measurement(film, result):
    other = result.with_reference(painted())
    responses = ns.shapelet_responses(film, result.wavelength)
    np.testing.assert_array_equal(other.distance, ns.response_distance(responses, painted()))
    np.testing.assert_array_equal(
        other.pooled_heatmap, ns.response_distance(responses, painted(), pooled=True)
    )
    np.testing.assert_equal(other.summary, result.summary)
    assert (other.settings["reference"], result.settings["reference"]) == ("labels", "automatic")


def test_the_pooled_map_is_shown_whole_and_the_papers_without_its_rim(result):
    ours, papers = shown_heatmap(result), shown_heatmap(result, pooled=False)
    assert np.isfinite(ours.values).all()
    assert np.isnan(papers.values[:WAVELENGTH]).all()
    for shown in ours, papers:
        np.testing.assert_allclose(brightest_spots(shown.values, 2, 1), DEFECTS, atol=WAVELENGTH)


def test_a_reference_of_format_1_gives_the_papers_map_and_says_so(film):
    standard = ns.make_reference(ns.shapelet_responses(film, WAVELENGTH), painted())
    result = ns.analyze(film, reference=replace(standard, pooled_vectors=None))
    assert shown_heatmap(result).title == heatmaps.PAPER_TITLE
    with pytest.warns(ns.ShapeletWarning, match="format 1"):
        np.testing.assert_array_equal(result.pooled_heatmap, result.heatmap)


def test_a_doubt_is_said_once_and_names_its_frames():
    doubts = [("Dim.", "41% lost."), ("Dim.",), ("Dim.", "55.5% lost."), ("Dim.", "Tilted.")]
    assert caveats_of([FrameTables(caveats=each) for each in doubts]) == (
        "Dim.",
        "Frame 0 and 1 more: 41% lost.",
        "Frame 3: Tilted.",
    )


def test_the_automatic_reference_keeps_clear_of_vacancies_so_that_they_all_show():
    film = ideal("square", WAVELENGTH, (200, 200))
    rows, columns = np.indices(film.shape)
    sites = np.mgrid[30:180:40, 30:180:40].reshape(2, -1).T
    sites += WAVELENGTH * np.random.default_rng(0).integers(0, 2, (16, 2))  # No superlattice.
    for row, column in sites:
        film -= (film - film.min()) * np.exp(-((np.hypot(rows - row, columns - column) / 5.5) ** 4))
    result = ns.analyze(photographed(film, 0.2))
    assert result.pooled_heatmap[*sites.T].min() > 0.25
