"""The reasons to doubt what is measured of a lattice, each with its remedy."""

import math
from collections.abc import Iterator

import numpy as np

from ..structure.frame import FrameStructure
from ..structure.lattices import NONE
from ..structure.phases import MUCH_OF_THE_FILM

CLEAR_DISTORTION = 0.08
"""An axis ratio less 1: that of a tilt of 22°. Ordinary scan errors stay below it."""

# The share of noise in the pattern's power from which perfect crystals show false defects.
_NOISY = 0.35


def lattice_caveats(structure: FrameStructure) -> tuple[str, ...]:
    return tuple(_doubts(structure))


def _doubts(structure: FrameStructure) -> Iterator[str]:
    if structure.misfit:
        yield (
            f"The {structure.pattern} pattern that was imposed does not fit: much of the film "
            f"looks {_adjective(structure.misfit.name)}, and its order and defects mean little "
            "there. Let the pattern be found, or mask that part."
        )
    phases = structure.phases[structure.inside & (structure.phases > NONE)]
    for other in structure.lattices:
        share = np.count_nonzero(phases == other.code) / max(len(phases), 1)
        if other is not structure.symmetry and share > MUCH_OF_THE_FILM:
            yield (
                f"The film has two lattices: {share:.0%} of it is {_adjective(other.name)}. The "
                "defects and grains are those of both, and the cell and orientation those of the "
                f"{_adjective(structure.symmetry.name)} part. Mask one to measure the other."
            )
    if structure.cell and structure.cell.distortion >= CLEAR_DISTORTION:
        ratio = 1 + structure.cell.distortion
        yield (
            f"The cell is {ratio - 1:.0%} longer one way than a {structure.pattern} one, so quote "
            "its sides and angle, not one period. If the lattice should be regular, the cause may "
            f"be a tilt of {math.degrees(math.acos(1 / ratio)):.0f}°, drift or oblong pixels: "
            "turn the scan by 90° to tell, or give both pixel sizes."
        )
    if structure.noise_share >= _NOISY and len(structure.defects):
        yield (
            f"Noise makes up {structure.noise_share:.0%} of the contrast at this period, so the "
            "order is too low and some defects may be false. Average more frames, or scan slower."
        )


def _adjective(pattern: str) -> str:
    return "striped" if pattern == "stripe" else pattern
