"""The tuned nearest-neighbour search against SciPy's."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import spatial

import napari_shapelets
from napari_shapelets.neighbours.product import nearest_of
from napari_shapelets.neighbours.search import search
from napari_shapelets.neighbours.tree import build_tree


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


def tree_of(magnitude, indices):
    return build_tree(np.ascontiguousarray(unit(magnitude), np.float32), indices)


def searched(magnitude, *trees):
    vectors = np.ascontiguousarray(unit(magnitude).T, np.float32)
    distance = np.full(magnitude.shape[1], np.inf, np.float32)
    nearest = np.full(magnitude.shape[1], -1, np.int32)
    for tree in trees:
        search(tree, vectors, distance, nearest)
    return distance, nearest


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
    distance, nearest = searched(asked, tree_of(known, np.arange(references)))
    expected = spatial.cKDTree(np.unique(unit(known), axis=0)).query(unit(asked))[0]
    np.testing.assert_allclose(distance, expected, atol=1e-6)
    np.testing.assert_allclose(
        np.linalg.norm(unit(known)[nearest] - unit(asked), axis=1), expected, atol=1e-6
    )


@pytest.mark.parametrize("added", [3, 500, 9000])
def test_a_second_search_only_lowers_distances(added):
    rng = np.random.default_rng(added)
    first, second, asked = (magnitudes(rng, 6, count, "scattered") for count in (800, added, 3000))
    trees = tree_of(first, np.full(800, 1)), tree_of(second, np.full(added, 2))
    distance, nearest = searched(asked, *trees)
    apart = [spatial.cKDTree(unit(each)).query(unit(asked))[0] for each in (first, second)]
    np.testing.assert_allclose(distance, np.minimum(*apart), atol=1e-6)
    np.testing.assert_array_equal(nearest, 1 + np.argmin(apart, axis=0))


@pytest.mark.parametrize("references", [1, 40, 3000, 7000])
def test_the_product_equals_every_pair_compared(references):
    rng = np.random.default_rng(references)
    known, asked = (rng.random((count, 8), np.float32) for count in (references, 500))
    asked[7] = np.nan
    distance, _ = nearest_of(known, asked)
    np.testing.assert_allclose(distance, spatial.distance.cdist(asked, known).min(1), atol=1e-5)


def test_the_package_works_where_nothing_can_be_written(tmp_path):
    """Permissions do not bind root, so a file stands where each cache folder would be."""
    package = tmp_path / "napari_shapelets"
    source = Path(napari_shapelets.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    (blocked := package / "neighbours" / "__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "home"))
    script = """if True:
        import numpy as np, napari_shapelets as ns
        result = ns.analyze(np.cos(np.indices((128, 128))[0] / 2))
        print(ns.__file__, result.pattern, np.isfinite(result.distance).all())
    """
    environment = {**os.environ, **homes, "PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == [str(package / "__init__.py"), "stripe", "True"]
