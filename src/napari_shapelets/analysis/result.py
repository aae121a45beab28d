"""What an analysis found."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..shapelets.reference import Reference
from ..shapelets.responses import DEFAULT_ORDERS, checked_orders
from ..structure.lattices import PATTERNS
from ..structure.tables import by_frame, edited_defects
from ..utils.arrays import Spacing
from ..utils.measured import Missing
from .frames import FrameTables, caveats_of
from .headline import headline
from .heatmaps import Heatmaps
from .inputs import check_reference
from .lattice_metrics import with_defect_measurements
from .maps import MAP_TYPES
from .methods import methods_of
from .metrics import Measurements
from .summary import summary_of, with_errors


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The structure of an image, or of each frame of a stack.

    Arrays have the image's shape, less any colour axis. Lengths are in `unit`, positions in
    pixels, and angles in degrees counter-clockwise on screen from the +column axis. For a stack,
    the tables have a `frame` column, and `pattern`, `summary`, `missing` and `headline` describe
    the last frame.

    Attributes
    ----------
    wavelength : float or None
        The period of the whole image or stack, and of the heatmap; None if there is no pattern.
    spacing, unit
        The (row, column) size of a pixel, and its unit; None and "px" if not known.
    mask, analysed : boolean arrays
        The specimen, and the part of it in which defects are counted.
    reference : label array, or the saved reference that was given
    pooled_heatmap, distance, heatmap : float32 arrays
        The pooled response distance; and the paper's, exact and smoothed. Each is computed when it
        is first used, and is NaN if there is no reference.
    order : float32 array
        From 0 to 1; NaN where masked.
    orientation : float32 array
        Along the stripes (0-180) or rows (0-90, 0-60); NaN where bare or masked, and in the
        disordered parts of a disordered film.
    grains : int32 array
        The labels of `grain_table`; 0 outside any grain.
    local_period : float32 array
        The period at each place, in `unit`; NaN at defects' cores and where there is no lattice.
    pattern_map : uint8 array
        Indices into `Analysis.PATTERNS`.
    settings : dict
        The other choices that the result depends on, for the record.
    """

    PATTERNS: ClassVar[tuple[str, ...]] = PATTERNS

    wavelength: float | None
    spacing: Spacing | None
    unit: str
    mask: NDArray[np.bool_]
    analysed: NDArray[np.bool_]
    reference: Any
    order: NDArray[np.float32]
    orientation: NDArray[np.float32]
    grains: NDArray[np.int32]
    pattern_map: NDArray[np.uint8]
    local_period: NDArray[np.float32]
    settings: dict[str, Any]
    _frames: tuple[FrameTables, ...]
    _heatmaps: Heatmaps
    _rivals: tuple[tuple[float, ...], ...]
    """For each frame, the other periods that its caveats name."""

    @property
    def pooled_heatmap(self) -> NDArray[np.float32]:
        return self._heatmaps.pooled()

    @property
    def distance(self) -> NDArray[np.float32]:
        return self._heatmaps.distance()

    @property
    def heatmap(self) -> NDArray[np.float32]:
        return self._heatmaps.smoothed()

    @property
    def pattern(self) -> str:
        """One of "stripe", "square", "hexagonal", "disordered" and "none"."""
        return str(self._frames[-1].measurements["pattern"])

    @property
    def headline(self) -> str:
        """The answer in one line."""
        return headline(self._frames[-1].measurements)

    @property
    def summary(self) -> dict[str, Any]:
        """The measurements, with their units in their keys; NaN where `missing`."""
        return summary_of(self._frames[-1].measurements)

    @property
    def missing(self) -> dict[str, str]:
        """Why a measurement of the summary, or the "heatmap", could not be measured."""
        measurements = {**with_errors(measurements_of(self)), "heatmap": self._heatmaps.reference}
        return {
            key: value.reason for key, value in measurements.items() if isinstance(value, Missing)
        }

    @property
    def caveats(self) -> tuple[str, ...]:
        """A sentence, with its remedy, for each reason to doubt this result."""
        return caveats_of(self._frames)

    @property
    def methods(self) -> str:
        """A paragraph for a paper, with the settings and the citation."""
        return methods_of(self)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each frame's summary."""
        rows = [
            {"frame": n, **summary_of(frame.measurements)} for n, frame in enumerate(self._frames)
        ]
        return pd.DataFrame(rows)

    @cached_property
    def defects(self) -> pd.DataFrame:
        """Columns: row, column, kind, charge, burgers_row, burgers_column."""
        return self._gathered("defects")

    @cached_property
    def grain_table(self) -> pd.DataFrame:
        """Columns: label, pattern, area, equivalent_diameter, orientation, touches_edge."""
        return self._gathered("grains")

    @cached_property
    def correlation(self) -> pd.DataFrame:
        """The orientational correlation. Columns: distance, measured, fit."""
        return self._gathered("correlation")

    @cached_property
    def spectrum(self) -> pd.DataFrame:
        """The power spectrum, averaged over all directions."""
        return self._gathered("spectrum")

    @cached_property
    def dots(self) -> pd.DataFrame:
        """A row for each dot: row, column, diameter, neighbours, psi6 and more."""
        return self._gathered("dots")

    @cached_property
    def vacancies(self) -> pd.DataFrame:
        """The lattice sites that lack their dot. Columns: row, column."""
        return self._gathered("vacancies")

    @cached_property
    def pair_correlation(self) -> pd.DataFrame:
        """g(r) and the bond-orientational correlation of the dots."""
        return self._gathered("pair_correlation")

    @cached_property
    def edges(self) -> pd.DataFrame:
        """Points along the edges of the lines."""
        return self._gathered("edges")

    @cached_property
    def line_defects(self) -> pd.DataFrame:
        """The ends, junctions and dots of the bright and the dark lines."""
        return self._gathered("line_defects")

    @cached_property
    def roughness_spectrum(self) -> pd.DataFrame:
        """The power spectra of the lines' roughness."""
        return self._gathered("roughness_spectrum")

    def frame(self, index: int) -> "Analysis":
        """The result for one frame, numbered as in `table`. It shares this one's arrays."""
        count = len(self._frames)
        if not -count <= operator.index(index) < count:
            raise IndexError(f"There is no frame {index}: they run from 0 to {count - 1}.")
        place = self._place(index % count)
        arrays = {name: getattr(self, name)[place] for name in MAP_TYPES}
        if getattr(self.reference, "shape", None) == self.mask.shape:
            arrays["reference"] = self.reference[place]
        return replace(
            self,
            **arrays,
            _frames=(self._frames[index],),
            _heatmaps=replace(self._heatmaps, place=(*self._heatmaps.place, *place)),
            _rivals=(self._rivals[index],),
        )

    def with_reference(
        self,
        reference: Any,
        *,
        pooled: bool = True,
        orders: Iterable[int] | None = None,
        smoothing: float | None = None,
    ) -> "Analysis":
        """The same measurements, with the heatmaps of another reference.

        Parameters
        ----------
        reference : boolean or label array, or Reference
        pooled : bool
            Whether figures show the pooled heatmap, or the paper's.
        orders : integers, optional
            By default 1 to 6, or those of a saved reference.
        smoothing : float, optional
            Of the heatmap that figures show, in wavelengths.
        """
        check_reference(reference, self.mask.shape)
        saved = isinstance(reference, Reference)
        if orders is None:
            orders = reference.orders if saved else DEFAULT_ORDERS
        orders = checked_orders(orders)
        heatmaps = self._heatmaps.against(reference, orders)
        pooled = pooled and not heatmaps.unpooled
        if smoothing is not None:
            heatmaps = heatmaps.smoothed_by(smoothing, pooled)
        settings = self.settings | {
            "reference": "saved" if saved else "labels",
            "orders": orders,
            "smoothing": heatmaps.smoothing,
            "pooled": pooled,
            "pooled_smoothing": heatmaps.pooled_smoothing,
        }
        return replace(self, reference=reference, settings=settings, _heatmaps=heatmaps)

    def with_defects(self, defects: pd.DataFrame) -> "Analysis":
        """The result with an edited table of defects, and the counts that follow from it.

        Rows need `row` and `column`, and `frame` in a stack; those with no known `kind` become
        "added". A point outside `analysed` stays in the table, but is not counted.
        """
        defects = edited_defects(defects, len(self._frames) if self._is_stack else None)
        frames = []
        for index, frame in enumerate(self._frames):
            own = defects
            if self._is_stack:
                own = defects[defects["frame"] == index].drop(columns="frame")
            measurements = with_defect_measurements(
                frame.measurements, own, self.analysed[self._place(index)]
            )
            tables = {**frame.tables, "defects": own.reset_index(drop=True)}
            frames.append(replace(frame, measurements=measurements, tables=tables))
        before, after = (table[["row", "column", "kind"]] for table in (self.defects, defects))
        edited = self.settings["defects_edited"] or not np.array_equal(before, after)
        settings = {**self.settings, "defects_edited": edited}
        return replace(self, settings=settings, _frames=tuple(frames))

    def __repr__(self) -> str:
        frames = f"{len(self._frames)} frames; the last: " if self._is_stack else ""
        return f"Analysis({frames}{self.headline})"

    @property
    def _is_stack(self) -> bool:
        return self.mask.ndim > 2

    def _place(self, index: int) -> tuple[Any, ...]:
        return np.unravel_index(index, self.mask.shape[:-2])

    def _gathered(self, name: str) -> pd.DataFrame:
        tables = [frame.tables[name] for frame in self._frames]
        return by_frame(tables) if self._is_stack else tables[0].copy()


def measurements_of(result: Analysis) -> Measurements:
    """Those of the last frame, each with its error or with the reason why it is missing."""
    return result._frames[-1].measurements


def rivals_of(result: Analysis) -> tuple[float, ...]:
    """The other periods that the last frame's caveats name, in the result's unit."""
    return result._rivals[-1]
