"""A first look: a sample film, a painted reference and its heatmap."""

import itertools
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..analysis.heatmaps import shown_heatmap
from ..analysis.pipeline import analyze
from ..io.atomic import check_free, replacing
from ..patterns import PIXEL_NM, sample_film
from ..utils.errors import InputError, install_hint
from .canvas import scale_bar_of

# Qt aborts the whole process if it cannot open a display, so another process finds out.
_PROBE = """
from qtpy.QtGui import QGuiApplication, QOpenGLContext
application = QGuiApplication([])
windowed = application.platformName() not in ("offscreen", "minimal")
raise SystemExit(not (windowed and QOpenGLContext().create()))
"""


def run_demo(picture: Path | None, overwrite: bool = False) -> None:
    """Open napari; or, if a file is named or no window can open, write the picture."""
    print("Preparing the demo.", flush=True)
    if picture is None and _can_open_window():
        import napari

        show_demo(napari.Viewer(title="napari-shapelets demo"))
        napari.run()
        return
    if picture is None:
        cause = "there is no display, or Qt cannot start."
        if not any(map(find_spec, ("PyQt6", "PySide6", "PyQt5"))):
            cause = f"Qt is not installed. {install_hint('all')}"
        print(f"No window can open here: {cause}")
        names = (f"napari-shapelets-demo{f'-{n}' * (n > 1)}.png" for n in itertools.count(1))
        picture = next(path for path in map(Path, names) if not path.exists())
    write_demo(picture, overwrite)
    print(f"Wrote the picture to {picture.resolve()}")


def show_demo(viewer: Any) -> None:
    from . import add_heatmap, add_reference
    from .actions.outline import outline_reference
    from .actions.painting import put_brush_down
    from .outputs import record_of
    from .workspace import LayerSnapshot

    (image,) = viewer.open_sample("napari-shapelets", "hexagonal_film")
    scale_bar_of(viewer).visible = True
    reference = add_reference(viewer, image, automatic=True)
    (heatmap,) = add_heatmap(viewer, image, reference, pooled=True)
    put_brush_down(viewer, image)
    period = record_of(heatmap)["wavelength_px"]
    outline_reference(LayerSnapshot.of(viewer, image), reference, period)
    _, dock = viewer.window.add_plugin_dock_widget("napari-shapelets", "Response distance")
    dock.say("Bright places differ from the hatched reference. Press Paint to add to it.")
    viewer.reset_view()


def write_demo(path: Path, overwrite: bool) -> None:
    from ..plots.maps import draw_heatmap
    from ..plots.pictures import Box, Picture, map_grid, page

    figure = page(11, 4.9)
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path.name} is not the name of a picture. End it in .png or .pdf.")
    check_free(path.parent, [path.name], overwrite)
    film, spacing = sample_film("hexagonal"), (PIXEL_NM, PIXEL_NM)
    result = analyze(film, spacing=spacing)
    heatmap = shown_heatmap(result)

    titles = (
        f"A simulated film, period {result.wavelength:.1f} nm",
        f"{heatmap.title}: defects are bright",
    )
    picture = Picture.of(film, result.mask, spacing, "nm")
    left, right = map_grid(figure, Box(0.2, 0.15, 10.6, 4.65), [picture] * 2, titles)
    left.scale_bar()
    draw_heatmap(right, result, heatmap.limits)
    with replacing(path, overwrite) as staging:
        figure.savefig(staging, dpi=130)


def _can_open_window() -> bool:
    probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, check=False)
    return probe.returncode == 0
