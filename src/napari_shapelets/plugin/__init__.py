"""The docks' actions as functions on layers, for napari's console."""

from .actions.analysis import add_analysis, analysis_of
from .actions.heatmap import add_heatmap, keep_heatmap
from .actions.painting import add_mask, add_reference
from .actions.responses import add_responses
from .actions.wavelength import set_wavelength

__all__ = [
    "add_analysis",
    "add_heatmap",
    "add_mask",
    "add_reference",
    "add_responses",
    "analysis_of",
    "keep_heatmap",
    "set_wavelength",
]
