"""What each figure of a summary is called, and what it means."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Missing:
    """Stands in for a figure that the image cannot support."""

    reason: str


Measurements: TypeAlias = dict[str, str | float | Missing]


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    """As shown to a reader. Fractions, from 0 to 1, and counts have none."""
    meaning: str


def _length(name: str, label: str, meaning: str) -> dict[str, Metric]:
    return {f"{name}_{unit}": Metric(label, unit, meaning) for unit in ("px", "nm")}


def _share(name: str, label: str, what: str) -> dict[str, Metric]:
    meaning = f"The share of the specimen, less its rim, that {what}."
    return {f"{name}_fraction": Metric(label, "", meaning)}


_AREA = "The area of lattice clear of the rim, of bare patches and of other phases."
_DENSITY = "Defects divided by the analysed area"

METRICS = {
    "pattern": Metric(
        "Pattern", "", "The commonest lattice; disordered has a period but no lattice."
    ),
    **_length("wavelength", "Period", "The spacing of stripes or of lattice rows."),
    **_length("wavelength_spread", "Period spread", "The standard deviation of the period."),
    **_length(
        "lattice_spacing",
        "Lattice spacing",
        "From the centre of a stripe or dot to the next: 2/√3 periods among hexagons.",
    ),
    **_share("ordered", "Ordered fraction", "is a lattice with a local order of 0.5 or more"),
    **_share("stripe", "Stripe fraction", "is striped"),
    **_share("square", "Square fraction", "is a square or rectangular lattice"),
    **_share("hexagonal", "Hexagonal fraction", "is a hexagonal lattice"),
    **_share("disordered", "Disordered fraction", "has a period but no lattice"),
    **_share("bare", "Bare fraction", "has no pattern"),
    "local_order": Metric(
        "Mean local order", "", "1 for a perfect lattice, about 0.25 for a random pattern."
    ),
    "global_order": Metric(
        "Global order", "", "1 if the whole lattice points one way, 0 if no way is preferred."
    ),
    "orientation_deg": Metric(
        "Mean orientation", "°", "Along the stripes or rows, counter-clockwise from horizontal."
    ),
    **_length(
        "correlation_length",
        "Correlation length",
        "The distance over which the orientational correlation falls to 1/e.",
    ),
    "analysed_area_px2": Metric("Analysed area", "px²", _AREA),
    "analysed_area_um2": Metric("Analysed area", "µm²", _AREA),
    "defect_count": Metric("Defects", "", "Points in the analysed area, added ones included."),
    "dislocation_count": Metric("Dislocations", "", "Places where a stripe or a row ends."),
    "disclination_count": Metric("Disclinations", "", "Places round which the lattice turns."),
    "defect_density_per_um2": Metric("Defect density", "/µm²", f"{_DENSITY}."),
    "defect_density_per_wavelength2": Metric(
        "Defect density", "/λ²", f"{_DENSITY} in square periods: for films of unlike period."
    ),
    "grain_count": Metric("Grains", "", "Regions of one orientation, cut ones included."),
    **_length(
        "grain_diameter",
        "Grain diameter",
        "The diameter of a disc of the mean grain area; a grain cut by the edge counts half.",
    ),
}
"""Every key of a summary, in order."""
