"""The Shapelet responses dock."""

from contextlib import suppress
from typing import Any

from magicgui import widgets
from napari.layers import Image

from ...plots.kernels import draw_kernels
from ...utils.errors import InputError
from ..actions.responses import responses_action, show_grid
from ..canvas import grid_of
from ..geometry import calibration_of
from ..outputs import outputs_of, record_of
from .controls import Plot, button, form, orders_field, paragraph, parse_orders, row
from .dock import Dock

_TYPING_DELAY_MS = 300


class ResponsesDock(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.orders = orders_field()
        self.angles = widgets.CheckBox(
            text="Angle layers too",
            tooltip="For each order, the direction of a bright lobe where the shapelet fits best:\n"
            "degrees counter-clockwise from the horizontal.",
        )
        self.kernels = Plot(
            self.viewer,
            200,
            "The shapelets, sized to the period. Red looks for bright, blue for dark.",
        )
        self.compute = button("Compute", "Add a layer for each order, or update the earlier ones.")
        self.grid = button("Grid view", "Lay the image and its responses side by side, or stop.")
        self.on(self.compute, self._compute)
        self.on(self.grid, self._toggle_grid)
        self.on(self.orders, self.timer(_TYPING_DELAY_MS, self.redraw).start)
        about = (
            "A response is bright where the image looks like that shapelet, at any angle. "
            "m = 2 follows stripes; m = 4 and m = 6 sit on the dots of squares and hexagons."
        )
        self.fill(
            form(self.image, self.orders),
            self.kernels.widget,
            paragraph(about),
            self.angles,
            row(self.compute, self.grid),
        )
        self.subscribe("grid", (grid_of(self.viewer).events.enabled, self.refresh))
        self.redraw()

    def refresh(self) -> None:
        gridded = grid_of(self.viewer).enabled
        self.compute.enabled = self.has_image
        self.grid.enabled = self.has_image and bool(
            outputs_of(self.viewer, self.image.value, "response")
        )
        self.grid.text = "Single view" if gridded else "Grid view"

    def redraw(self) -> None:
        with suppress(InputError):  # The user may be halfway through typing.
            orders = parse_orders(self.orders.value)
            with self.kernels.drawing() as (figure, theme):
                draw_kernels(figure, theme, orders)

    def _compute(self) -> None:
        snapshot = self.snapshot()
        action = responses_action(snapshot, parse_orders(self.orders.value), self.angles.value)

        def done(layers: list[Image]) -> str:
            wavelength = calibration_of(snapshot.image).describe(
                record_of(layers[0])["wavelength_px"]
            )
            return f"{len(layers)} layers, for a period of {wavelength}."

        self.runner.start(action, done)

    def _toggle_grid(self) -> None:
        show_grid(self.viewer, self.image.value, not grid_of(self.viewer).enabled)
