"""The Wavelength dock."""

import math
from contextlib import suppress
from typing import Any

from magicgui import widgets
from matplotlib.backend_bases import MouseEvent

from ...plots.spectrum import draw_spectrum
from ...structure.lattices import HEXAGONAL
from ...utils.errors import InputError, NoPatternError, warn
from ...utils.units import parse_length
from ...wavelength.choose import WavelengthEstimate
from ..actions.wavelength import Measurement, choose_wavelength, measure_action
from ..geometry import calibration_of
from .calibration import CalibrationPanel
from .channels import ChannelPanel
from .controls import Plot, button, form, on_entry, paragraph, row
from .dock import Dock
from .notices import EDIT_MASK_TOOLTIP, edit_mask

# A click within this factor of a peak means that peak.
_SNAP = 1.12


class WavelengthDock(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._measurement: Measurement | None = None
        self._measured: tuple = ()
        self._drawn: tuple = ()
        self._axes: tuple = ()
        self.result = paragraph(
            tooltip="The distance from one stripe, or one row of dots, to the next.",
            style="font-size: 15px; font-weight: bold;",
        )
        self.detail = paragraph(
            tooltip="In a hexagonal film, dots are 2/√3 periods apart, centre to centre."
        )
        self.plot = Plot(
            self.viewer,
            185,
            "The orange mark is the period in use, and circles are the peaks found.\n"
            "Click a peak or a ring to use it.",
        )
        self.wavelength = widgets.LineEdit(
            tooltip="Type a period and press Enter. The other docks then use it for this image."
        )
        self.unit = widgets.Label(value="px")
        self.estimate = button("Estimate", "Measure the period, and drop any that you chose.")
        self.mask = button("Edit mask", EDIT_MASK_TOOLTIP)
        self.calibration = CalibrationPanel(self)
        self.channels = ChannelPanel(self)
        self._remeasure = self.timer(0, self._measure)

        on_entry(self.wavelength, self.guarded(self._typed))
        self.on(self.estimate, self._estimate)
        self.on(self.mask, lambda: edit_mask(self))
        self.plot.canvas.mpl_connect("button_press_event", self._clicked)
        self.fill(
            form(self.image),
            self.channels.widget,
            self.result,
            self.detail,
            self.plot.widget,
            form(row(self.wavelength, self.unit, self.estimate, label="Period")),
            self.calibration.widget,
            row(self.mask, self.channels.level),
        )

    def refresh(self) -> None:
        image = self.open_image
        for control in (self.wavelength, self.estimate, self.mask):
            control.enabled = image is not None
        self.calibration.refresh()
        self.channels.refresh()
        self._check_measurement()
        drawn = self._measurement, self._in_use(), image and calibration_of(image)
        if drawn != self._drawn:  # A brush stroke must not wait for a plot that it leaves as it is.
            self._drawn = drawn
            self.redraw()

    def paused(self) -> None:
        self._check_measurement()

    def _check_measurement(self) -> None:
        state: tuple = (self.open_image and self.image.value.unique_id,)
        with suppress(InputError):  # Measuring will say what is wrong with the image.
            inputs = self.glance().inputs
            state += inputs.pixels, inputs.calibration.aspect, inputs.mask
        if state != self._measured:
            if state[:3] != self._measured[:3]:  # Under a new mask, the old plot may stay a moment.
                self._measurement = None
            self._measured = state
            self._remeasure.start()

    def redraw(self) -> None:
        wavelength = self._in_use()
        self.result.value = self.detail.value = self.wavelength.value = ""
        with self.plot.drawing() as (figure, theme):
            self._axes = ()
            if not self.has_image or self._measurement is None:
                return
            calibration = calibration_of(self.image.value)
            self.unit.value = calibration.unit or "px"
            marks = wavelength, self._peaks(), self._size(), self.unit.value
            self._axes = draw_spectrum(figure, theme, self._measurement.spectrum, *marks)
        if wavelength is None:
            self.result.value = "No repeating pattern"
            return
        chosen = self.workspace is not None and self.workspace.chosen_wavelength is not None
        if chosen:
            self.result.value = f"{calibration.describe(wavelength)}, your choice"
        else:
            self.result.value = calibration.describe(wavelength, self._measurement.error)
        self.detail.value = (
            f"If hexagonal, dot to dot: {calibration.describe(wavelength * HEXAGONAL.step)}"
        )
        self.wavelength.value = f"{wavelength * self._size():.4g}"

    def _size(self) -> float:
        """Of a pixel, in the unit shown."""
        calibration = calibration_of(self.image.value)
        return calibration.size if calibration.unit else 1

    def _peaks(self) -> list[float]:
        estimate = None if self._measurement is None else self._measurement.estimate
        if estimate is None or isinstance(estimate, NoPatternError):
            return []
        rivals = [rival.period for rival in estimate.rivals]
        return list(dict.fromkeys([estimate.wavelength, *rivals, *estimate.other_peaks]))

    def _in_use(self) -> float | None:
        chosen = self.workspace and self.workspace.chosen_wavelength
        return chosen or next(iter(self._peaks()), None)

    def _measure(self) -> None:
        if self.has_image:
            self.runner.start(measure_action(self.snapshot()), self._show, interrupt=False)

    def _show(self, measurement: Measurement) -> str:
        if measurement.image is not self.image.value:
            return ""
        self._measurement = measurement
        self.refresh()
        if isinstance(measurement.estimate, NoPatternError) and self._in_use() is None:
            raise measurement.estimate
        if (
            isinstance(measurement.estimate, WavelengthEstimate)
            and self._in_use() == self._peaks()[0]
        ):
            for rival in measurement.estimate.rivals:
                period = calibration_of(measurement.image).describe(rival.period)
                warn(f"There is another period, of {period}. Click its peak to use it.")
        return "Next: Response distance for a heatmap, or Analyze pattern for numbers."

    def _estimate(self) -> None:
        choose_wavelength(self.snapshot(), None)
        self._measure()

    def _choose(self, pixels: float) -> None:
        choose_wavelength(self.snapshot(), None if pixels in self._peaks()[:1] else pixels)
        self.say("The other docks now use this period for this image.")

    def _typed(self) -> None:
        length = parse_length(self.wavelength.value, self.unit.value)
        self._choose(calibration_of(self.image.value).in_pixels(length))

    def _clicked(self, event: MouseEvent) -> None:
        if event.inaxes not in self._axes or event.xdata is None or event.ydata is None:
            return
        if event.inaxes is self._axes[0]:
            pixels = 1 / max(math.hypot(event.xdata, event.ydata), 1e-9)
        else:
            pixels = event.xdata / self._size()
        near = [peak for peak in self._peaks() if 1 / _SNAP < peak / pixels < _SNAP]
        closest = min(near, key=lambda peak: abs(peak - pixels), default=float(pixels))
        self.guarded(lambda: self._choose(closest))()
