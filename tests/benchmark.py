"""Speed and memory, as ratios within one run: python tests/benchmark.py

docs/performance.md explains each row.
"""

import contextlib
import importlib.util
import io
import os
import platform
import time
import warnings
from functools import partial

import numpy as np
from films import painted, plain_distance, plain_responses
from footprint import bytes_per_pixel, in_new_process, zarr_to_disk
from scipy import fft
from skimage.draw import disk

import napari_shapelets as ns
from napari_shapelets.patterns import photographed, simulated
from napari_shapelets.shapelets.live import LiveDistance
from napari_shapelets.utils.tasks import cpu_count

SIDE, WAVELENGTH = 1024, 16
TENFOLD_SIDE = round(SIDE * 10**0.5)
REFERENCE = np.s_[300:364, 300:364]
PATTERNS = "stripe", "hexagonal"
ROUNDS = 9


def film(pattern, side=SIDE, wavelength=WAVELENGTH):
    grown = simulated(pattern, wavelength, (side, side), steps=400)
    return photographed(grown, 0.3).astype(np.float32)


def heatmap(image, where=REFERENCE, wavelength=WAVELENGTH):
    responses = ns.shapelet_responses(image, wavelength)
    return ns.response_distance(responses, painted(image.shape, where))


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(first, second, rounds=ROUNDS):
    """Of the best times. The two take turns, so that a busy moment slows both."""
    first_best, second_best = np.min([(seconds(first), seconds(second)) for _ in range(rounds)], 0)
    return f"{first_best / second_best:.3g}× ({first_best:.3f} s / {second_best:.3f} s)"


def against_scipy(image):
    def plain():
        magnitude = abs(plain_responses(image, WAVELENGTH))
        return plain_distance(magnitude, painted(image.shape, REFERENCE))

    np.testing.assert_allclose(heatmap(image), plain(), atol=1e-4)
    return ratio(plain, partial(heatmap, image), 4)


def against_peer(image):
    if importlib.util.find_spec("shapelets") is None:
        return "not installed"
    from shapelets.self_assembly import response_distance

    scaled = (2 * (image - image.min()) / np.ptp(image) - 1).astype(float)
    rows, columns = ([span.start, span.stop] for span in REFERENCE)

    def peer():
        with contextlib.redirect_stdout(io.StringIO()):
            response_distance(scaled, 20, "default", columns, rows, False)

    return ratio(peer, partial(heatmap, image), 2)


def against_ffts(image):
    values = image.astype(np.complex64)
    return ratio(
        partial(ns.shapelet_responses, image, WAVELENGTH),
        lambda: [fft.fft2(values, workers=cpu_count()) for _ in range(7)],
    )


def stroke(image):
    """The dock's brush, 3λ wide, is drawn one wavelength along in a new place each time."""
    live = LiveDistance(ns.shapelet_responses(image, WAVELENGTH))
    everywhere = np.s_[0:SIDE, 0:SIDE]
    live.expect_strokes(())
    times = []
    for row, column in np.random.default_rng(0).integers(100, SIDE - 100, (2 * ROUNDS, 2)):
        labels = painted(image.shape, REFERENCE)
        live.distance(live.painting(labels), (), everywhere)
        for step in range(WAVELENGTH + 1):
            labels[disk((row, column + step), 1.5 * WAVELENGTH)] = 1
        start = time.perf_counter()
        live.distance(live.painting(labels), (), everywhere)
        times.append((time.perf_counter() - start, seconds(partial(heatmap, image, labels > 0))))
    update, whole = np.median(times, 0)
    return f"{update / whole:.2f}× ({update:.3f} s / {whole:.3f} s)"


def column(pattern):
    image, large = film(pattern), film(pattern, TENFOLD_SIDE)
    coarse = partial(heatmap, film(pattern, wavelength=10 * WAVELENGTH), REFERENCE, 10 * WAVELENGTH)
    usual, analysis = partial(heatmap, image), partial(ns.analyze, image)
    responses = ns.shapelet_responses(image, WAVELENGTH)
    analysis()  # Compile, or load the compiled code.
    footprint = in_new_process(bytes_per_pixel, large, WAVELENGTH, REFERENCE)
    return {
        "`fftconvolve` + `cKDTree` / heatmap": against_scipy(image),
        "`shapelets` 1.3 / heatmap": against_peer(image),
        "Responses / seven FFTs": against_ffts(image),
        "One more stroke / heatmap": stroke(image),
        "Preparing for strokes, once / heatmap": ratio(
            lambda: LiveDistance(responses).expect_strokes(()), usual, 3
        ),
        "Ten times the pixels / heatmap": ratio(partial(heatmap, large), usual),
        "Its peak memory": f"{footprint:.0f} bytes a pixel",
        "Ten times the wavelength / heatmap": ratio(coarse, usual),
        "Half painted / heatmap": ratio(partial(heatmap, image, np.s_[: SIDE // 2]), usual),
        "`analyze` / heatmap": ratio(analysis, usual),
        "`analyze`, ten times the pixels / `analyze`": ratio(
            partial(ns.analyze, large), analysis, 3
        ),
    }


def main():
    os.environ["MPLBACKEND"] = "agg"  # The peer imports pyplot.
    warnings.filterwarnings("ignore", "The reference covers")  # At ten times the wavelength.
    print(f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}\n")
    columns = [column(pattern) for pattern in PATTERNS]
    print("| Measure | Stripes | Hexagons |\n|---|---|---|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(each[name] for each in columns)} |", flush=True)
    print(f"\n{in_new_process(zarr_to_disk, film('hexagonal'), WAVELENGTH, REFERENCE)}")


if __name__ == "__main__":
    main()
