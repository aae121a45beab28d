"""Random sequences of a user's actions, checked after each against a plain model of their effect.

What is on screen is what is exported, and neither a correction nor a stroke is ever lost.
"""

from dataclasses import dataclass, field

import numpy as np
import pytest
from driving import PLUGIN, pick, settle
from films import DEFECTS, SHAPE, WAVELENGTH, dislocated

import napari_shapelets as ns
from napari_shapelets import plugin
from napari_shapelets.analysis.heatmaps import shown_heatmap

STEPS = 30
# Strokes of the mask stay far from the defects, and from the good ground that is painted.
MASK_PLACES = [(170, 25), (185, 45), (180, 215)]
PAINT_PLACES = [(40, 40), (45, 90), (100, 60), (115, 190)]
ADDED_PLACES = [(35, 120), (85, 40), (100, 150), (90, 90)]


@dataclass
class Specimen:
    """What the user has done to one image."""

    image: object
    period: float | None = None
    mask_strokes: list = field(default_factory=list)
    paint_strokes: list = field(default_factory=list)
    defects: list = field(default_factory=lambda: [set(DEFECTS)])
    """The places that should be counted, after each correction."""
    analysed_with: tuple | None = None

    @property
    def inputs(self):
        return self.period, frozenset(self.mask_strokes)

    @property
    def is_current(self):
        return self.inputs == self.analysed_with


class User:
    """Each `do_` method is an action. It returns False if it is not possible now."""

    def __init__(self, viewer, open_dock, qtbot, seed):
        self.viewer, self.qtbot, self.random = viewer, qtbot, np.random.default_rng(seed)
        self.specimens = [
            Specimen(viewer.add_image(dislocated(seed=n), name=f"film {n}")) for n in range(2)
        ]
        self.now = self.specimens[-1]
        self.distance = open_dock("Response distance") if seed % 2 else None
        self.dock = open_dock("Analyze pattern")

    def any_of(self, options):
        return options[self.random.integers(len(options))]

    def layer(self, role):
        wanted = {"role": role, "source": str(self.now.image.unique_id)}.items()
        found = [
            each for each in self.viewer.layers if wanted <= each.metadata.get(PLUGIN, {}).items()
        ]
        assert len(found) <= 1
        return next(iter(found), None)

    def wait(self):
        for dock in filter(None, [self.distance, self.dock, self.distance]):
            settle(self.qtbot, dock)

    def press(self, button):
        assert button.enabled
        button.native.click()
        self.wait()

    def do_analyze(self):
        self.press(self.dock.analyze)
        self.now.analysed_with = self.now.inputs
        assert getattr(self.viewer.layers.selection.active, "mode", None) == "pan_zoom"

    def do_analyze_and_not_wait(self):
        self.dock.analyze.native.click()
        specimen, inputs = self.now, self.now.inputs
        meanwhile = [
            self.do_paint_the_mask,
            self.do_change_the_period,
            self.do_turn_to_the_other_image,
        ]
        self.any_of([*meanwhile, lambda: self.do_paint(hurried=True)])()
        specimen.analysed_with = inputs

    def do_paint(self, hurried=False):
        if not (free := [each for each in PAINT_PLACES if each not in self.now.paint_strokes]):
            return False
        self.now.paint_strokes.append(self.any_of(free))
        plugin.add_reference(self.viewer, self.now.image).paint(self.now.paint_strokes[-1], 1)
        self.wait()
        if (
            not hurried
            and self.layer("heatmap")
            and (self.distance is None or self.distance.live.value)
        ):
            assert self.layer("heatmap").visible
        return True

    def do_open_the_mask(self):
        if self.now.analysed_with is None:
            return False
        self.press(self.dock.notices.edit_mask)
        return True

    def do_paint_the_mask(self):
        if not (free := [each for each in MASK_PLACES if each not in self.now.mask_strokes]):
            return False
        self.now.mask_strokes.append(self.any_of(free))
        plugin.add_mask(self.viewer, self.now.image).paint(self.now.mask_strokes[-1], 1)
        return True

    def do_undo_in_the_mask(self):
        if not self.now.mask_strokes:
            return False
        self.now.mask_strokes.pop()
        plugin.add_mask(self.viewer, self.now.image).undo()
        return True

    def do_change_the_period(self):
        self.now.period = None if self.now.period else 10.3
        plugin.set_wavelength(self.viewer, self.now.image, self.now.period)

    def do_correct(self):
        if self.now.analysed_with is None:
            return False
        self.press(self.dock.review.add)
        points, places = self.layer("defects"), self.now.defects[-1]
        place = self.any_of([*DEFECTS, *ADDED_PLACES])
        if place in places:
            points.selected_data = {np.linalg.norm(points.data - place, axis=1).argmin()}
            points.remove_selected()
        else:
            points.add(place)
        self.now.defects.append(places ^ {place})
        return True

    def do_undo_a_correction(self):
        if len(self.now.defects) == 1:
            return False
        self.now.defects.pop()
        self.press(self.dock.review.undo)
        return True

    def do_go_to_the_next_defect(self):
        if self.now.analysed_with is None or not self.now.defects[-1]:
            return False
        self.press(self.dock.review.next)
        return True

    def do_delete_the_mask(self):
        if self.layer("mask") is None:
            return False
        self.now.mask_strokes.clear()
        self.viewer.layers.remove(self.layer("mask"))
        return True

    def do_change_the_view(self):
        if self.now.analysed_with is None:
            return False
        pick(self.qtbot, self.dock, self.dock.view, self.any_of(self.dock.view.choices))
        return True

    def do_change_the_distance(self):
        if self.now.analysed_with is None or self.layer("heatmap") is None:
            return False
        method = self.any_of([each for each in (self.distance, self.dock.views) if each]).method
        method.value = not method.value
        return True

    def do_switch_live(self):
        if self.distance is None:
            return False
        self.distance.live.value = not self.distance.live.value
        return True

    def do_delete_a_layer(self):
        if (layer := self.layer(self.any_of(["defects", "heatmap", "outline"]))) is None:
            return False
        self.viewer.layers.remove(layer)
        return True

    def do_turn_to_the_other_image(self):
        (self.now,) = [each for each in self.specimens if each is not self.now]
        self.viewer.layers.selection.active = self.now.image

    def check(self):
        self.wait()
        now, dock = self.now, self.dock
        assert "Unexpected" not in dock.message.value
        assert dock.image.value is now.image
        assert self.distance is None or self.distance.image.value is now.image
        for layer in self.viewer.layers:
            is_own = layer.metadata.get(PLUGIN, {}).get("source") == str(now.image.unique_id)
            assert is_own or layer.visible == (layer is now.image)
        assert all(self.layer("reference").data[place] for place in now.paint_strokes)
        assert dock.export.enabled == now.is_current
        if now.analysed_with is None:
            return
        assert dock.out_of_date.visible != now.is_current
        places = dock.result.defects[["row", "column"]].to_numpy()
        assert dock.result.summary["defect_count"] == len(places) == len(now.defects[-1])
        for place in now.defects[-1]:
            assert np.linalg.norm(places - place, axis=1).min() < WAVELENGTH
        if points := self.layer("defects"):
            np.testing.assert_array_equal(points.data, places)
            assert ("out of date" in points.name) != now.is_current
        if now.is_current:
            self.check_export()
        else:
            with pytest.raises(ns.InputError, match="Analyze it again"):
                plugin.analysis_of(self.viewer, now.image)

    def check_export(self):
        result = plugin.analysis_of(self.viewer, self.now.image)
        assert result.defects.equals(self.dock.result.defects)
        assert result.wavelength == pytest.approx(self.now.period or WAVELENGTH, abs=0.2)
        left_out = getattr(self.layer("mask"), "data", np.zeros(SHAPE))
        np.testing.assert_array_equal(result.mask, left_out == 0)
        np.testing.assert_array_equal(result.reference, self.layer("reference").data)
        if heatmap := self.layer("heatmap"):
            assert "out of date" not in heatmap.name
            np.testing.assert_allclose(shown_heatmap(result).values, heatmap.data, atol=1e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_any_sequence_of_actions_keeps_screen_and_export_alike(viewer, open_dock, qtbot, seed):
    user = User(viewer, open_dock, qtbot, seed)
    actions = [name for name in dir(user) if name.startswith("do_")]
    actions += ["do_analyze", "do_correct"]
    done = 0
    while done < STEPS:
        name = user.any_of(actions)
        if getattr(user, name)() is not False:
            print(name)  # Shown if the test fails.
            user.check()
            done += 1
