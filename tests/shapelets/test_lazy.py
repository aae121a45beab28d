"""Dask, Zarr and multiscale input against the same image in memory."""

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster
from films import WAVELENGTH, dislocated, painted, with_info_bar

import napari_shapelets as ns


def heatmap(image, labels):
    return ns.response_distance(ns.shapelet_responses(image, WAVELENGTH), labels, smoothing=0.4)


@pytest.fixture(scope="module")
def case():
    image = with_info_bar(dislocated("hexagonal", shape=(860, 1130))).astype(np.float32)
    image[430:470, 540:600] = np.nan
    labels = painted(image.shape, np.s_[380:420, 490:580])
    return image, labels, heatmap(image, labels)


@pytest.mark.parametrize(
    "chunks", [-1, 400, (97, 61), (20, -1), (-1, 33), ((890, 10), (1, 449, 450, 230)), (450, 1100)]
)
def test_any_chunking_gives_the_in_memory_result(case, chunks):
    image, labels, expected = case
    lazy = heatmap(da.from_array(image, chunks), da.from_array(labels, 333))
    assert isinstance(lazy, da.Array)
    np.testing.assert_allclose(lazy.compute(), expected, atol=2e-5)


def test_zarr_and_multiscale_input_stay_lazy(case, tmp_path):
    image, labels, expected = case
    stored = zarr.create_array(tmp_path / "film.zarr", data=image, chunks=(256, 256))
    for source in (stored, [stored, image[::2, ::2]], [image, image[::2, ::2]]):
        np.testing.assert_allclose(heatmap(source, labels).compute(), expected, atol=2e-5)


def test_lazy_colour_stacks_give_the_in_memory_angles_and_classes():
    stack = np.stack([dislocated(seed=seed) for seed in range(3)])[..., None].repeat(3, -1)
    labels = painted(stack.shape[:-1], np.s_[0, 30:70, 30:70])
    labels[2, 130:150, 110:130] = 2
    eager, lazy = (
        ns.shapelet_responses(each, WAVELENGTH)
        for each in (stack, da.from_array(stack, (2, 90, 90, 1)))
    )
    np.testing.assert_allclose(lazy.angle.compute(), eager.angle, atol=1e-2)
    np.testing.assert_array_equal(
        ns.nearest_class(lazy, labels).compute(), ns.nearest_class(eager, labels)
    )


def test_a_part_of_a_huge_image_reads_only_a_bounded_sample_and_that_part():
    tile, read = dislocated(shape=(500, 500)), set()

    def load(block_id=None):
        read.add(block_id)
        return tile

    image = da.map_blocks(load, chunks=((500,) * 100,) * 2, meta=np.empty((0, 0), np.uint8))
    wavelength = ns.estimate_wavelength(image).wavelength
    assert wavelength == pytest.approx(WAVELENGTH, rel=0.01)
    reference = ns.make_reference(ns.shapelet_responses(tile, wavelength), painted(tile.shape))
    lazy = ns.response_distance(ns.shapelet_responses(image, wavelength), reference)
    assert len(read) < 0.1 * image.npartitions
    read.clear()
    assert np.isfinite(lazy[20_100:20_400, 30_100:30_400].compute()).all()
    assert read == {(row, column) for row in (39, 40, 41) for column in (59, 60, 61)}


def test_the_same_call_runs_on_a_cluster(case, tmp_path):
    image, labels, expected = case
    stored = zarr.create_array(tmp_path / "film.zarr", data=image, chunks=(450, 450))
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster):
        got = heatmap(stored, labels).compute()
        assert cluster.scheduler.total_occupancy == 0 < cluster.scheduler.n_tasks
    np.testing.assert_allclose(got, expected, atol=2e-5)
