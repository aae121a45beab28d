"""A paragraph for a paper's methods section, with the settings that one result came from."""

import math
from importlib.metadata import version
from typing import TYPE_CHECKING

from ..structure.lattices import LATTICES
from .digits import plus_minus

if TYPE_CHECKING:
    from .result import Analysis

SHORT_CITATION = "Suderman, Lizotte and Abukhdeir, Phys. Rev. E 91, 033307 (2015)"

_REFERENCES = {
    "automatic": "the best-ordered regions of the image, chosen automatically",
    "labels": "regions marked as well ordered in the image",
    "saved": "a saved standard of good order",
}
_DOTS = (
    "Dots were located with a matched filter made from their mean radial profile, or by their "
    "round edges if they touch, and outlined at half height; neighbours and bond-orientational "
    "order come from the Delaunay triangulation."
)
_VACANCIES = "Vacancies are the empty sites found by continuing the local lattice."
_LINES = (
    "Line edges were located at the steepest part of each flank, by fitting each cross-section "
    "with the mean line profile."
)
_ROUGHNESS = (
    "Roughness is given as 3σ after subtracting the noise spectrum; long bends that "
    "neighbouring lines share were treated as curvature."
)


def methods_of(result: "Analysis") -> str:
    """It speaks only of what was measured."""
    table = result.table

    def has(key: str) -> bool:
        return key in table and bool(table[key].notna().any())

    sentences = [_software(result), _period(result)]
    if result.wavelength is not None and "heatmap" not in result.missing:
        sentences.append(_heatmap(result))
    if has("defect_count"):
        sentences += [_structure(result, has("grain_count")), _defects(result)]
    topics = {
        "dot_count": _DOTS,
        "vacancy_count": _VACANCIES,
        "line_width_px": _LINES,
        "ler_3sigma_px": _ROUGHNESS,
    }
    sentences += [sentence for key, sentence in topics.items() if has(key)]
    if any(has(key) for key in table if key.endswith("_error")):
        sentences.append("Uncertainties are one standard error, estimated within each image.")
    return " ".join(sentences)


def _software(result: "Analysis") -> str:
    rows, columns = result.mask.shape[-2:]
    frames, size = len(result.table), f"{columns} × {rows} pixels"
    if result.spacing is not None and result.unit != "px":
        sides = dict.fromkeys(f"{side:.4g}" for side in result.spacing[::-1])
        size += f" of {' × '.join(sides)} {'µm' if result.unit == 'um' else result.unit}"
    subject = f"The {frames} frames ({size}) were" if frames > 1 else f"The image ({size}) was"
    masked = 1 - result.mask.mean()
    left_out = f", with {masked:.0%} of the pixels masked" if masked >= 0.005 else ""
    return f"{subject} analysed with napari-shapelets {version('napari-shapelets')}{left_out}."


def _period(result: "Analysis") -> str:
    if result.wavelength is None:
        return "No period could be measured from the power spectrum."
    unit = "px" if result.unit == "px" else "nm"
    periods = result.table[f"wavelength_{unit}"].dropna()
    if len(result.table) > 1 and result.settings["wavelength_from"] != "user":
        return "The period of each frame was taken from its power spectrum."
    if periods.empty:
        return "No pattern was found at the period given."
    if result.settings["wavelength_from"] == "user":
        return f"The period was set to {periods.iloc[-1]:.4g} {unit}."
    error = result.summary.get(f"wavelength_{unit}_error", math.nan)
    period = plus_minus(periods.iloc[-1], error)
    return f"The period, {period} {unit}, was taken from the power spectrum."


def _heatmap(result: "Analysis") -> str:
    settings = result.settings
    orders = list(settings["orders"])
    is_run = len(orders) > 2 and orders == list(range(orders[0], orders[-1] + 1))
    named = f"{orders[0]}–{orders[-1]}" if is_run else ", ".join(map(str, orders))
    text = (
        f"The heatmap shows the distance of the local shapelet responses (orders m = {named}) "
        f"from those of {_REFERENCES[settings['reference']]}, after {SHORT_CITATION}"
    )
    if settings["pooled"]:
        text += "; unlike in that work, the responses were pooled over a unit cell"
    if smoothing := settings["pooled_smoothing" if settings["pooled"] else "smoothing"]:
        text += f"; the map was smoothed by a Gaussian with σ = {smoothing:g} periods"
    return text + "."


def _structure(result: "Analysis", has_grains: bool) -> str:
    imposed = result.settings["imposed_pattern"]
    text = "Local order and orientation were obtained from the shapelet responses"
    if imposed in LATTICES:
        text += f", with the lattice set to {imposed}"
    if has_grains:
        text += (
            f"; grains are regions misoriented by more than {result.settings['misorientation']:g}°"
        )
    return text + "."


def _defects(result: "Analysis") -> str:
    text = (
        "Dislocations and disclinations were located as singularities in the phase and the "
        "orientation of the lattice"
    )
    if "hexagonal" in (result.pattern, result.summary["nearest_lattice"]):
        text = (
            "Defects were located as lattice sites without six Delaunay neighbours, each 5-7 pair "
            "counting as one dislocation and each unpaired site as one disclination"
        )
    text += ". They were counted away from the edges, the mask and bare areas"
    return text + (
        ", and were then corrected by eye." if result.settings["defects_edited"] else "."
    )
