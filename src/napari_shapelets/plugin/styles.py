"""How each kind of output looks."""

from dataclasses import dataclass, field
from typing import Any

from napari.utils.colormaps import CyclicLabelColormap

from ..plots.dots import DOT_COLOUR, VACANCY_COLOUR
from ..plots.legends import HEATMAP_COLOURS, ORDER_COLOURS, STRAIN_COLOURS, Symbol


@dataclass(frozen=True)
class Style:
    role: str
    title: str
    kind: str = "image"
    options: dict[str, Any] = field(default_factory=dict)
    on_top: bool = False


def _map(colormap: str, opacity: float = 1) -> dict[str, Any]:
    return {"colormap": colormap, "opacity": opacity, "rgb": False}


def response_style(m: int) -> Style:
    return Style("response", f"m={m} response", options=_map("viridis"))


def angle_style(m: int) -> Style:
    return Style("angle", f"m={m} angle", options=_map("twilight"))


HEATMAP = Style("heatmap", "Heatmap", options=_map(HEATMAP_COLOURS, 0.65))
KEPT = Style("kept", "Kept heatmap", options=HEATMAP.options)
CLASSES = Style("classes", "Nearest class", "labels", {"opacity": 0.4})
REFERENCE = Style("reference", "Reference", "labels", {"opacity": 0.45}, on_top=True)
MASK = Style("mask", "Left out", "labels", {"opacity": 0.6}, on_top=True)
# Not Shapes, whose first use freezes the window while napari compiles its triangulation.
_LINE = {"vector_style": "line", "opacity": 1}
RULER = Style("ruler", "Scale bar line", "vectors", {**_LINE, "edge_color": "cyan"}, on_top=True)
OUTLINE = Style("outline", "Reference outline", "vectors", {**_LINE, "edge_color": "white"})

ORDER = Style("order", "Local order", options=_map(ORDER_COLOURS, 0.7))
ORIENTATION = Style("orientation", "Orientation", options={"rgb": True, "opacity": 0.75})
GRAINS = Style("grains", "Grains", "labels", {"opacity": 0.5})
PATTERN = Style("pattern", "Pattern type", "labels", {"opacity": 0.5})
STRAIN = Style("strain", "Strain", options=_map(STRAIN_COLOURS, 0.75))
UNCOUNTED = Style("uncounted", "Not counted", "labels", {"opacity": 0.5})
LEFT_OUT_COLOUR = "#e5484d"
UNCOUNTED_COLOURS = {"not counted": "#3355dd", "left out": LEFT_OUT_COLOUR}
MASKED = Style("masked", "Left-out tint", "labels", {"opacity": 0.35})
VORONOI = Style("voronoi", "Voronoi cells", "labels", {"opacity": 1})
EDGES = Style("edges", "Line edges", "vectors", _LINE)

MARK_PERIODS = 1.6
"""The diameter of a defect's mark: a thin ring round its core, which leaves the dots in sight."""
# The lower limit, in screen pixels, keeps a mark in sight when the view is zoomed out.
_HOLLOW = {"face_color": "transparent", "canvas_size_limits": (3, 10_000)}
DEFECTS = Style("defects", "Defects", "points", {**_HOLLOW, "border_width": 0.07}, on_top=True)
NOT_COUNTED = Symbol("not counted", "disc", "o", "#9a9a9a")
VACANCY = Symbol("vacancy", "diamond", "D", VACANCY_COLOUR)
VACANCIES = Style("vacancies", "Vacancies", "points", {**_HOLLOW, "border_width": 0.07})
DOT = Symbol("measured dot", "disc", "o", DOT_COLOUR)
DOTS = Style(
    "dots",
    "Dots",
    "points",
    {**_HOLLOW, "border_width_is_relative": False, "border_color": DOT.colour},
)
LINE_DEFECTS = Style(
    "line_defects",
    "Ends and junctions",
    "points",
    {"border_width": 0, "canvas_size_limits": (6, 10_000)},
)
LINE_SYMBOLS = {"end": "disc", "three-way": "triangle_up", "four-way": "diamond", "dot": "square"}

OPAQUE = (
    *("response", "angle", "order", "orientation", "grains", "pattern"),
    *("strain", "uncounted", "voronoi"),
)
"""The roles of the maps that would hide the micrograph from someone who paints on it."""


def mask_colours() -> CyclicLabelColormap:
    return CyclicLabelColormap(colors=["transparent", LEFT_OUT_COLOUR])


def reference_colours() -> CyclicLabelColormap:
    """Colours that the heatmap does not use; napari's own first label is a dark red."""
    colours = [
        "#00a2ff",
        "#39ff14",
        "#00ffff",
        "#ffffff",
        "#00b386",
        "#ff9ee8",
        "#b8c400",
        "#a585ff",
    ]
    return CyclicLabelColormap(colors=["transparent", *colours])
