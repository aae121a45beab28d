"""All the measurements of a frame, under the keys that users see."""

import math
from typing import Any

from ..utils.measured import Estimate, Missing
from . import dot_metrics, lattice_metrics, line_metrics, periods
from .metrics import Measurements, Metric

METRICS: dict[str, Metric] = {
    "pattern": lattice_metrics.METRICS["pattern"],
    **periods.METRICS,
    **lattice_metrics.METRICS,
    **dot_metrics.METRICS,
    **line_metrics.METRICS,
}

FIRST_KEYS = """
    pattern wavelength_px wavelength_nm wavelength_spread_px wavelength_spread_nm
    lattice_spacing_px lattice_spacing_nm ordered_fraction stripe_fraction square_fraction
    hexagonal_fraction disordered_fraction bare_fraction local_order global_order orientation_deg
    correlation_length_px correlation_length_nm analysed_area_px2 analysed_area_um2 defect_count
    dislocation_count disclination_count defect_density_per_um2 defect_density_per_wavelength2
    grain_count grain_diameter_px grain_diameter_nm
""".split()  # noqa: SIM905
"""Those of version 0.1. They stay first and in this order, for the formulas that users have."""

_ERROR_KEYS = [f"{key}_error" for key in METRICS if METRICS[key].has_error]
SUMMARY_KEYS = tuple(dict.fromkeys([*FIRST_KEYS, *METRICS, *_ERROR_KEYS]))

_NO_ERROR = Missing("This image cannot tell the standard error.", applies=False)


def with_errors(measurements: Measurements) -> dict[str, str | float | Missing]:
    """A value for each of `SUMMARY_KEYS`: every `Estimate` is split into its two numbers."""
    values: dict[str, str | float | Missing] = {}
    for key in METRICS:
        value = measurements[key]
        error: float | Missing = value if isinstance(value, Missing) else _NO_ERROR
        if isinstance(value, Estimate):
            error = _NO_ERROR if math.isnan(value.error) else float(value.error)
            value = float(value.value)
        values[key], values[f"{key}_error"] = value, error
    return {key: values[key] for key in SUMMARY_KEYS}


def summary_of(measurements: Measurements) -> dict[str, Any]:
    """Plain values, with NaN for those that are missing."""
    return {
        key: math.nan if isinstance(value, Missing) else value
        for key, value in with_errors(measurements).items()
    }
