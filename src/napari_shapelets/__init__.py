"""Order, grains and defects in micrographs of self-assembled films."""

from napari_shapelets.analysis.pipeline import analyze
from napari_shapelets.analysis.result import Analysis
from napari_shapelets.batch.compare import compare_samples
from napari_shapelets.batch.run import analyze_files
from napari_shapelets.io.export import export_results
from napari_shapelets.io.panels import save_panel
from napari_shapelets.io.reading import Micrograph, read
from napari_shapelets.io.references import load_reference, save_reference
from napari_shapelets.preprocessing.levelling import level_scan_lines
from napari_shapelets.preprocessing.prepare import analysis_mask
from napari_shapelets.shapelets.distance import nearest_class, response_distance
from napari_shapelets.shapelets.reference import Reference, make_reference
from napari_shapelets.shapelets.responses import Responses, shapelet_responses
from napari_shapelets.utils.errors import InputError, NoPatternError, ShapeletWarning
from napari_shapelets.wavelength.choose import WavelengthEstimate, estimate_wavelength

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
    "analyze_files",
    "compare_samples",
    "estimate_wavelength",
    "export_results",
    "level_scan_lines",
    "load_reference",
    "make_reference",
    "nearest_class",
    "read",
    "response_distance",
    "save_panel",
    "save_reference",
    "shapelet_responses",
]
