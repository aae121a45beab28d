"""Measurements by group, against a number, or against the frames of a stack."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter
from numpy.typing import NDArray

from ..analysis.comparison import is_in_doubt, lower_bounds
from ..analysis.result import Analysis
from .statistics import draw_bounds, draw_over_time, style_measurement
from .text import shortened, users_text
from .theme import FONT_SIZE, PAPER, Theme

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666")
_MARKERS = "os^Dv"
_PLOT_SIZE = 2.9, 2.3  # Inches.
_LINE_HEIGHT = 0.14  # Inches.
_LETTERS_PER_INCH = 17
_MARKER_LETTERS = 8  # The room that a legend's marker takes.
# Numbers that span more than this factor, as annealing times do, get a logarithmic axis.
_LOGARITHMIC_SPAN = 50
# Of the room between groups, the part over which a group's points are spread.
_SPREAD = 0.36
_LONGEST_LABEL = 28
_LONE_BAR = "A lone image's bar is its standard error."


def group_label(group: str, groups: Sequence[str]) -> str:
    return shortened(group, _LONGEST_LABEL) or ("no group" if len(groups) > 1 else "all images")


def draw_by_group(axes: Axes, theme: Theme, images: pd.DataFrame, key: str) -> None:
    """Every image as a point, with each group's mean and standard deviation."""
    groups, labels = list(images["group"].unique()), []
    doubted = is_in_doubt(images)
    for place, group in enumerate(groups):
        members = images[images["group"] == group]
        values = members[key].dropna().astype(float)
        bounds, style = lower_bounds(members, key).dropna(), _style(place)
        across = place + _offsets(len(values) + len(bounds))
        _draw_points(axes, across[: len(values)], values, doubted[values.index], style)
        draw_bounds(axes, across[len(values) :], bounds, style["color"])
        reach = _reach(members, key)
        axes.errorbar(
            place, values.mean(), reach, marker="_", ms=16, capsize=3, lw=0.8, c=theme.text
        )
        count = len(values) if len(values) == len(members) else f"{len(values)} of {len(members)}"
        labels.append((group_label(group, groups), f"n = {count}"))
    room = _PLOT_SIZE[0] * _LETTERS_PER_INCH * 0.7 / len(groups)
    is_crowded = max(len(line) for label in labels for line in label) > room
    texts = [f"{name} ({count})" if is_crowded else f"{name}\n{count}" for name, count in labels]
    axes.set_xticks(range(len(groups)))
    axes.set_xlim(-0.6, len(groups) - 0.4)
    style_measurement(axes, theme, "", key)
    slant: dict[str, Any] = (
        {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    )
    _, font = users_text("".join(texts))
    axes.set_xticklabels([users_text(text)[0] for text in texts], **font, **slant)


def draw_against_number(
    axes: Axes, theme: Theme, images: pd.DataFrame, key: str, label: str
) -> None:
    """Every image as a point; a line joins a group's means, with their standard deviations."""
    groups, doubted = list(images["group"].unique()), is_in_doubt(images)
    for place, group in enumerate(groups):
        members = images[images["group"] == group]
        draw_bounds(axes, members["number"], lower_bounds(members, key), _style(place)["color"])
        members = members.dropna(subset=["number", key])
        values, style = members[key].astype(float), _style(place)
        _draw_points(axes, members["number"], values, doubted[values.index], style)
        means = values.groupby(members["number"]).mean()
        axes.errorbar(
            means.index,
            means,
            [_reach(alike, key) for _, alike in members.groupby("number")],
            marker="_",
            ms=9,
            capsize=2,
            lw=0.8,
            c=style["color"],
        )
    low, high = images["number"].min(), images["number"].max()
    axes.update_datalim([(low, 0), (high, 0)], updatey=False)  # The same in every plot.
    if low > 0 and high > _LOGARITHMIC_SPAN * low:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.autoscale_view()
    style_measurement(axes, theme, "", key)
    shown, font = users_text(label)
    axes.set_xlabel(shown, **font)


def frames_figure(result: Analysis, keys: Sequence[str]) -> Figure:
    def draw(axes: Axes, key: str) -> None:
        draw_over_time(axes, PAPER, result, key)

    has_bounds = any(lower_bounds(result.table, key).notna().any() for key in keys)
    arrows = ["An arrow is a lower bound."] if has_bounds else []
    return _figure(keys, draw, ["Bars are one standard error.", *arrows])


def key_to_points(images: pd.DataFrame, keys: Sequence[str]) -> str:
    text = "Each point is one image. Bars show the mean ± the standard deviation."
    if _has_lone_image(images, keys):
        text += f" {_LONE_BAR}"
    if is_in_doubt(images).any():
        text += " An open point has a caveat in summary.csv, or was measured unlike the others."
    if any(lower_bounds(images, key).notna().any() for key in keys):
        text += " An arrow is a lower bound, and is not in the mean."
    return text


def comparison_figure(
    images: pd.DataFrame, keys: Sequence[str], against: str | None, notes: Sequence[str] = ()
) -> Figure:
    """A plot for each key: against the images' `number` if that has a label, or else by group."""
    groups = list(images["group"].unique())

    def draw(axes: Axes, key: str) -> None:
        if against is None:
            draw_by_group(axes, PAPER, images, key)
        else:
            draw_against_number(axes, PAPER, images, key, against)

    if not notes and _has_lone_image(images, keys):  # It would pass for a standard deviation.
        notes = [_LONE_BAR]
    figure = _figure(keys, draw, notes, 0 if against else len(groups))
    if against is not None and len(groups) > 1:
        _add_legend(figure, [group_label(group, groups) for group in groups])
    return figure


def _add_legend(figure: Figure, names: list[str]) -> None:
    letters_across = int(figure.get_figwidth() * _LETTERS_PER_INCH)
    legend = figure.legend(
        [Line2D([], [], ls="", ms=4, **_style(place)) for place in range(len(names))],
        [""] * len(names),
        loc="outside upper center",
        ncols=max(1, letters_across // (max(map(len, names)) + _MARKER_LETTERS)),
        fontsize=FONT_SIZE,
        frameon=False,
        handletextpad=0.2,
        columnspacing=1,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        shown, font = users_text(name)
        text.set(text=shown, **font)


def _figure(
    keys: Sequence[str], draw: Callable[[Axes, str], None], notes: Sequence[str], groups: int = 0
) -> Figure:
    """The plots in a grid, with the notes beneath them."""
    columns = min(len(keys), 2 if len(keys) == 4 else 3)
    rows = math.ceil(len(keys) / columns)
    width = columns * max(_PLOT_SIZE[0], 0.22 * groups)
    letters = int(width * _LETTERS_PER_INCH)
    lines = [line for note in notes for line in textwrap.wrap(note, letters)]
    height = rows * _PLOT_SIZE[1] + len(lines) * _LINE_HEIGHT
    figure = Figure((width, height), facecolor="white", layout="constrained")
    for place, key in enumerate(keys, 1):
        draw(figure.add_subplot(rows, columns, place), key)
    if lines:
        shown, font = users_text("\n".join(lines), FONT_SIZE - 1)
        figure.supxlabel(shown, x=0.01, ha="left", **font)
    return figure


def _draw_points(
    axes: Axes, across: Any, values: pd.Series, is_open: pd.Series, style: dict
) -> None:
    across, is_open = np.asarray(across, float), is_open.to_numpy()
    style = {**style, "zorder": 3}  # Over the bars.
    axes.plot(across[~is_open], values[~is_open], ls="", ms=4, alpha=0.75, mew=0, **style)
    axes.plot(across[is_open], values[is_open], ls="", ms=4, mfc="none", mew=0.8, **style)


def _has_lone_image(images: pd.DataFrame, keys: Sequence[str]) -> bool:
    counts = images.groupby(["group", "number"], dropna=False)[list(keys)].count()
    return bool((counts == 1).any(axis=None))


def _reach(members: pd.DataFrame, key: str) -> float:
    """Of a mean's bars: the standard deviation, or the standard error of a lone image."""
    measured = members.dropna(subset=key)
    if len(measured) == 1 and f"{key}_error" in measured:
        return float(measured[f"{key}_error"].item())
    return float(measured[key].astype(float).std())


def _offsets(count: int) -> NDArray:
    return np.linspace(-_SPREAD / 2, _SPREAD / 2, count + 2)[1:-1]


def _style(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "marker": _MARKERS[place % len(_MARKERS)]}
