import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from films import GOOD, WAVELENGTH, dislocated, painted

import napari_shapelets as ns
from napari_shapelets.patterns import ideal

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(scope="module")
def responses():
    return ns.shapelet_responses(dislocated(), 2.5 * WAVELENGTH, spacing=2.5)


@pytest.fixture
def saved(responses, tmp_path):
    labels = painted()
    labels[100:130, 30:60] = 7
    ns.save_reference(ns.make_reference(responses, labels), tmp_path / "étalon 1.npz")
    return tmp_path / "étalon 1.npz"


def rewrite(path, header=(), **arrays):
    with np.load(path) as stored:
        header = json.dumps({**json.loads(str(stored["header"])), **dict(header)})
        arrays = {**stored, "header": np.array(header), **arrays}
    np.savez(path, **arrays)


def test_a_loaded_reference_gives_the_same_maps_as_its_paint(responses, saved):
    loaded, labels = ns.load_reference(saved), painted()
    labels[100:130, 30:60] = 7
    assert (loaded.wavelength, loaded.spacing) == (25, (2.5, 2.5))
    for compute, pooled in itertools.product([ns.response_distance, ns.nearest_class], [0, 1]):
        np.testing.assert_array_equal(
            compute(responses, loaded, pooled=pooled), compute(responses, labels, pooled=pooled)
        )


@pytest.mark.parametrize("pooled", [False, True])
def test_a_reference_serves_another_magnification(saved, pooled):
    film = ideal("stripe", 23, (400, 400), orientation=35, dislocations=[(200, 200, 125)])
    responses = ns.shapelet_responses(film, 23)
    heatmap = ns.response_distance(
        responses, ns.load_reference(saved), smoothing=0.4, pooled=pooled
    )
    assert heatmap[200, 200] > 5 * heatmap[80:120, 80:120].max()


def test_version_1_still_opens():
    """It holds one period of ideal stripes, half as label 1 and half as label 2."""
    reference = ns.load_reference(RELEASED / "reference-1.npz")
    assert (reference.orders, reference.wavelength) == ((1, 2, 3, 4, 5, 6), 25)
    assert reference.spacing == (2.5, 2.5)
    assert reference.classes.tolist() == [1] * 50 + [2] * 50
    responses = ns.shapelet_responses(ideal("stripe", 10, (100, 100)), 10)
    assert ns.response_distance(responses, reference)[GOOD].max() < 1e-3


def test_version_2_still_opens_and_its_pooled_vectors_mean_the_same():
    """It holds one period of an ideal hexagonal lattice, half as label 1 and half as label 2."""
    reference = ns.load_reference(RELEASED / "reference-2.npz")
    assert set(reference.pooled_classes) == {1, 2}
    responses = ns.shapelet_responses(ideal("hexagonal", 10, (100, 100)), 10)
    assert ns.response_distance(responses, reference, pooled=True)[GOOD].max() < 2e-3


def test_version_1_gives_the_papers_map_and_says_so(responses, tmp_path):
    ns.save_reference(ns.load_reference(RELEASED / "reference-1.npz"), tmp_path / "again.npz")
    reference = ns.load_reference(tmp_path / "again.npz")
    with pytest.warns(ns.ShapeletWarning, match="the paper's per-pixel distance"):
        asked_pooled = ns.response_distance(responses, reference, pooled=True)
    np.testing.assert_array_equal(asked_pooled, ns.response_distance(responses, reference))
    result = ns.analyze(dislocated(), reference=reference)
    with pytest.warns(ns.ShapeletWarning, match="the paper's per-pixel distance"):
        np.testing.assert_array_equal(result.pooled_heatmap, result.heatmap)
    assert result.settings["pooled"] is False


def test_a_file_name_is_not_taken_for_a_reference(responses, saved):
    with pytest.raises(ns.InputError, match="load_reference"):
        ns.response_distance(responses, str(saved))
    with pytest.raises(ns.InputError, match="load_reference"):
        ns.analyze(dislocated(), reference=saved)


def test_other_orders_are_refused(saved):
    responses = ns.shapelet_responses(dislocated(), WAVELENGTH, orders=[2, 4, 6])
    with pytest.raises(ns.InputError, match=r"\(1, 2, 3, 4, 5, 6\).*\(2, 4, 6\)"):
        ns.response_distance(responses, ns.load_reference(saved))


def test_a_file_is_replaced_only_on_request(responses, saved):
    before, other = saved.read_bytes(), ns.make_reference(responses, painted())
    with pytest.raises(FileExistsError, match="already exists"):
        ns.save_reference(other, saved)
    assert saved.read_bytes() == before
    ns.save_reference(other, saved, overwrite=True)
    assert set(ns.load_reference(saved).classes) == {1}
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "Check the path"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: np.savez(path, image=np.eye(3)), "not a saved reference"),
        (lambda path: rewrite(path, {"version": 3}), "Update napari-shapelets"),
        (lambda path: rewrite(path, {"orders": [1, 2]}), "do not agree"),
        (lambda path: rewrite(path, vectors=np.full((2500, 6), np.nan)), "do not agree"),
        (lambda path: rewrite(path, pooled_vectors=np.zeros((3, 8))), "do not agree"),
    ],
)
def test_a_bad_file_gets_a_reason(saved, spoil, message):
    spoil(saved)
    with pytest.raises(ns.InputError, match=message):
        ns.load_reference(saved)


def test_nothing_is_unpickled(saved, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    rewrite(saved, vectors=np.array([Trap()]))
    with pytest.raises(ns.InputError):
        ns.load_reference(saved)
    assert not (tmp_path / "unpickled").exists()
