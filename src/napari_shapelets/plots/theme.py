"""Colours and axes that suit paper, or napari's dark and light themes.

Matplotlib's global settings are left alone: reports are drawn while docks are on screen.
"""

from dataclasses import dataclass

from matplotlib.axes import Axes

FONT_SIZE = 8


@dataclass(frozen=True)
class Theme:
    background: str = "white"
    text: str = "black"
    line: str = "#2b8cde"
    accent: str = "#f07f13"


PAPER = Theme()


def style_axes(axes: Axes, theme: Theme, across: str = "", up: str = "") -> None:
    axes.set_facecolor(theme.background)
    axes.tick_params(which="both", colors=theme.text, labelsize=FONT_SIZE, length=2, pad=2)
    axes.spines[:].set_color(theme.text)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel(across, color=theme.text, fontsize=FONT_SIZE, labelpad=2)
    axes.set_ylabel(up, color=theme.text, fontsize=FONT_SIZE, labelpad=2)


def remark(axes: Axes, theme: Theme, text: str) -> None:
    """Say why a plot is empty."""
    axes.set(xticks=[], yticks=[])
    style = {"color": theme.text, "fontsize": FONT_SIZE, "ha": "center", "va": "center"}
    axes.annotate(text, (0.5, 0.5), xycoords="axes fraction", **style)  # type: ignore[arg-type]


def unit_text(unit: str) -> str:
    return "µm" if unit == "um" else unit
