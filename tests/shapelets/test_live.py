"""Incremental updates against fresh computations."""

import dask.array as da
import numpy as np
import pytest
from films import SHAPE, WAVELENGTH, dislocated, painted

import napari_shapelets as ns
from napari_shapelets.shapelets import live, response_tiles
from napari_shapelets.shapelets.labels import sparse_labels
from napari_shapelets.utils.tiles import whole_frame


def holed_film():
    image = dislocated("hexagonal").astype(float)
    image[150:, :60] = np.nan
    return image


def maps_of(responses, pooled):
    engine = live.LiveDistance(responses)
    return engine.pooled if pooled else engine.paper


both_kinds = pytest.mark.parametrize("pooled", [False, True])
# A matrix product may take either of two vectors that are nearly as near.
TOLERANCE = {False: 1e-6, True: 5e-4}


@both_kinds
@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_strokes_ends_at_the_fresh_result(seed, pooled):
    rng, image = np.random.default_rng(seed), holed_film()
    image[:45, 150:] = 128  # Flat.
    responses = ns.shapelet_responses(image, WAVELENGTH, mask=True)
    maps, labels = maps_of(responses, pooled), painted()
    for _ in range(20):
        top, left, height, width = *rng.integers(0, 180, 2), *rng.integers(3, 120, 2)
        labels[top : top + height, left : left + width] = rng.choice([0, 0, 1, 2])
        labels[20:35, 20:35] = 1
        reference = maps.take_reference(labels)
        if rng.random() < 0.3:
            continue  # A newer stroke overtook this one.
        got = maps.distance(reference, (), whole_frame(SHAPE))
        expected = ns.response_distance(responses, labels, pooled=pooled)
        np.testing.assert_allclose(got, expected, atol=TOLERANCE[pooled])
        classes = maps.classes(reference, (), whole_frame(SHAPE))
        differing = classes != ns.nearest_class(responses, labels, pooled=pooled)
        assert differing[60:].mean() < 5e-3  # Ties; below the flat part, where all are.


@both_kinds
def test_an_earlier_reference_still_gives_its_own_map(pooled):
    responses = ns.shapelet_responses(holed_film(), WAVELENGTH)
    maps, states = maps_of(responses, pooled), [painted(), painted(where=np.s_[90:130, 170:210])]
    references = [maps.take_reference(labels) for labels in states]
    for index in (0, 1, 0, 1):
        got = maps.distance(references[index], (), whole_frame(SHAPE), 0.4)
        expected = ns.response_distance(responses, states[index], smoothing=0.4, pooled=pooled)
        np.testing.assert_allclose(got, expected, atol=TOLERANCE[pooled])


def test_a_cancelled_update_spoils_nothing():
    responses = ns.shapelet_responses(holed_film(), WAVELENGTH)
    maps, labels = maps_of(responses, pooled=False), painted()
    maps.distance(maps.take_reference(labels), (), whole_frame(SHAPE))
    labels[100:130, 100:200] = 1
    reference = maps.take_reference(labels)
    with pytest.raises(ZeroDivisionError):
        maps.distance(reference, (), whole_frame(SHAPE), progress=lambda done: 1 / (done < 0.5))
    got = maps.distance(reference, (), whole_frame(SHAPE))
    np.testing.assert_allclose(got, ns.response_distance(responses, labels), atol=1e-6)


@both_kinds
def test_a_part_of_a_tiled_image_equals_that_part_of_the_whole(monkeypatch, pooled):
    monkeypatch.setattr(response_tiles, "LARGEST_WHOLE_FRAME", 0)
    monkeypatch.setattr(response_tiles, "CACHE_BYTES", 10 << 20)  # Too few for the tiles.
    image = dislocated(shape=(700, 1100))
    labels = painted(image.shape, np.s_[490:540, 500:530])
    responses = ns.shapelet_responses(image, WAVELENGTH)
    expected = ns.response_distance(responses, labels, smoothing=1, pooled=pooled)
    maps = maps_of(ns.shapelet_responses(da.from_array(image, 300), WAVELENGTH), pooled)
    region = np.s_[400:700, 505:1030]
    got = maps.distance(maps.take_reference(labels), (), region, 1)
    np.testing.assert_allclose(got, expected[region], atol=10 * TOLERANCE[pooled])


def test_coarse_labels_cover_their_blocks():
    coarse = np.random.default_rng(0).integers(0, 3, (2, 5, 7))
    fine = coarse.repeat(3, 1).repeat(3, 2)[:, :14, :19]
    pixels, classes = sparse_labels(coarse, fine.shape, 3)
    np.testing.assert_array_equal(pixels, np.flatnonzero(fine))
    np.testing.assert_array_equal(classes, fine[fine > 0])
