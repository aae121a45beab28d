"""Small pictures of the shapelets."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from ..shapelets.basis import optimal_scale, shapelet
from .theme import FONT_SIZE, Theme

# Three rows of six; more would be too small to see in a dock.
_MOST_SHOWN = 18
# In pixels: enough for the lobes of the highest order to look smooth.
_WAVELENGTH = 24


def draw_kernels(figure: Figure, theme: Theme, orders: Sequence[int]) -> None:
    """The real part of each, all to one scale."""
    orders = orders[:_MOST_SHOWN]
    columns = 3 if len(orders) <= 6 else 6
    widest = max(orders)
    half = optimal_scale(_WAVELENGTH, widest) * (math.sqrt(widest) + 2)
    for place, m in enumerate(orders, 1):
        axes = figure.add_subplot(math.ceil(len(orders) / columns), columns, place)
        kernel = shapelet(m, optimal_scale(_WAVELENGTH, m)).real
        edge, peak = len(kernel) / 2, kernel.max()
        axes.imshow(kernel, "RdBu_r", vmin=-peak, vmax=peak, extent=(-edge, edge, -edge, edge))
        axes.set(xlim=(-half, half), ylim=(-half, half), xticks=[], yticks=[], facecolor="#f6f7f7")
        axes.spines[:].set_visible(False)
        axes.set_title(f"m = {m}", color=theme.text, fontsize=FONT_SIZE, pad=2)
