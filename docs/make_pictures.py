"""Takes the manual's pictures by following the tutorial in a real viewer.

python docs/make_pictures.py; with no display, put `xvfb-run -s "-screen 0 1400x900x24"` first.
"""

import io
import os
import tempfile
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""  # Neither read nor change the user's preferences.

import napari
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from qtpy.QtTest import QTest
from scipy import ndimage

import napari_shapelets as ns
from napari_shapelets import plugin
from napari_shapelets.analysis.heatmaps import shown_heatmap
from napari_shapelets.patterns import photographed, simulated

FOLDER = Path(__file__).parent / "pictures"
STROKE = [(row, 235) for row in range(140, 190, 5)]


def wait_for(dock):
    QTest.qWait(300)
    while dock.runner.busy:
        QTest.qWait(50)


def press(dock, button):
    button.native.click()
    wait_for(dock)


def open_dock(viewer, name):
    _, dock = viewer.window.add_plugin_dock_widget("napari-shapelets", name)
    wait_for(dock)
    return dock


def shoot(viewer, name):
    viewer.reset_view()
    QTest.qWait(500)
    save(Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)), name)


def save(picture, name):
    # A palette makes the file a third of the size.
    paletted = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2)
    paletted.save(FOLDER / f"{name}.png", optimize=True)


def both_heatmaps():
    """Of a film with grains, whose dots vary in brightness as those of real films do."""
    film = simulated("hexagonal", 14, (420, 420), seed=1, steps=2000)
    uneven = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=film.shape), 5)
    image = photographed((film - film.min()) * np.exp(0.15 * uneven / uneven.std()), noise=1)
    result = ns.analyze(image)
    figure = Figure((12, 4.3), layout="constrained")
    left, *others = figure.subplots(1, 3, subplot_kw={"xticks": [], "yticks": []})
    left.imshow(image, "gray")
    left.contour(result.reference > 0, [0.5], colors="cyan")
    left.set_title("A simulated film and its reference")
    for axes, title, pooled in zip(others, ["The paper's", "Pooled"], [False, True], strict=True):
        shown = shown_heatmap(result, pooled)
        axes.imshow(shown.values, "inferno", clim=shown.limits)
        axes.set_title(title)
    picture = io.BytesIO()
    figure.savefig(picture, dpi=90)
    save(Image.open(picture), "both-heatmaps")


def main():
    both_heatmaps()
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    (film,) = viewer.open_sample("napari-shapelets", "hexagonal_film")
    viewer.canvas.overlays.scale_bar.visible = True

    open_dock(viewer, "Wavelength")
    shoot(viewer, "wavelength")

    dock = open_dock(viewer, "Shapelet responses")
    press(dock, dock.compute)
    press(dock, dock.grid)
    shoot(viewer, "responses")
    press(dock, dock.grid)
    del viewer.layers[1:]

    dock = open_dock(viewer, "Response distance")
    press(dock, dock.paint)
    for point in STROKE:
        dock.reference.value.paint(point, 1)
    press(dock, dock.compute)
    shoot(viewer, "heatmap")

    dock = open_dock(viewer, "Analyze pattern")
    press(dock, dock.analyze)
    shoot(viewer, "analysis")

    with tempfile.TemporaryDirectory() as folder:
        ns.export_results(plugin.analysis_of(viewer, film), film.data, folder, title=film.name)
        with Image.open(Path(folder, "report.png")) as report:
            save(report.reduce(2), "report")
    viewer.close()


if __name__ == "__main__":
    main()
