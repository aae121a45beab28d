"""The benchmark's memory measurements. Each needs a process that has held nothing large yet."""

import multiprocessing
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask.array as da
import numpy as np
import psutil
from films import painted

import napari_shapelets as ns

HUGE_SIDE, CAP = 16384, 2 * 10**9


def in_new_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_resident(work):
    process, done, samples = psutil.Process(), threading.Event(), []

    def watch():
        while not done.wait(0.001):
            samples.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    try:
        work()
    finally:
        done.set()
    return max(samples)


def bytes_per_pixel(image, wavelength, where):
    """Including the image and its labels."""

    def heatmap(image):
        ns.response_distance(ns.shapelet_responses(image, wavelength), painted(image.shape, where))

    heatmap(image[:512, :512])
    before = psutil.Process().memory_info().rss - image.nbytes
    return (peak_resident(lambda: heatmap(image)) - before) / image.size


def zarr_to_disk(tile, wavelength, where):
    """A mosaic of `tile`, from Zarr to Zarr; on Linux, exceeding the cap is an error."""
    if sys.platform == "linux":
        psutil.Process().rlimit(psutil.RLIMIT_DATA, (CAP, CAP))
    labels = painted(tile.shape, where)
    standard = ns.make_reference(ns.shapelet_responses(tile, wavelength), labels)
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "image.zarr"), Path(folder, "heatmap.zarr")
        repeats = HUGE_SIDE // len(tile)
        da.tile(da.from_array(tile.astype(np.uint8)), (repeats, repeats)).to_zarr(source)

        def work():
            image = da.from_zarr(source)
            estimate = ns.estimate_wavelength(image)
            np.testing.assert_allclose(estimate.wavelength, wavelength, rtol=0.05)
            responses = ns.shapelet_responses(image, wavelength)
            ns.response_distance(responses, standard, smoothing=0.4).to_zarr(target)

        start = time.perf_counter()
        peak = peak_resident(work)
        elapsed = time.perf_counter() - start
        expected = ns.response_distance(
            ns.shapelet_responses(tile, wavelength), standard, smoothing=0.4
        )
        last_tile = da.from_zarr(target)[-len(tile) :, -len(tile) :]
        np.testing.assert_allclose(last_tile[200:, 200:], expected[200:, 200:], atol=1e-4)
    return f"{HUGE_SIDE}² pixels, Zarr to Zarr: {elapsed:.0f} s, {peak / 1e9:.2f} GB at peak"
