"""The power spectrum, with the period marked."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..wavelength.spectrum import Spectrum
from .theme import Theme, style_axes


def draw_spectrum(
    figure: Figure,
    theme: Theme,
    spectrum: Spectrum,
    wavelength: float | None,
    peaks: Sequence[float],
    size: float = 1,
    unit: str = "px",
) -> tuple[Axes, Axes]:
    """The 2-D spectrum and its radial average. `size` turns the spectrum's lengths into `unit`."""
    plane, radial = figure.subplots(1, 2, width_ratios=(1, 1.35))
    draw_plane(plane, spectrum, wavelength)
    if wavelength is not None:
        ring = Circle((0, 0), 1 / wavelength, fill=False, color=theme.accent, linestyle=(0, (2, 6)))
        plane.add_patch(ring)
    style_axes(plane, theme, "2-D spectrum")
    plane.set(xticks=[], yticks=[])
    plane.spines[:].set_visible(False)

    periods = size / spectrum.frequency
    radial.loglog(periods, spectrum.power, color=theme.line, linewidth=1)
    heights = np.interp(1 / np.array(peaks), spectrum.frequency, spectrum.power)
    radial.plot(size * np.array(peaks), heights, "o", color=theme.text, markersize=4, mfc="none")
    if wavelength is not None:
        radial.axvline(size * wavelength, color=theme.accent, linewidth=1)
    short_labels = radial.get_xlim()[0] > 0.1 and radial.get_xlim()[1] < 3000
    radial.xaxis.set_major_locator(LogLocator(subs=(1, 3) if short_labels else (1,)))
    radial.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    radial.xaxis.set_minor_formatter(NullFormatter())
    radial.set_yticks([])
    radial.set_yticks([], minor=True)
    style_axes(radial, theme, f"Period ({unit})", "Power (log)")
    return plane, radial


def draw_plane(axes: Axes, spectrum: Spectrum, wavelength: float | None) -> None:
    rows, columns = spectrum.plane_extent
    shown = min(rows, columns, 2.4 / wavelength if wavelength else np.inf)
    power = np.log(spectrum.plane + spectrum.plane.max() * 1e-12)
    down, across = (abs(np.linspace(-1, 1, count)) for count in power.shape)
    visible = power[np.ix_(down * rows <= shown, across * columns <= shown)]
    low, high = np.percentile(visible if visible.size else power, [30, 99.9])
    axes.imshow(power, "gray", vmin=low, vmax=high, extent=(-columns, columns, -rows, rows))
    axes.set(xlim=(-shown, shown), ylim=(-shown, shown))
