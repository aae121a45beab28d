"""The functions on layers."""

import gc
import weakref

import dask.array as da
import numpy as np
import pytest
from driving import PLUGIN, role
from films import DEFECTS, GOOD, SHAPE, WAVELENGTH, dislocated, painted, with_info_bar
from napari.layers import Image

import napari_shapelets as ns
from napari_shapelets import plugin
from napari_shapelets.patterns import ideal
from napari_shapelets.plugin import workspace
from napari_shapelets.plugin.actions import painting
from napari_shapelets.shapelets.responses import Responses

PLACED = {
    "scale": (2.5, 2.5),
    "translate": (40, -7),
    "rotate": 30,
    "shear": [0.01],
    "units": ("nm", "nm"),
    "affine": [[0, 2, 5], [2, 0, 1], [0, 0, 1]],
}


def expected_heatmap(image, labels, wavelength=WAVELENGTH, smoothing=0.4, **options):
    responses = ns.shapelet_responses(image, wavelength, **options)
    return ns.response_distance(responses, labels, smoothing=smoothing)


def corners(layer):
    return [layer.data_to_world(point) for point in [(0, 0), (199, 0), (0, 239)]]


def test_the_layers_hold_what_the_array_functions_give(model):
    image = model.add_image(dislocated(), scale=(2, 2), units=("nm", "nm"))
    layers = plugin.add_responses(model, image, wavelength=20, orders=[2, 3], angles=True)
    responses = ns.shapelet_responses(image.data, WAVELENGTH, orders=[2, 3])
    assert [layer.name for layer in layers] == [
        "m=2 response",
        "m=3 response",
        "m=2 angle",
        "m=3 angle",
    ]
    np.testing.assert_array_equal(
        [each.data for each in layers], [*responses.magnitude, *responses.angle]
    )
    assert (layers[3].colormap.name, layers[3].contrast_limits) == ("twilight", [0, 120])

    (heatmap,) = plugin.add_heatmap(model, image, model.add_labels(painted()), wavelength=20)
    np.testing.assert_allclose(heatmap.data, expected_heatmap(image.data, painted()), atol=1e-6)
    record = heatmap.metadata[PLUGIN]
    assert (record["wavelength"], record["wavelength_px"], record["unit"]) == (20, 10, "nm")
    assert (record["orders"], record["smoothing"]) == ((1, 2, 3, 4, 5, 6), 0.4)


def test_outputs_lie_on_the_image_under_any_transform_and_follow_it(model):
    image = model.add_image(dislocated(), **PLACED)
    outputs = [*plugin.add_responses(model, image, orders=[2]), *plugin.add_analysis(model, image)]
    outputs.append(plugin.add_mask(model, image))
    for change in (
        {},
        {"scale": (3, 3), "rotate": -10, "translate": (0, 1), "units": ("um", "um")},
    ):
        for name, value in change.items():
            setattr(image, name, value)
        for layer in outputs:
            np.testing.assert_allclose(corners(layer), corners(image), atol=1e-6)
            assert layer.units == image.units


def test_tall_pixels_in_mixed_units_are_measured_truly(model):
    film = ideal("hexagonal", 20, (400, 300))[::2]
    image = model.add_image(film, scale=(0.004, 2), units=("um", "nm"))
    assert plugin.set_wavelength(model, image) == pytest.approx(40, rel=0.005)


def test_a_second_run_updates_in_place_whatever_the_layers_are_called(model):
    image = model.add_image(dislocated())
    first = plugin.add_responses(model, image)
    first[1].name, image.name = "mine", "renamed"
    duplicate = model.add_layer(Image(first[1].data, metadata=dict(first[1].metadata)))
    before = duplicate.data.copy()
    second = plugin.add_responses(model, image, wavelength=13, orders=[2, 8])
    assert second[0] is first[1]
    assert set(model.layers) == {image, duplicate, *second}
    np.testing.assert_array_equal(duplicate.data, before)


def test_a_kept_heatmap_is_left_alone(model):
    image, labels = model.add_image(dislocated()), model.add_labels(painted())
    (heatmap,) = plugin.add_heatmap(model, image, labels)
    before, kept = heatmap.data.copy(), plugin.keep_heatmap(model, image)
    labels.data[100:130, 150:200] = 1
    assert plugin.add_heatmap(model, image) == [heatmap]
    assert not np.array_equal(heatmap.data, before)
    np.testing.assert_array_equal(kept.data, before)


def test_responses_are_reused_until_the_pixels_change(model, monkeypatch):
    calls = []

    def counted(*arguments, **options):
        calls.append(1)
        return ns.shapelet_responses(*arguments, **options)

    monkeypatch.setattr(workspace, "shapelet_responses", counted)
    image, labels = model.add_image(dislocated()), model.add_labels(painted())
    plugin.set_wavelength(model, image, WAVELENGTH)
    plugin.add_responses(model, image)
    image.scale = 3, 3
    plugin.add_heatmap(model, image, labels)
    assert len(calls) == 1
    image.data[:] = dislocated("square")
    (heatmap,) = plugin.add_heatmap(model, image, labels)
    np.testing.assert_allclose(heatmap.data, expected_heatmap(image.data, painted()), atol=1e-6)


def test_caches_go_with_their_layer(model):
    image = model.add_image(dislocated())
    plugin.add_heatmap(model, image, model.add_labels(painted()))
    shape = image.data.shape
    cached = [
        weakref.ref(each)
        for each in gc.get_objects()
        if type(each) is Responses and each.shape == shape
    ]
    before = sum(each() is not None for each in cached)
    model.layers.remove(image)
    assert sum(each() is not None for each in cached) == before - 1


def test_scaling_runs_from_zero_to_one_clear_of_the_rim(model):
    image = model.add_image(dislocated())
    (heatmap,) = plugin.add_heatmap(
        model, image, model.add_labels(painted()), wavelength=10, rescale=True
    )
    inner = expected_heatmap(image.data, painted())[15:-15, 15:-15]
    np.testing.assert_allclose(
        heatmap.data[15:-15, 15:-15], (inner - inner.min()) / np.ptp(inner), atol=1e-5
    )


def test_an_edited_mask_replaces_the_detected_one(model):
    image = model.add_image(with_info_bar(dislocated()))
    mask = plugin.add_mask(model, image)
    assert (mask.data[200:].all(), mask.data[:190].any()) == (True, False)
    mask.data[:] = painted(mask.data.shape, np.s_[100:150, :30])
    (response,) = plugin.add_responses(model, image, wavelength=10, orders=[2])
    np.testing.assert_array_equal(np.isnan(response.data), mask.data > 0)
    model.layers.remove(mask)
    assert np.isnan(plugin.add_responses(model, image, orders=[2])[0].data[200:]).all()


def test_the_automatic_reference_spares_the_users_paint_and_can_be_undone(model):
    image = model.add_image(dislocated())
    reference = plugin.add_reference(model, image)
    assert (model.layers.selection.active, reference.mode, reference.brush_size) == (
        reference,
        "paint",
        30,
    )
    reference.data[::2] = 5
    before = reference.data.copy()
    assert plugin.add_reference(model, image, automatic=True) is reference
    assert (reference.data[::2] == 5).all()
    added = np.argwhere(reference.data[1::2]) * (2, 1)
    assert min(np.linalg.norm(added - defect, axis=1).min() for defect in DEFECTS) > 2 * WAVELENGTH
    reference.undo()
    np.testing.assert_array_equal(reference.data, before)


def test_the_brush_stays_in_hand(model):
    image = model.add_image(dislocated())
    reference = plugin.add_reference(model, image)
    reference.paint((50, 50), 1)
    for add in plugin.add_heatmap, plugin.add_analysis:
        add(model, image)
        assert (model.layers.selection.active, reference.mode) == (reference, "paint")


def test_a_large_image_gets_coarse_labels_that_still_lie_on_it(model, monkeypatch):
    monkeypatch.setattr(painting, "_LONGEST_SIDE", 80)
    image = model.add_image(dislocated(), **PLACED)
    reference, mask = plugin.add_reference(model, image), plugin.add_mask(model, image)
    np.testing.assert_allclose(reference.data_to_world((10, 20)), image.data_to_world((31, 61)))
    reference.data[10:20, 10:25], mask.data[50:] = 1, 1
    (heatmap,) = plugin.add_heatmap(
        model,
        image,
        wavelength=10
        * plugin.set_wavelength(model, image)
        / ns.estimate_wavelength(image.data).wavelength,
    )
    assert heatmap.data[35:55, 35:70].max() < 0.2 * np.nanmedian(heatmap.data)
    np.testing.assert_array_equal(np.isnan(heatmap.data), painted(where=np.s_[150:]) > 0)


def test_frames_are_computed_when_they_are_viewed(model, monkeypatch):
    computed, part = [], Responses.in_region
    monkeypatch.setattr(
        Responses,
        "in_region",
        lambda self, frame, *rest, **more: (
            computed.append(frame) or part(self, frame, *rest, **more)
        ),
    )
    stack = np.stack([dislocated(seed=seed) for seed in range(6)])
    image, labels = model.add_image(stack), painted(stack.shape, (1, *GOOD))
    model.dims.set_current_step(0, 4)
    (heatmap,) = plugin.add_heatmap(model, image, model.add_labels(labels), wavelength=10)
    assert isinstance(heatmap.data, da.Array)
    assert computed == [(1,), (4,)]
    model.dims.set_current_step(0, 2)
    assert computed == [(1,), (4,), (2,)]
    np.testing.assert_allclose(heatmap.data, expected_heatmap(stack, labels), atol=1e-5)


def test_editing_the_points_changes_the_counts_and_the_edits_survive_a_new_run(model):
    image = model.add_image(dislocated(), scale=(2, 2), units=("nm", "nm"))
    plugin.add_analysis(model, image)
    points, before = role(model, "defects"), plugin.analysis_of(model, image).summary
    np.testing.assert_allclose(sorted(map(tuple, points.data)), DEFECTS, atol=WAVELENGTH / 2)
    assert list(points.features["kind"]) == ["dislocation"] * 2

    points.add([[100, 50], [120, 60]])
    points.selected_data = {0}
    points.remove_selected()
    after = plugin.analysis_of(model, image)
    assert list(after.defects["kind"]) == ["dislocation", "added", "added"]
    assert after.summary["defect_density_per_um2"] == pytest.approx(
        1.5 * before["defect_density_per_um2"]
    )

    assert plugin.add_analysis(model, image)[-1] is points
    again = plugin.analysis_of(model, image)
    assert again.defects.equals(after.defects)
    assert (list(again.defects["edited"]), len(points.data)) == ([False, True, True], 3)
    image.scale = 4, 4
    with pytest.raises(ns.InputError, match="pixel size has changed"):
        plugin.analysis_of(model, image)


def test_an_analysis_shows_few_layers_and_is_updated_in_place(model):
    image = model.add_image(dislocated("hexagonal"))
    layers = plugin.add_analysis(model, image)
    assert {layer.name for layer in layers if layer.visible} == {"Reference", "Heatmap", "Defects"}
    assert list(role(model, "grains").features["index"]) == [1]
    assert plugin.add_analysis(model, image, misorientation=20) == layers[1:]
    image.data = np.random.default_rng(0).normal(size=SHAPE)
    plugin.add_analysis(model, image)
    assert plugin.analysis_of(model, image).pattern == "none"
    assert (len(role(model, "defects").data), role(model, "kept").visible) == (0, False)


def test_grains_of_a_stack_have_one_table(model):
    angles = np.where(np.indices(SHAPE)[1] < 120, 0, 40)
    image = model.add_image(
        np.stack([ideal("stripe", 10, SHAPE, orientation=angles + turn) for turn in (20, 80)])
    )
    plugin.add_analysis(model, image)
    grains = role(model, "grains")
    table = grains.features.set_index("index")
    found = table.loc[grains.data[:, 100, [50, 190]].ravel(), "orientation"]
    np.testing.assert_allclose(found, [20, 60, 80, 120], atol=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda viewer, image: plugin.add_heatmap(viewer, image), "no reference"),
        (lambda viewer, image: plugin.add_heatmap(viewer, image, painted()), "must be a Labels"),
        (lambda viewer, image: plugin.add_responses(viewer, image.data), "Choose an Image layer"),
        (lambda viewer, image: plugin.set_wavelength(viewer, image, 1), "too short"),
        (plugin.keep_heatmap, "no heatmap"),
        (plugin.analysis_of, "not been analysed"),
    ],
)
def test_a_mistake_is_explained_and_adds_nothing(model, call, message):
    with pytest.raises(ns.InputError, match=message):
        call(model, model.add_image(dislocated()))
    assert len(model.layers) == 1


@pytest.mark.parametrize(
    ("key", "pattern", "perfect"),
    [
        ("stripe_film", "stripe", False),
        ("hexagonal_film", "hexagonal", False),
        ("square_film", "square", False),
        ("ideal_stripes", "stripe", True),
        ("ideal_hexagons", "hexagonal", True),
    ],
)
def test_the_samples_are_what_they_say(model, key, pattern, perfect):
    (image,) = model.open_sample(PLUGIN, key)
    plugin.add_analysis(model, image)
    summary = plugin.analysis_of(model, image).summary
    assert (summary["pattern"], summary["defect_count"] == 0) == (pattern, perfect)
    assert summary["wavelength_nm"] == pytest.approx(35, rel=0.08)


def test_a_moved_point_keeps_its_kind_and_new_pixels_set_the_corrections_aside(model):
    image = model.add_image(dislocated())
    points = plugin.add_analysis(model, image)[-1]
    points.data = points.data + np.array([(0, 0), (0, 30)])
    defects = plugin.analysis_of(model, image).defects
    assert list(zip(defects["kind"], defects["edited"], strict=True)) == [
        ("dislocation", False),
        ("dislocation", True),
    ]
    image.data = dislocated(seed=1)
    plugin.add_analysis(model, image)
    assert (role(model, "kept defects"), points.visible) == (points, False)
    assert not plugin.analysis_of(model, image).settings["defects_edited"]
