"""Speed and memory, as ratios within one run: python tests/benchmark.py [PART ...]

The parts are pooled, paper, analyze and zarr. docs/performance.md explains each row.
"""

import contextlib
import importlib.util
import io
import os
import platform
import sys
import time
import warnings
from functools import cache, partial
from unittest import mock

import numpy as np
from films import painted, plain_distance, plain_responses
from footprint import bytes_per_pixel, first_and_later, in_new_process, zarr_to_disk
from scipy import fft
from skimage.draw import disk

import napari_shapelets as ns
from napari_shapelets.analysis import dot_metrics, line_metrics
from napari_shapelets.patterns import photographed, simulated
from napari_shapelets.shapelets.live import LiveDistance
from napari_shapelets.utils.tasks import cpu_count

SIDE, WAVELENGTH = 1024, 16
TENFOLD_SIDE = round(SIDE * 10**0.5)
REFERENCE = np.s_[300:364, 300:364]
PATTERNS = "stripe", "hexagonal"
ROUNDS = 9


@cache
def film(pattern, side=SIDE, wavelength=WAVELENGTH):
    """A simulated film wraps round, so a larger one repeats it without a seam."""
    grown = simulated(pattern, wavelength, (SIDE, SIDE), steps=400)
    return photographed(np.pad(grown, (0, side - SIDE), "wrap"), 0.3).astype(np.float32)


def heatmap(image, where=REFERENCE, wavelength=WAVELENGTH, *, pooled):
    responses = ns.shapelet_responses(image, wavelength)
    return ns.response_distance(responses, painted(image.shape, where), pooled=pooled)


ours, papers = partial(heatmap, pooled=True), partial(heatmap, pooled=False)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def shown(first, second):
    return f"{first / second:.3g}× ({first:.3g} s / {second:.3g} s)"


def ratio(first, second, rounds=ROUNDS):
    """Of the best times. The two take turns, so that a busy moment slows both."""
    return shown(*np.min([(seconds(first), seconds(second)) for _ in range(rounds)], 0))


def against_scipy(image):
    def plain():
        magnitude = abs(plain_responses(image, WAVELENGTH))
        return plain_distance(magnitude, painted(image.shape, REFERENCE))

    np.testing.assert_allclose(papers(image), plain(), atol=1e-4)
    return ratio(plain, partial(papers, image), 4)


@cache
def peer_seconds(pattern):
    from shapelets.self_assembly import response_distance

    image = film(pattern)
    scaled = (2 * (image - image.min()) / np.ptp(image) - 1).astype(float)
    rows, columns = ([span.start, span.stop] for span in REFERENCE)
    peer = partial(response_distance, scaled, 20, "default", columns, rows, False)
    with contextlib.redirect_stdout(io.StringIO()):
        return min(seconds(peer) for _ in range(2))


def against_peer(pattern, work):
    if importlib.util.find_spec("shapelets") is None:
        return "not installed"
    return shown(peer_seconds(pattern), min(seconds(work) for _ in range(ROUNDS)))


def against_ffts(image):
    values = image.astype(np.complex64)
    return ratio(
        lambda: ns.shapelet_responses(image, WAVELENGTH).magnitude,
        lambda: [fft.fft2(values, workers=cpu_count()) for _ in range(7)],
    )


def brush_rows(image, pooled):
    """The dock's brush, 3λ wide, is drawn one wavelength along in a new place, and erased."""
    live = LiveDistance(ns.shapelet_responses(image, WAVELENGTH))
    maps, before = live.pooled if pooled else live.paper, painted(image.shape, REFERENCE)

    def follow(labels):
        return maps.distance(maps.take_reference(labels), (), np.s_[0:SIDE, 0:SIDE])

    follow(before)
    times = []
    for row, column in np.random.default_rng(0).integers(100, SIDE - 100, (2 * ROUNDS, 2)):
        after = before.copy()
        for step in range(WAVELENGTH + 1):
            after[disk((row, column + step), 1.5 * WAVELENGTH)] = 1
        fresh = partial(heatmap, image, after > 0, pooled=pooled)
        times.append([*map(seconds, (partial(follow, after), partial(follow, before), fresh))])
    stroke, erasure, fresh = np.median(times, 0)
    return {
        "A stroke / heatmap": shown(stroke, fresh),
        "Erasing it / heatmap": shown(erasure, fresh),
    }


def heatmap_rows(pattern, pooled):
    image, large = film(pattern), film(pattern, TENFOLD_SIDE)
    job = partial(heatmap, pooled=pooled)
    coarse = partial(job, film(pattern, wavelength=10 * WAVELENGTH), REFERENCE, 10 * WAVELENGTH)
    usual, arguments = partial(job, image), (WAVELENGTH, REFERENCE, pooled)
    footprint = in_new_process(bytes_per_pixel, large, *arguments)
    return {
        "`shapelets` 1.3 / heatmap": against_peer(pattern, usual),
        **brush_rows(image, pooled),
        "Ten times the pixels / heatmap": ratio(partial(job, large), usual),
        "Its peak memory": f"{footprint:.0f} bytes a pixel",
        "Ten times the period / heatmap": ratio(coarse, usual),
        "Half painted / heatmap": ratio(partial(job, image, np.s_[: SIDE // 2]), usual),
        "The first after installing / a later one": shown(
            *in_new_process(first_and_later, image, *arguments, compiled=False)
        ),
    }


def pooled_rows(pattern):
    against_paper = ratio(partial(papers, film(pattern)), partial(ours, film(pattern)))
    return {"The paper's / heatmap": against_paper, **heatmap_rows(pattern, pooled=True)}


def paper_rows(pattern):
    return {
        "`fftconvolve` + `cKDTree` / heatmap": against_scipy(film(pattern)),
        "Responses / seven FFTs": against_ffts(film(pattern)),
        **heatmap_rows(pattern, pooled=False),
    }


def without_dots_and_lines(image):
    with (
        mock.patch.object(dot_metrics, "measure", return_value=dot_metrics.blank()),
        mock.patch.object(line_metrics, "measure", return_value=line_metrics.blank()),
    ):
        ns.analyze(image)


def analyze_rows(pattern):
    image, large = film(pattern), film(pattern, TENFOLD_SIDE)
    usual = partial(ns.analyze, image)
    # At half the period, the large film has over 100,000 dots.
    dense, large_dense = (film(pattern, side, WAVELENGTH / 2) for side in (SIDE, TENFOLD_SIDE))
    return {
        "`analyze` / the paper's heatmap": ratio(usual, partial(papers, image)),
        "`analyze` / the same without dots and lines": ratio(
            usual, partial(without_dots_and_lines, image)
        ),
        "Ten times the pixels / `analyze`": ratio(partial(ns.analyze, large), usual, 3),
        "The same at half the period": ratio(
            partial(ns.analyze, large_dense), partial(ns.analyze, dense), 2
        ),
    }


def table(title, rows_of):
    columns = [rows_of(pattern) for pattern in PATTERNS]
    rows = [f"| {name} | {' | '.join(each[name] for each in columns)} |" for name in columns[0]]
    return "\n".join([f"| {title} | Stripes | Hexagons |", "|---|---|---|", *rows])


PARTS = {
    "pooled": partial(table, "Pooled", pooled_rows),
    "paper": partial(table, "The paper's", paper_rows),
    "analyze": partial(table, "`analyze`", analyze_rows),
    "zarr": lambda: in_new_process(zarr_to_disk, film("hexagonal"), WAVELENGTH, REFERENCE),
}


def main():
    os.environ["MPLBACKEND"] = "agg"  # The peer imports pyplot.
    warnings.simplefilter("ignore", ns.ShapeletWarning)  # Caveats would break up the tables.
    print(f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}")
    for part in sys.argv[1:] or PARTS:
        print(f"\n{PARTS[part]()}", flush=True)


if __name__ == "__main__":
    main()
