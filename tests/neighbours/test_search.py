"""The tuned nearest-neighbour search against SciPy's."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import spatial

from napari_shapelets.neighbours.search import search
from napari_shapelets.neighbours.tree import build_tree
from napari_shapelets.neighbours.vectors import response_vectors
from napari_shapelets.shapelets.distance import fresh_search

FLOOR = 1e-6


def magnitudes(rng, orders, count, kind):
    values = rng.random((orders, count)) + 0.01
    if kind == "duplicates":
        values = values[:, rng.integers(min(count, 5), size=count)]
    elif kind == "curve":
        values = abs(np.cos(np.outer(np.arange(1, orders + 1), values[0]))) + 0.01
    elif kind == "grid":
        values = np.ceil(3 * values)
    return values.astype(np.float32)


def unit(magnitude):
    return (magnitude / np.linalg.norm(magnitude.astype(float), axis=0)).T


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    orders=st.sampled_from([1, 2, 6, 11]),
    references=st.integers(1, 5000) | st.sampled_from([15, 16, 17, 256, 257, 4096, 4097]),
    queries=st.integers(1, 700),
    kind=st.sampled_from(["scattered", "duplicates", "curve", "grid"]),
    seed=st.integers(0, 2**16),
)
@example(orders=6, references=1, queries=300, kind="scattered", seed=0)
@example(orders=6, references=300_000, queries=40_000, kind="scattered", seed=1)
@example(orders=6, references=70_000, queries=500, kind="duplicates", seed=2)
def test_the_search_equals_a_kd_tree(orders, references, queries, kind, seed):
    rng = np.random.default_rng(seed)
    known, asked = (
        magnitudes(rng, orders, references, kind),
        magnitudes(rng, orders, queries, "scattered"),
    )
    tree = build_tree(response_vectors(known, FLOOR), np.arange(references))
    distance, nearest = fresh_search(tree, asked, FLOOR)
    expected = spatial.cKDTree(np.unique(unit(known), axis=0)).query(unit(asked))[0]
    np.testing.assert_allclose(distance, expected, atol=1e-6)
    np.testing.assert_allclose(
        np.linalg.norm(unit(known)[nearest] - unit(asked), axis=1), expected, atol=1e-6
    )


@pytest.mark.parametrize("added", [3, 500, 9000])
def test_a_second_search_only_lowers_distances(added):
    rng = np.random.default_rng(added)
    first, second, asked = (magnitudes(rng, 6, count, "scattered") for count in (800, added, 3000))
    tree = build_tree(response_vectors(first, FLOOR), np.full(800, 1))
    distance, nearest = fresh_search(tree, asked, FLOOR)
    search(
        build_tree(response_vectors(second, FLOOR), np.full(added, 2)),
        asked,
        FLOOR,
        distance,
        nearest,
    )
    apart = [spatial.cKDTree(unit(each)).query(unit(asked))[0] for each in (first, second)]
    np.testing.assert_allclose(distance, np.minimum(*apart), atol=1e-6)
    np.testing.assert_array_equal(nearest, 1 + np.argmin(apart, axis=0))
