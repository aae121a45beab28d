"""The measurements of a frame's single lines."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..metrology.lines.edges import FEWEST_PIXELS, Edges
from ..metrology.lines.flanks import is_doubled, is_side_lit
from ..metrology.lines.roughness import KINDS as ROUGHNESS_KINDS
from ..metrology.lines.roughness import Roughness, measure_roughness
from ..metrology.lines.skeleton import KINDS as DEFECT_KINDS
from ..metrology.lines.stretches import middle_points
from ..metrology.lines.tracing import Lines, trace_lines
from ..structure.lattices import DISORDERED, STRIPE
from ..utils.grid import Grid
from ..utils.jackknife import block_sums, compact_blocks, jackknife
from ..utils.measured import Estimate, Missing
from .frames import Frame, FrameTables
from .lattice_metrics import NO_ROOM
from .metrics import NO_PATTERN, Measurements, Metric, Value, length_metrics, times

_STRIPE_SHARE = 0.25
"""Of the analysed area. Fewer stripes than this are a flaw in a film of dots."""

_FEWEST_FOR_ROUGHNESS = 8
"""Pixels to a period. With fewer, the pixels' own grid shows in the edges."""

_FALSE_SHARE = 0.25
"""Counts are given while the noise is expected to make under this share of them, or under one."""

_MOST_MASKED = 0.15
"""Of the samples across the lines. Bridging more of them makes roughness out of the noise."""

_CLOSE_PER_PAIR = 0.75
"""The close calls of a clean film lie at its dislocations' cores, and number 0.5 to a pair."""

_UNEXPLAINED_SHARE, _FEWEST_UNEXPLAINED = 0.3, 2
"""Of the pairs, and as a number. Up to this many may lack a defect of the lattice by chance."""

_WIDEST_EDGE = 0.57
"""Over the narrower of line and gap; a sine's is 0.64. Wider edges hide a fifth of the LWR."""

_EVERY_CELL = 4
"""The orientation is smooth, so one cell in so many stands for the rest."""

_POINTS_PER_PERIOD = 8
"""In the table of edges: enough to draw them."""

_NO_LINES = Missing("The pattern has no lines.", applies=False)
_NO_STRETCH = Missing("No line runs clear of defects for two periods.")
_NO_LONG_STRETCH = Missing("Too little line runs clear of defects and sharp bends.")
_TOO_NOISY = Missing("The noise itself breaks and joins the lines. Scan more slowly.")
_LOST_IN_NOISE = Missing("It cannot be told from noise. Scan more slowly, or take in more lines.")
_BLURRED = Missing("The two edges of a line are blurred into each other. Focus, or zoom in.")
_MASKED = Missing("Too many pixels on the lines are masked. Use a part with fewer flaws.")

_SIDE_LIT = (
    "The lines look lit from one side, so the bright ones may be flanks of the real lines, with a "
    "width and roughness of their own. Use a height image, or a detector above the specimen."
)
_DOUBLED = (
    "Each period holds two bright lines, so the width may be that of the pair, or of one alone. If "
    "they are not the glowing edges of one line, enter half the period and check the edges."
)
_FAINT_DEFECTS = (
    "Many of the lines' breaks and bridges are faint, and may be noise, mottling, or narrow gaps "
    "between bright edges. Defect pairs and roughness may be off: check them on the image."
)

_ROUGHNESSES = {
    "ler_3sigma": ("Line-edge roughness (3σ)", "an edge's position"),
    "lwr_3sigma": ("Line-width roughness (3σ)", "a bright line's width"),
    "lpr_3sigma": ("Line-placement roughness (3σ)", "the position of a bright line's middle"),
}


class _Feature(NamedTuple):
    meaning: str
    fewest_arms: float
    most_arms: float


_FEATURES = {
    "end": _Feature("Places where a {} line stops.", 1, 1),
    "junction": _Feature("Places where three or more {} lines meet.", 3, math.inf),
    "dot": _Feature("Pieces of {} line that are under a period long.", 0, 0),
}
_PHASES = "bright", "dark"
_COUNTS = [(phase, feature) for phase in _PHASES for feature in _FEATURES]
_PAIRS = "Half of (ends + three-way junctions + 2 × dots and four-way ones), in both phases"


def _metric(label: str, unit: str, meaning: str) -> Metric:
    return Metric(label, unit, meaning, "Lines", has_error=True)


_WIDTH_METRICS = {
    **length_metrics(
        "line_width",
        "Line width",
        "The mean width of the bright lines, between their flanks' steepest points.",
        "Lines",
        has_error=True,
    ),
    "duty_cycle": _metric("Duty cycle", "", "The width of the bright lines over the period."),
}
_ROUGHNESS_METRICS = {
    key: metric
    for name, (label, what) in _ROUGHNESSES.items()
    for key, metric in length_metrics(
        name, label, f"Three standard deviations of {what}, less the noise.", "Lines", True
    ).items()
}
_DEFECT_METRICS = {
    "defect_pair_density_per_um2": _metric(
        "Defect-pair density", "/µm²", f"{_PAIRS}, over the area: ADAblock's density."
    ),
    "defect_pair_density_per_wavelength2": _metric(
        "Defect-pair density", "/λ²", f"{_PAIRS}, over the area in square periods."
    ),
    **{
        f"{phase}_{feature}_count": _metric(
            f"{phase.title()} {feature}s", "", _FEATURES[feature].meaning.format(phase)
        )
        for phase, feature in _COUNTS
    },
}
METRICS = {
    **_WIDTH_METRICS,
    **_ROUGHNESS_METRICS,
    **_DEFECT_METRICS,
    "hermans": _metric(
        "Hermans parameter",
        "",
        "(3⟨cos²θ⟩ − 1)/2 about the mean direction: 1 for parallel lines, 0.25 for no alignment.",
    ),
}

_COLUMNS: dict[str, dict[str, type]] = {
    "edges": {"edge": int, "row": float, "column": float},
    "line_defects": {"row": float, "column": float, "phase": str, "kind": str},
    "roughness_spectrum": dict.fromkeys(
        ["frequency", *ROUGHNESS_KINDS, *(f"{kind}_noise" for kind in ROUGHNESS_KINDS)], float
    ),
}


def blank(reason: Missing = NO_PATTERN) -> FrameTables:
    """For a frame with no lines to measure."""
    tables = {
        name: pd.DataFrame({column: np.empty(0, kind) for column, kind in columns.items()})
        for name, columns in _COLUMNS.items()
    }
    return FrameTables(dict.fromkeys(METRICS, reason), tables)


def measure(frame: Frame) -> FrameTables:
    structure = frame.structure
    cells = structure.analysed & (structure.phases == STRIPE.code)
    if structure.symmetry is STRIPE:
        # Leaving out a film's tangled parts would leave out most of its defects.
        cells |= structure.analysed & (structure.phases == DISORDERED)
    elif cells.sum() <= _STRIPE_SHARE * structure.analysed.sum():
        return blank(_NO_LINES)
    if not cells.any():
        return blank(NO_ROOM)
    grid = structure.grid
    region = structure.analysed_pixels & grid.repeated(cells)
    lines = trace_lines(frame.values, grid, region)
    directions = structure.directions if structure.symmetry is STRIPE else structure.phasor
    some = np.argwhere(cells)[::_EVERY_CELL]
    places = grid.to_pixels(some) / grid.pixels_per_wavelength
    return (
        blank()
        | _hermans(directions[*some.T], places)
        | _defects(lines, places, int(region.sum()), frame)
        | _width(lines.edges, frame)
        | _roughness(lines.edges, frame)
        | FrameTables(caveats=_caveats(lines, frame))
    )


def _hermans(phasors: NDArray, places: NDArray) -> FrameTables:
    """⟨cos²θ⟩ about the mean direction is (1 + |⟨exp 2iθ⟩|) / 2."""
    turns = np.sign(phasors)
    sums = block_sums(compact_blocks(places), np.column_stack([turns.real, turns.imag, abs(turns)]))
    value, error = jackknife(lambda total: 0.25 + 0.75 * np.hypot(*total[:2]) / total[2], sums)
    return FrameTables({"hermans": Estimate(min(float(value), 1.0), float(error))})


def _defects(lines: Lines, places: NDArray, pixels: int, frame: Frame) -> FrameTables:
    """The counts in an area of so many `pixels`, whose cells are at `places`."""
    if lines.false_defects > max(1, _FALSE_SHARE * len(lines.arms)):
        return FrameTables(dict.fromkeys(_DEFECT_METRICS, _TOO_NOISY))
    tallies = [
        (lines.bright == (phase == "bright"))
        & (lines.arms >= _FEATURES[feature].fewest_arms)
        & (lines.arms <= _FEATURES[feature].most_arms)
        for phase, feature in _COUNTS
    ]
    # A row for each defect and then for each cell: the counts, the pairs and the area.
    rows = np.zeros((len(lines.arms) + len(places), len(tallies) + 2), np.float32)
    rows[: len(lines.arms), :-1] = np.column_stack([*tallies, lines.pairs])
    rows[len(lines.arms) :, -1] = 1
    sums = block_sums(compact_blocks(np.vstack([lines.defects, places])), rows)
    scatter = jackknife(lambda total: total[:-1] * len(places) / max(total[-1], 1), sums)[1]
    counts = sums.sum(0)[:-1]
    # Few defects cannot show their own scatter, and finding none does not rule them out.
    errors = np.fmax(scatter, np.sqrt(np.maximum(counts, 1)))
    errors = np.hypot(errors, counts * lines.false_defects / max(len(lines.arms), 1))
    *each, pairs = (Estimate(float(n), float(e)) for n, e in zip(counts, errors, strict=True))

    grid = frame.structure.grid
    measurements: Measurements = {
        f"{phase}_{feature}_count": count
        for (phase, feature), count in zip(_COUNTS, each, strict=True)
    }
    measurements |= {
        "defect_pair_density_per_um2": frame.scale.per_square_micrometre(pairs, pixels),
        "defect_pair_density_per_wavelength2": times(
            pairs, math.prod(grid.pixels_per_wavelength) / pixels
        ),
    }
    table = _points(lines.defects, grid).assign(
        phase=np.where(lines.bright, *_PHASES),
        kind=np.array([DEFECT_KINDS[min(arms, 4)] for arms in lines.arms], str),
    )
    return FrameTables(measurements, {"line_defects": table})


def _caveats(lines: Lines, frame: Frame) -> tuple[str, ...]:
    pairs = lines.pairs.sum()
    # Breaks and bridges leave the lattice whole: they are the pairs that it does not explain.
    unexplained = pairs - len(frame.structure.defects)
    doubts = {
        _SIDE_LIT: lines.edges is not None and is_side_lit(lines.edges.flanks),
        _DOUBLED: lines.edges is not None and is_doubled(lines.edges.flanks),
        _FAINT_DEFECTS: unexplained > max(_FEWEST_UNEXPLAINED, _UNEXPLAINED_SHARE * pairs)
        and lines.close_calls > _CLOSE_PER_PAIR * pairs,
    }
    return tuple(caveat for caveat, holds in doubts.items() if holds)


def _width(edges: Edges | None, frame: Frame) -> FrameTables:
    grid = frame.structure.grid
    if min(grid.pixels_per_wavelength) < FEWEST_PIXELS:
        return FrameTables(dict.fromkeys(_WIDTH_METRICS, _too_coarse(FEWEST_PIXELS)))
    if edges is None:
        return FrameTables(dict.fromkeys(_WIDTH_METRICS, _NO_STRETCH))
    lengths = np.bincount(edges.labels)
    middles = edges.centres[middle_points(edges.labels)]
    stretches = np.column_stack([np.bincount(edges.labels, edges.widths), lengths])
    sums = block_sums(compact_blocks(middles), stretches)
    mean, scatter = jackknife(lambda total: total[0] / total[1], sums)
    duty = Estimate(float(mean), math.hypot(scatter, edges.shared_error))
    measurements = frame.scale.length("line_width", times(duty, grid.wavelength))

    every = max(1, int(1 / (_POINTS_PER_PERIOD * edges.step)))
    table = _points(edges.outlines()[:, ::every].reshape(-1, 2), grid)
    table.insert(0, "edge", np.r_[edges.labels[::every], edges.labels[::every] + len(lengths)])
    return FrameTables(measurements | {"duty_cycle": duty}, {"edges": table})


def _roughness(edges: Edges | None, frame: Frame) -> FrameTables:
    grid = frame.structure.grid
    if min(grid.pixels_per_wavelength) < _FEWEST_FOR_ROUGHNESS:
        return FrameTables(dict.fromkeys(_ROUGHNESS_METRICS, _too_coarse(_FEWEST_FOR_ROUGHNESS)))
    roughness = measure_roughness(edges) if edges else None
    if edges is None or roughness is None:
        return FrameTables(dict.fromkeys(_ROUGHNESS_METRICS, _NO_LONG_STRETCH))
    if edges.masked > _MOST_MASKED:
        return FrameTables(dict.fromkeys(_ROUGHNESS_METRICS, _MASKED))

    measurements: Measurements = {}
    for name, value in zip(_ROUGHNESSES, _three_sigmas(roughness, edges), strict=True):
        measurements |= frame.scale.length(name, times(value, grid.wavelength))
    spectra = np.vstack([roughness.spectra, roughness.noise]) * grid.wavelength**3
    columns = np.column_stack([roughness.frequencies / grid.wavelength, *spectra])
    table = pd.DataFrame(columns, columns=list(_COLUMNS["roughness_spectrum"]))
    return FrameTables(measurements, {"roughness_spectrum": table})


def _three_sigmas(roughness: Roughness, edges: Edges) -> list[Value]:
    """LER, LWR and LPR in periods, from their variances."""
    variances, errors = roughness.variances, roughness.errors.tolist()
    duty = edges.widths.mean()
    blurred = edges.edge_width > _WIDEST_EDGE * min(duty, 1 - duty)
    if blurred:
        # The blur may hide as much again of the width's share in the edges' variance.
        errors[0] = math.hypot(errors[0], variances[1] / 4)
    edge, width, placement = (
        Estimate(3 * math.sqrt(variance), 1.5 * error / math.sqrt(variance))
        if significant
        else _LOST_IN_NOISE
        for variance, error, significant in zip(
            variances, errors, roughness.significant, strict=True
        )
    )
    return [edge, _BLURRED if blurred else width, placement]


def _too_coarse(fewest: int) -> Missing:
    return Missing(f"This needs {fewest} pixels or more to a period. Use a higher magnification.")


def _points(periods: NDArray, grid: Grid) -> pd.DataFrame:
    return pd.DataFrame(periods * grid.pixels_per_wavelength, columns=["row", "column"])
