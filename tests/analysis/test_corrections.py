import numpy as np
import pandas as pd
import pytest

from napari_shapelets.analysis.corrections import Corrections
from napari_shapelets.structure.tables import edited_defects

PERIOD = 10


def defects(places, kind="dislocation"):
    table = pd.DataFrame(np.reshape(places, (-1, 3)), columns=["frame", "row", "column"])
    return edited_defects(table.assign(kind=kind, charge=0.0), frames=2)


def places_of(table):
    return sorted(map(tuple, table[["frame", "row", "column"]].to_numpy().tolist()))


@pytest.mark.parametrize("seed", range(10))
def test_corrections_follow_defects_that_a_new_analysis_moves_a_little(seed):
    """Neighbours are nearer than the reach of a correction, and the two frames are alike."""
    random = np.random.default_rng(seed)
    places = np.array([(f, 7.0 * r, 7.0 * c) for f, r, c in np.ndindex(2, 5, 5)])
    keep, own = random.random(len(places)) < 0.6, [(1, 90.0, 90.0)]
    found = defects(places)
    wanted = pd.concat([found[keep], defects(own, "added")], ignore_index=True)
    corrections = Corrections().revised(found, wanted, PERIOD)

    moved = places + random.uniform(-2, 2, places.shape) * (0, 1, 1)
    new = [(0, 200.0, 200.0)]
    corrected = corrections.applied_to(defects(random.permutation([*moved, *new])), PERIOD)
    assert places_of(corrected) == sorted([*map(tuple, moved[keep].tolist()), *new, *own])
    assert places_of(corrected[corrected["edited"]]) == own


def test_an_added_defect_that_is_later_found_counts_once():
    corrections = Corrections().revised(defects([]), defects([(0, 50, 50)], "added"), PERIOD)
    assert places_of(corrections.applied_to(defects([(0, 53, 48)]), PERIOD)) == [(0, 50, 50)]


def test_a_removal_outlasts_a_mask_that_hides_its_defect():
    false, true, own = (0, 20, 20), (0, 80, 80), (0, 50, 50)
    corrections = Corrections().revised(defects([false, true]), defects([true]), PERIOD)
    corrections = corrections.revised(defects([true]), defects([true, own]), PERIOD)
    assert places_of(corrections.applied_to(defects([false, true]), PERIOD)) == [own, true]
