"""The benchmark's measurements that need a process which has done nothing yet."""

import multiprocessing
import os
import sys
import tempfile
import threading
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import dask.array as da
import numpy as np
import psutil
from films import painted

import napari_shapelets as ns

HUGE_SIDE, CAP = 16384, 2 * 10**9


def in_new_process(work, *arguments, compiled=True):
    with (
        tempfile.TemporaryDirectory() as empty,
        mock.patch.dict(os.environ, {} if compiled else {"NUMBA_CACHE_DIR": empty}),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        return pool.submit(work, *arguments).result()


def heatmap(image, wavelength, where, pooled):
    responses = ns.shapelet_responses(image, wavelength)
    ns.response_distance(responses, painted(image.shape, where), pooled=pooled)


def first_and_later(*job):
    """In seconds."""
    times = timeit.repeat(lambda: heatmap(*job), number=1, repeat=6)
    return times[0], np.median(times[1:])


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


def bytes_per_pixel(image, *job):
    """Including the image and its labels."""
    heatmap(image[:512, :512], *job)
    before = psutil.Process().memory_info().rss - image.nbytes
    return (peak_resident(lambda: heatmap(image, *job)) - before) / image.size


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
            ns.response_distance(responses, standard, pooled=True).to_zarr(target)

        start = time.perf_counter()
        peak = peak_resident(work)
        elapsed = time.perf_counter() - start
        expected = ns.response_distance(
            ns.shapelet_responses(tile, wavelength), standard, pooled=True
        )
        last_tile = da.from_zarr(target)[-len(tile) :, -len(tile) :]
        np.testing.assert_allclose(last_tile[200:, 200:], expected[200:, 200:], atol=0.05)
    return f"{HUGE_SIDE}² pixels, Zarr to Zarr: {elapsed:.0f} s, {peak / 1e9:.2f} GB at peak"
