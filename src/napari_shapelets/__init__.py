"""Order, grains and defects in micrographs of self-assembled films."""

from napari_shapelets.core.distance import nearest_class, response_distance
from napari_shapelets.core.errors import InputError, NoPatternError, ShapeletWarning
from napari_shapelets.core.levelling import level_scan_lines
from napari_shapelets.core.reference import Reference, make_reference
from napari_shapelets.core.responses import Responses, shapelet_responses
from napari_shapelets.core.specimen import analysis_mask
from napari_shapelets.core.wavelength import WavelengthEstimate, estimate_wavelength
from napari_shapelets.export import export_results
from napari_shapelets.io.reading import Micrograph, read
from napari_shapelets.io.references import load_reference, save_reference
from napari_shapelets.structure.analysis import analyze
from napari_shapelets.structure.result import Analysis

__all__ = [
    "Analysis",
    "InputError",
    "Micrograph",
    "NoPatternError",
    "Reference",
    "Responses",
    "ShapeletWarning",
    "WavelengthEstimate",
    "analysis_mask",
    "analyze",
    "estimate_wavelength",
    "export_results",
    "level_scan_lines",
    "load_reference",
    "make_reference",
    "nearest_class",
    "read",
    "response_distance",
    "save_reference",
    "shapelet_responses",
]
