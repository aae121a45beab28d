"""The heatmaps of an analysis. No measurement needs them, so each is computed when it is used."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..shapelets.contrast import clear_of_rim, heatmap_limits, without_rim
from ..shapelets.distance import response_distance, smoothing_sigma
from ..shapelets.labels import SparseLabels
from ..shapelets.reference import (
    NO_POOLED_VECTORS,
    Reference,
    RimError,
    checked_reference,
    pooled_reference,
)
from ..shapelets.responses import Responses
from ..shapelets.smoothing import HEATMAP_SMOOTHING, smooth
from ..utils.errors import collected_warnings, warn
from ..utils.measured import Missing

if TYPE_CHECKING:
    from .result import Analysis

POOLED_TITLE, PAPER_TITLE = "Pooled response distance", "Response distance, per pixel"


@dataclass(frozen=True, eq=False)
class Heatmaps:
    shape: tuple[int, ...]
    responses: Responses | None
    """None if the image has no pattern."""
    reference: Reference | SparseLabels | Missing
    smoothing: float = HEATMAP_SMOOTHING
    pooled_smoothing: float = 0
    unpooled: str | None = None
    """Why the paper's map must stand in for the pooled one, if it must."""
    place: tuple[int, ...] = ()
    """The frame of the stack that is meant, if only one is."""
    _computed: dict[str, NDArray] = field(default_factory=dict)

    def against(self, reference: Any, orders: tuple[int, ...]) -> "Heatmaps":
        """With labels or a saved reference of the user's, whose faults are found out now."""
        if self.responses is None:
            return self
        responses, unpooled = self.responses, None
        if self.place or orders != responses.orders:
            prepared = responses.prepared.frame(self.place)
            responses = Responses(responses.wavelength, orders, responses.spacing, prepared)
        reference = checked_reference(reference, responses)
        if isinstance(reference, Reference):
            unpooled = NO_POOLED_VECTORS if reference.pooled_vectors is None else None
        else:
            try:
                pooled_reference(responses, reference)
            except RimError as error:
                unpooled = f"The map is the paper's per-pixel distance. {error}"
        return Heatmaps(responses.shape, responses, reference, unpooled=unpooled)

    def smoothed_by(self, smoothing: float, pooled: bool) -> "Heatmaps":
        if self.responses is not None:
            smoothing_sigma(smoothing, self.responses)
        if pooled:
            return replace(self, pooled_smoothing=smoothing, _computed={})
        return replace(self, smoothing=smoothing, _computed={})

    def distance(self) -> NDArray[np.float32]:
        return self._whole("distance")[self.place]

    def smoothed(self) -> NDArray[np.float32]:
        return self._whole("smoothed")[self.place]

    def pooled(self) -> NDArray[np.float32]:
        if self.unpooled:
            warn(self.unpooled)
            return self.smoothed()
        return self._whole("pooled")[self.place]

    def _whole(self, name: str) -> NDArray[np.float32]:
        if name not in self._computed:
            self._computed[name] = self._compute(name)
        return self._computed[name]

    def _compute(self, name: str) -> NDArray[np.float32]:
        if self.responses is None or isinstance(self.reference, Missing):
            return np.full(self.shape, np.nan, np.float32)
        if name == "smoothed":
            return smooth(self._whole("distance"), smoothing_sigma(self.smoothing, self.responses))
        pooled = name == "pooled"
        with collected_warnings():  # They were issued when the reference was given.
            distance = response_distance(
                self.responses if pooled else self.responses.uncomputed(),
                self.reference,
                smoothing=self.pooled_smoothing if pooled else 0,
                pooled=pooled,
            )
        return np.asarray(distance)


class ShownHeatmap(NamedTuple):
    values: NDArray[np.float32]
    limits: tuple[float, float]
    title: str


def shown_heatmap(result: "Analysis", pooled: bool | None = None) -> ShownHeatmap:
    """The pooled heatmap, or the paper's without its rim; by default as `settings` say.

    The frames of a stack share their limits. Without a heatmap, the values are NaN.
    """
    pooled = result.settings["pooled"] if pooled is None else pooled
    pooled = pooled and not result._heatmaps.unpooled
    values = result.pooled_heatmap if pooled else result.heatmap
    lengths = result.wavelength or 1, result.spacing or (1, 1)
    frames = values.reshape(-1, *values.shape[-2:])
    sample = np.concatenate([clear_of_rim(frame, *lengths) for frame in frames])
    if not pooled:
        values = np.reshape([without_rim(frame, *lengths) for frame in frames], values.shape)
    limits = heatmap_limits(np.nan_to_num(sample), pooled)
    return ShownHeatmap(values, limits, POOLED_TITLE if pooled else PAPER_TITLE)
