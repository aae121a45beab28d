"""Which of the lattice's gaps are vacancies, and which only hold a faint dot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...utils.measured import Missing
from .candidates import BAND, STRONG, Candidates, count_near

TOO_FAINT = Missing("Some dots barely stand out, and would pass for vacancies.")

_NEAR_SITE = 0.35
"""In pitches: a peak this near to a site is the site's."""
_ON_SITE = 0.3
"""The contrast that makes a dot where the lattice expects one. Noise lifts a gap above it about as
seldom as it sinks a dim dot below it."""
_MOST_NOISE = 0.19
"""As a contrast. Beyond this, one in a few hundred dots falls below `_ON_SITE`."""
_VALLEY_DEPTH = 1 / 3
"""Of the dots' own peak. Half-closed holes reach 0.1, and a lognormal brightness over 0.5."""
_TRACE, _TRACE_DEVIATIONS = 0.1, 3
"""A vacancy holds a trace of a dot if it has this contrast, and this many times the noise's."""
_UNSURE_PER_VACANCY, _FEWEST_UNSURE = 0.25, 5
"""So many faint dots and traces would change the count of vacancies, if judged the other way."""


@dataclass(frozen=True, eq=False)
class Vacancies:
    sites: NDArray
    occupied: NDArray
    """The dots that lie where a vacancy could have been seen."""
    traces: int
    """How many of the vacancies could as well be called very faint or very small dots."""
    faint: int
    """How many of the dots could as well be called vacancies."""

    @property
    def caveats(self) -> tuple[str, ...]:
        unsure, count = self.traces + self.faint, len(self.sites)
        if not count or unsure < max(_FEWEST_UNSURE, _UNSURE_PER_VACANCY * count):
            return ()
        return (
            f"No clear line divides the vacancies from small or faint dots: {unsure} sites could "
            "be called either. Check both on the image; the dots' contrast column lets you draw "
            "the line elsewhere.",
        )


def second_look(gaps: NDArray, found: Candidates, pitch: float) -> tuple[NDArray, NDArray]:
    """The dots on sites that seemed empty, and the sites that are. A site needs less evidence."""
    distances, nearest = KDTree(found.points).query(gaps)
    places = np.where(distances[:, None] < _NEAR_SITE * pitch, found.points[nearest], gaps)
    full = (found.contrast(gaps) >= _ON_SITE) | (found.contrast(places) >= STRONG)
    return places[full], gaps[~full]


def vacancies_at(empty: NDArray, occupied: NDArray, found: Candidates) -> Vacancies | Missing:
    """The empty sites are vacancies if their contrast stands apart from that of the dots."""
    gaps, dots = found.contrast(empty), found.contrast(occupied)
    faint = int(np.sum(dots < STRONG))
    lost_in_noise = found.noise > _MOST_NOISE and faint
    if len(empty) and (lost_in_noise or not _has_valley(gaps, dots)):
        return TOO_FAINT
    traces = int(np.sum(gaps > max(_TRACE, _TRACE_DEVIATIONS * found.noise)))
    return Vacancies(empty, occupied, traces, faint)


def _has_valley(gaps: NDArray, dots: NDArray) -> bool:
    """Whether the histogram of the sites' contrasts has a valley between the gaps and the dots.

    Without one, the gaps are only the faintest dots. The valley is the band just above the usual
    gap. It must hold no more dots than there are gaps, and far fewer than the dots' own peak.
    """
    valley = np.sum(dots < np.median(gaps) + BAND)
    return bool(valley <= min(len(gaps), _VALLEY_DEPTH * count_near(dots, 1)))
