"""How each kind of output looks."""

from dataclasses import dataclass, field
from typing import Any

from napari.utils.colormaps import CyclicLabelColormap

from ..plots.legends import HEATMAP_COLOURS, ORDER_COLOURS


@dataclass(frozen=True)
class Style:
    role: str
    title: str
    kind: str = "image"
    options: dict[str, Any] = field(default_factory=dict)
    colour_bar: bool = False
    on_top: bool = False


def _map(colormap: str, opacity: float = 1) -> dict[str, Any]:
    return {"colormap": colormap, "opacity": opacity, "rgb": False}


def response_style(m: int) -> Style:
    return Style("response", f"m={m} response", options=_map("viridis"))


def angle_style(m: int) -> Style:
    return Style("angle", f"m={m} angle", options=_map("twilight"))


HEATMAP = Style("heatmap", "Heatmap", options=_map(HEATMAP_COLOURS, 0.65), colour_bar=True)
KEPT = Style("kept", "Kept heatmap", options=HEATMAP.options, colour_bar=True)
CLASSES = Style("classes", "Nearest class", "labels", {"opacity": 0.35})
REFERENCE = Style("reference", "Reference", "labels", {"opacity": 0.45}, on_top=True)
MASK = Style("mask", "Left out", "labels", {"opacity": 0.6}, on_top=True)
# Not Shapes, whose first use freezes the window while napari compiles its triangulation.
_LINE = {"edge_color": "cyan", "vector_style": "line", "opacity": 1}
RULER = Style("ruler", "Scale bar line", "vectors", _LINE, on_top=True)

ORDER = Style("order", "Local order", options=_map(ORDER_COLOURS, 0.7), colour_bar=True)
ORIENTATION = Style("orientation", "Orientation", options={"rgb": True, "opacity": 0.75})
GRAINS = Style("grains", "Grains", "labels", {"opacity": 0.5})
PATTERN = Style("pattern", "Pattern type", "labels", {"opacity": 0.5})
_HOLLOW = {"face_color": "transparent", "border_width": 0.14, "canvas_size_limits": (5, 10_000)}
DEFECTS = Style("defects", "Defects", "points", _HOLLOW, on_top=True)

OPAQUE = ("response", "angle", "order", "orientation", "grains", "pattern")
"""The roles of the maps that would hide the micrograph from someone who paints on it."""


def reference_colours() -> CyclicLabelColormap:
    """Colours that the heatmap does not use; napari's own first label is a dark red."""
    colours = [
        "#00e5ff",
        "#39ff14",
        "#4d7dff",
        "#ffffff",
        "#00b386",
        "#ff9ee8",
        "#b8c400",
        "#a585ff",
    ]
    return CyclicLabelColormap(colors=["transparent", *colours])
