"""A user's corrections to a table of defects, in a form that outlasts the analysis."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..structure.tables import join_tables, no_defects

# In periods. A new mask or period moves a defect's core by less than a lattice spacing.
_SAME_DEFECT = 1.0
# In pixels: puts the frames of a stack so far apart that no point has a partner in another.
_FRAME_GAP = 1e7


@dataclass(frozen=True, eq=False)
class Corrections:
    """What a user made of the defects that were found. Each part is a table of defects.

    A point that was moved, or given another kind, is one removed and one added.
    """

    kept: pd.DataFrame = field(default_factory=no_defects)
    removed: pd.DataFrame = field(default_factory=no_defects)
    added: pd.DataFrame = field(default_factory=no_defects)

    def __bool__(self) -> bool:
        return len(self.removed) + len(self.added) > 0

    def applied_to(self, found: pd.DataFrame, period: float) -> pd.DataFrame:
        """The defects of any analysis of the same image, corrected; `period` is in pixels.

        Each defect is paired with at most one point that the user has seen, nearest pairs first.
        If that point was removed, so is the defect. If it was added, the analysis has now found
        it too, and it counts once.
        """
        still_there = self._partners(found, period) < len(self.kept)
        return self.flagged(join_tables([found[still_there], self.added]))

    def flagged(self, defects: pd.DataFrame) -> pd.DataFrame:
        """With a column `edited`, which is true for the user's own points."""
        return defects.assign(edited=_identities(defects).isin(_identities(self.added)))

    def revised(self, found: pd.DataFrame, wanted: pd.DataFrame, period: float) -> "Corrections":
        """The corrections that turn `found` into `wanted`.

        An earlier removal that applies to none of `found` is remembered: its defect may be under
        the mask for now.
        """
        places = len(self.kept) + np.arange(len(self.removed))
        dormant = self.removed[~np.isin(places, self._partners(found, period))]
        is_kept = _identities(found).isin(_identities(wanted))
        is_added = ~_identities(wanted).isin(_identities(found))
        return Corrections(
            found[is_kept], join_tables([found[~is_kept], dormant]), wanted[is_added]
        )

    def _partners(self, found: pd.DataFrame, period: float) -> NDArray[np.intp]:
        """For each defect, a row of the kept, removed and added points in turn; or -1."""
        seen = np.concatenate([_points(part) for part in (self.kept, self.removed, self.added)])
        pairs = KDTree(_points(found)).sparse_distance_matrix(
            KDTree(seen), _SAME_DEFECT * period, output_type="ndarray"
        )
        partners, taken = np.full(len(found), -1), set()
        for defect, point, _ in np.sort(pairs, order=["v", "j"]).tolist():
            if partners[defect] < 0 and point not in taken:
                partners[defect] = point
                taken.add(point)
        return partners


def _points(defects: pd.DataFrame) -> NDArray:
    place = defects.reindex(columns=["frame", "row", "column"], fill_value=0)
    return place.to_numpy(float) * (_FRAME_GAP, 1, 1)


def _identities(defects: pd.DataFrame) -> pd.MultiIndex:
    """Two rows are the same defect if they agree in place and kind."""
    sign = np.sign(defects["charge"].fillna(0).to_numpy(float))
    return pd.MultiIndex.from_arrays([*_points(defects).T, defects["kind"], sign])
