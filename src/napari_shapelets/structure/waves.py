"""The complex amplitude of each of a lattice's waves, and how it winds round a closed path."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .lattices import Lattice
from .order import OrderFields

# The σ of the fan of directions that a wave is gathered from, in radians. A wider fan sees finer
# detail, but lets in the next wave.
_FAN = {"stripe": 0.6, "square": 0.45, "hexagonal": 0.3}
# In wavelengths. Stripes bend sharply, and have one wave only, so a small window suits them.
_STEERING_WINDOW = {"stripe": 0.5, "square": 0.8, "hexagonal": 0.8}


@dataclass(frozen=True, eq=False)
class Waves:
    lattice: Lattice
    step: NDArray
    heading: NDArray[np.float32]
    """The direction in which the first wave travels, in radians. The others follow it evenly."""
    amplitudes: NDArray[np.complex64]
    """(waves, rows, columns)"""

    @property
    def sector(self) -> float:
        return np.pi / self.lattice.waves

    def suspect_corners(self) -> NDArray[np.bool_]:
        """The corners between four cells round which a circuit may not close: a few in 100."""
        heading, phases = self.heading, np.angle(self.amplitudes)
        directions = heading + self._offsets
        rise = float(self.step[0]) * np.sin((directions[:, 1:] + directions[:, :-1]) / 2)
        run = float(self.step[1]) * np.cos((directions[..., 1:] + directions[..., :-1]) / 2)
        down = np.round(np.diff(phases, axis=1) / (2 * np.pi) + rise)
        right = np.round(np.diff(phases) / (2 * np.pi) - run)
        slipped = (np.diff(down) != np.diff(right, axis=1)).any(0)
        corners = [heading[:-1, :-1], heading[1:, :-1], heading[1:, 1:], heading[:-1, 1:]]
        return slipped | (np.ptp(corners, axis=0) > self.sector / 4)

    @property
    def _offsets(self) -> NDArray[np.float32]:
        return np.arange(self.lattice.waves, dtype=np.float32)[:, None, None] * self.sector

    def wave_vectors(self) -> NDArray[np.complex64]:
        """The gradient of each wave's phase, as (right + i·up), in turns per wavelength."""
        right, down = self._phase_slope(1), self._phase_slope(0)
        return (right - 1j * down).astype(np.complex64)

    def _phase_slope(self, axis: int) -> NDArray:
        """The mean of the steps to the cells on either side. The outermost are meaningless."""
        count = self.lattice.waves
        rise = np.zeros(self.amplitudes.shape, np.float32)
        for side in 1, -1:
            beside = np.roll(self.amplitudes, -side, axis + 1)
            # Where the heading jumps by a sector, the waves change places.
            jumps = np.round((np.roll(self.heading, -side, axis) - self.heading) / self.sector)
            rows, columns = np.nonzero(jumps)
            shift = np.arange(count)[:, None] - jumps[rows, columns].astype(int)
            moved = beside[shift % count, rows, columns]
            beside[:, rows, columns] = np.where(shift // count % 2, moved.conj(), moved)
            rise += side * np.angle(beside * self.amplitudes.conj())
        return rise / np.float32(4 * np.pi * self.step[axis])

    def circuits(self, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Follow the lattice counter-clockwise round closed paths of cells: (paths, steps).

        Returns how many sectors the lattice has turned by; how many wavelengths each wave has
        gained, which means something only if it has not turned; and each wave's direction.
        """
        heading = self.heading[rows, columns]
        # The heading is known only up to a sector, so the waves change places along the way.
        turns = np.roll(heading, -1, 1) - heading
        jumps = np.round(turns / self.sector).astype(int)
        shift = (jumps - jumps.cumsum(1))[..., None] + np.arange(self.lattice.waves)
        directions = heading[..., None] + shift * self.sector
        phases = np.angle(
            self.amplitudes[shift % self.lattice.waves, rows[..., None], columns[..., None]]
        )
        phases[shift // self.lattice.waves % 2 == 1] *= -1

        down, right = (
            (np.roll(cells, -1, 1) - cells)[..., None] * step
            for cells, step in zip((rows, columns), self.step, strict=True)
        )
        # Taken halfway, a step is the same from either end, so that no winding is lost.
        halfway = directions + (turns - jumps * self.sector)[..., None] / 2
        expected = 2 * np.pi * (right * np.cos(halfway) - down * np.sin(halfway))
        slips = np.round((np.roll(phases, -1, 1) - phases - expected) / (2 * np.pi))
        return -jumps.sum(1), -slips.sum(1).astype(int), directions.mean(1)


def steer_waves(fields: OrderFields, lattice: Lattice) -> Waves:
    """Steer the responses into a one-sided filter along each local lattice direction."""
    grid, responses = fields.grid, fields.responses
    phasor = grid.blurred(responses[lattice.waves] ** 2, _STEERING_WINDOW[lattice.name])
    heading = np.angle(phasor) / lattice.fold + np.float32(np.pi / 2)
    unturn = np.cos(heading) - 1j * np.sin(heading)

    turned, rotation = responses.copy(), np.ones_like(unturn)
    for response in turned[1:]:
        rotation *= unturn
        response *= rotation
    orders = np.arange(len(responses))[:, None]
    weights = np.where(orders, 2, 1) * np.exp(-((orders * _FAN[lattice.name]) ** 2) / 2)
    weights = weights * np.exp(-1j * orders * np.pi * np.arange(lattice.waves) / lattice.waves)
    weights = weights.astype(np.complex64)
    # Even orders carry the wave's cosine, and odd orders its sine.
    cosine = np.einsum("mw,mrc->wrc", weights[::2], turned[::2]).real
    sine = np.einsum("mw,mrc->wrc", weights[1::2], turned[1::2]).imag
    return Waves(lattice, grid.step, heading, cosine + 1j * sine)
