"""Takes the manual's pictures by following the tutorial in a real viewer.

python docs/make_pictures.py; with no display, put `xvfb-run -s "-screen 0 1400x900x24"` first.
"""

import contextlib
import io
import os
import tempfile
from pathlib import Path
from unittest import mock

os.environ["NAPARI_CONFIG"] = ""  # Neither read nor change the user's preferences.

import napari
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from scipy import ndimage

import napari_shapelets as ns
from napari_shapelets.analysis.heatmaps import shown_heatmap
from napari_shapelets.patterns import photographed, simulated
from napari_shapelets.plugin.canvas import scale_bar_of
from napari_shapelets.plugin.docks import dialogs

FOLDER = Path(__file__).resolve().parent / "pictures"
WINDOW = 1366, 700  # What a screen of 1366 × 768 leaves, under a title bar and above a task bar.
DEFECTS_VISITED = 14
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
    QTest.qWait(500)
    save(Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)), name)


def save(picture, name):
    # A palette makes the file a third of the size.
    paletted = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2)
    paletted.save(FOLDER / f"{name}.png", optimize=True)


def save_file(path, name, width):
    with Image.open(path) as picture:
        picture.thumbnail((width, 10 * width))
        save(picture, name)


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


def compare_samples(viewer):
    """Steps 1 to 4, in the current folder."""
    dock = open_dock(viewer, "Analyze pattern")
    dock.show_tab("Batch")
    with mock.patch.object(tempfile, "tempdir", str(Path.cwd())):
        press(dock, dock.batch.example)
    dock.batch.out.value = "results"
    press(dock, dock.batch.run)
    save_file("results/comparison/comparison.png", "comparison", 1000)

    table = dock.batch.table
    cell = table.visualRect(table.model().index(0, 0)).center()
    for click in (QTest.mouseClick, QTest.mouseDClick):
        click(table.viewport(), Qt.MouseButton.LeftButton, pos=cell)
    wait_for(dock)
    shoot(viewer, "analysis")

    dock.show_tab("Defects")
    for _ in range(DEFECTS_VISITED):
        press(dock, dock.review.next)
    shoot(viewer, "defects")
    press(dock, dock.review.overview)

    dock.show_tab("Figure")
    dock.view.value = "Heatmap"
    wait_for(dock)
    with mock.patch.object(dialogs, "file_to_save", return_value=Path("panel.png")):
        press(dock, dock.panels.save)
    save_file("panel.png", "panel", 480)
    dock.show_tab("Summary")
    with mock.patch.object(dialogs, "folder", return_value=Path("export")):
        press(dock, dock.export)
    save_file(next(Path("export").glob("*/report.png")), "report", 900)
    viewer.window.remove_dock_widget(dock.native)
    viewer.layers.clear()


def other_docks(viewer):
    viewer.open_sample("napari-shapelets", "hexagonal_film")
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


def main():
    both_heatmaps()
    viewer = napari.Viewer()
    viewer.window.resize(*WINDOW)
    scale_bar_of(viewer).visible = True
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        compare_samples(viewer)
    other_docks(viewer)
    viewer.close()


if __name__ == "__main__":
    main()
