"""A piece of work in two halves, so that the slow one can leave the GUI thread."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from napari.layers import Layer

from ...utils.tasks import Progress, progress_between
from ..maps import Pyramid
from ..outputs import put_output
from ..styles import KEPT, Style
from ..workspace import LayerSnapshot

Computed = TypeVar("Computed")
Shown = TypeVar("Shown")

PREVIEW_SIDE = 2048
"""The most of a very large image that is computed before its layer is shown."""


@dataclass(frozen=True)
class Action(Generic[Computed, Shown]):
    compute: Callable[[Progress], Computed]
    """Safe on any thread."""
    show: Callable[[Computed], Shown]
    """Changes the viewer."""

    def run(self) -> Shown:
        return self.show(self.compute(progress_between(None, 0, 1)))


def put_map(
    snapshot: LayerSnapshot,
    style: Style,
    data: Any,
    record: dict[str, Any],
    old: Layer | None,
    **options: Any,
) -> Any:
    layer = put_output(snapshot.viewer, snapshot.image, style, data, record, old, **options)
    if style is not KEPT:
        snapshot.made(layer)
    if isinstance(data, Pyramid):
        from ..overviews import keep_filled  # It needs Qt, which the rest does not.

        keep_filled(snapshot.viewer, layer)
    return layer
