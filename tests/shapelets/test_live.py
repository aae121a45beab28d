"""Incremental updates against fresh computations."""

import dask.array as da
import numpy as np
import pytest
from films import SHAPE, WAVELENGTH, dislocated, painted

import napari_shapelets as ns
from napari_shapelets.shapelets import live
from napari_shapelets.shapelets.labels import sparse_labels
from napari_shapelets.utils.tiles import whole_frame


def holed_film():
    image = dislocated("hexagonal").astype(float)
    image[150:, :60] = np.nan
    return image


@pytest.mark.parametrize("seed", range(4))
def test_any_sequence_of_strokes_ends_at_the_fresh_result(seed, monkeypatch):
    if seed == 0:
        monkeypatch.setattr(live, "_SPARE_SERIALS", 0)  # So that the numbering starts afresh.
    rng = np.random.default_rng(seed)
    responses = ns.shapelet_responses(holed_film(), WAVELENGTH)
    engine, labels = live.LiveDistance(responses), painted()
    for _ in range(25):
        top, left, height, width = *rng.integers(0, 180, 2), *rng.integers(3, 120, 2)
        labels[top : top + height, left : left + width] = rng.choice([0, 0, 1, 2])
        labels[20:35, 20:35] = 1
        painting = engine.take_reference(labels)
        if rng.random() < 0.3:
            continue  # A newer stroke overtook this one.
        got = engine.distance(painting, (), whole_frame(SHAPE))
        np.testing.assert_allclose(got, ns.response_distance(responses, labels), atol=1e-6)
        differing = engine.classes(painting, (), whole_frame(SHAPE)) != ns.nearest_class(
            responses, labels
        )
        assert differing.sum() <= 2  # Ties, within rounding.


@pytest.mark.parametrize(("seed", "orders"), [(0, range(1, 7)), (1, range(1, 7)), (2, (2, 3, 6))])
def test_strokes_searched_in_reverse_end_at_the_fresh_result(seed, orders, monkeypatch):
    image = holed_film()
    image[:45, 150:] = 128  # Flat.
    responses = ns.shapelet_responses(image, WAVELENGTH, orders=orders, mask=True)
    rng, engine, labels = np.random.default_rng(seed), live.LiveDistance(responses), painted()
    engine.distance(engine.take_reference(labels), (), whole_frame(SHAPE))
    engine.expect_strokes(())
    monkeypatch.delattr(live, "search")  # So that the ordinary search cannot stand in.
    for _ in range(25):
        top, left, height, width = *rng.integers(0, SHAPE), *rng.integers(1, 24, 2)
        labels[top : top + height, left : left + width] = rng.integers(4)
        painting, expected = engine.take_reference(labels), ns.response_distance(responses, labels)
        got = engine.distance(painting, (), whole_frame(SHAPE))
        np.testing.assert_allclose(got, expected, atol=1e-6)
        np.testing.assert_array_equal(got == 0, expected == 0)
    classes = engine.classes(painting, (), whole_frame(SHAPE))
    assert (classes != ns.nearest_class(responses, labels)).mean() < 1e-3  # Ties.


def test_an_earlier_painting_still_gives_its_own_map():
    responses = ns.shapelet_responses(holed_film(), WAVELENGTH)
    engine, states = (
        live.LiveDistance(responses),
        [painted(), painted(where=np.s_[90:130, 170:210])],
    )
    paintings = [engine.take_reference(labels) for labels in states]
    for index in (0, 1, 0, 1):
        got = engine.distance(paintings[index], (), whole_frame(SHAPE), 0.4)
        expected = ns.response_distance(responses, states[index], smoothing=0.4)
        np.testing.assert_allclose(got, expected, atol=1e-6)


def test_a_cancelled_update_spoils_nothing():
    responses = ns.shapelet_responses(holed_film(), WAVELENGTH)
    engine, labels = live.LiveDistance(responses), painted()
    engine.distance(engine.take_reference(labels), (), whole_frame(SHAPE))
    labels[100:130, 100:200] = 1
    painting = engine.take_reference(labels)
    with pytest.raises(ZeroDivisionError):
        engine.distance(painting, (), whole_frame(SHAPE), progress=lambda done: 1 / (done == 0))
    got = engine.distance(painting, (), whole_frame(SHAPE))
    np.testing.assert_allclose(got, ns.response_distance(responses, labels), atol=1e-6)


def test_a_part_of_a_tiled_image_equals_that_part_of_the_whole(monkeypatch):
    monkeypatch.setattr(live, "LARGEST_WHOLE_FRAME", 0)
    monkeypatch.setattr(live, "CACHE_BYTES", 10 << 20)  # Less than the tiles need.
    image = dislocated(shape=(700, 1100))
    labels = painted(image.shape, np.s_[490:540, 500:530])
    expected = ns.response_distance(ns.shapelet_responses(image, WAVELENGTH), labels, smoothing=1)
    engine = live.LiveDistance(ns.shapelet_responses(da.from_array(image, 300), WAVELENGTH))
    region = np.s_[400:700, 505:1030]
    got = engine.distance(engine.take_reference(labels), (), region, 1)
    np.testing.assert_allclose(got, expected[region], atol=1e-5)


def test_coarse_labels_cover_their_blocks():
    coarse = np.random.default_rng(0).integers(0, 3, (2, 5, 7))
    fine = coarse.repeat(3, 1).repeat(3, 2)[:, :14, :19]
    pixels, classes = sparse_labels(coarse, fine.shape, 3)
    np.testing.assert_array_equal(pixels, np.flatnonzero(fine))
    np.testing.assert_array_equal(classes, fine[fine > 0])
