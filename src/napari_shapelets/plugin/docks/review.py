"""Controls for going through the defects one by one, and correcting them."""

from functools import partial

import numpy as np
from napari.layers import Points

from ...plots.legends import symbols_of
from ..actions.defects import KINDS, are_counted, change_history, emphasise, give_kind
from ..actions.views import show_defects
from ..findings import History
from ..geometry import look_at
from .controls import button, chooser, column, form, paragraph, row
from .dock import Dock

# A defect is shown among so many periods of its lattice, across the canvas's shorter side.
_PERIODS_IN_VIEW = 20


class ReviewPanel:
    def __init__(self, dock: Dock) -> None:
        self._dock = dock
        self._last: tuple | None = None
        """The place of the defect that was last gone to. It may have been deleted since."""
        self.status = paragraph(tooltip="Grey marks lie outside the counted area.")
        self.previous = button("◂ Previous", "Go to the defect before this one, and select it.")
        self.next = button("Next ▸", "Go to the next defect down the image, and select it.")
        self.overview = button("Whole image", "Zoom out again.")
        self.add = button("Add", "Then click on each defect that was missed.")
        self.delete = button("Delete", "Delete the selected defects.")
        self.kind = chooser(
            "Kind", "Of the selected defects, and of those that you add.", list(KINDS)
        )
        self.undo = button("Undo", "Take back the last correction (Ctrl+Z).")
        self.redo = button("Redo", "Make it again (Ctrl+Shift+Z).")
        self.reset = button(
            "Reset", "Go back to the defects as they were found. Undo restores yours."
        )
        self.widget = column(
            self.status,
            row(self.previous, self.next, self.overview),
            row(self.add, self.delete),
            form(self.kind),
            row(self.undo, self.redo, self.reset),
            paragraph("Your corrections count at once, and are kept when you analyze again."),
        )
        dock.on(self.previous, partial(self._step, -1))
        dock.on(self.next, partial(self._step, 1))
        dock.on(self.overview, dock.fit_image)
        dock.on(self.add, self._toggle_adding)
        dock.on(self.delete, lambda: self._in_hand().remove_selected())
        self.kind.native.activated.connect(dock.guarded(self._kind_picked))  # By the user only.
        changes = {self.undo: History.undo, self.redo: History.redo, self.reset: History.reset}
        for control, change in changes.items():
            dock.on(control, lambda change=change: change_history(dock.snapshot(), change))  # type: ignore[misc]
        self._soon = dock.timer(0, self._update)

    def refresh(self) -> None:
        layer = self._dock.output("defects")
        signals = [layer.selected_data.events.items_changed, layer.events.mode] if layer else []
        self._dock.subscribe("review", *((signal, self._schedule) for signal in signals))
        self._schedule()

    def _schedule(self) -> None:
        self._soon.start()

    def _update(self) -> None:
        findings, layer = self._dock.findings, self._dock.output("defects")
        self.widget.enabled = findings is not None and findings.found.wavelength is not None
        if findings is None:
            self.status.value = "Press Analyze first."
            return
        workspace, defects = self._dock.glance().workspace, findings.corrected.defects
        history = workspace.corrections
        selected = [] if layer is None else sorted(set(layer.selected_data) & set(defects.index))
        if layer is not None:
            emphasise(layer, selected)
        self.previous.enabled = self.next.enabled = len(defects) > 0
        self.delete.enabled = bool(selected)
        self.undo.enabled, self.redo.enabled = history.can_undo, history.can_redo
        self.reset.enabled = bool(history.current)
        self.add.text = "Stop adding" if layer is not None and layer.mode == "add" else "Add"
        counted = are_counted(findings.corrected)
        words = [f"{counted.sum():,} counted"]
        if not counted.all():
            words.append(f"{np.sum(~counted):,} outside the counted area")
        if (added := int(np.sum(defects.get("edited", 0)))) or findings.removed:
            words.append(f"edited: {added} added, {findings.removed} removed")
        self.status.value = "; ".join(words) + "."
        self.kind.value = workspace.kind_to_add
        if len(selected) == 1 and layer.mode != "add":
            self.kind.value = symbols_of(defects.iloc[selected])[0].label
            place = np.lexsort(layer.data.T[::-1]).tolist().index(selected[0]) + 1
            self.status.value += f"\nSelected: {place:,} of {len(defects):,}, {self.kind.value}."

    def _in_hand(self) -> Points:
        layer = show_defects(self._dock.snapshot())
        self._dock.viewer.layers.selection.active = layer
        return layer

    def _step(self, direction: int) -> None:
        """In the order of reading: by frame, then down, then across. The ends join."""
        layer, viewer, findings = self._in_hand(), self._dock.viewer, self._dock.findings
        if findings is None or not len(layer.data):
            return
        places = sorted((tuple(point), row) for row, point in enumerate(layer.data.tolist()))
        if len(layer.selected_data) == 1:
            self._last = tuple(layer.data[min(layer.selected_data)].tolist())
        last = self._last or ()
        onward = [
            (place, row)
            for place, row in places[::direction]
            if (place > last if direction > 0 else place < last)
        ]
        self._last, index = (onward or places[::direction])[0]
        look_at(viewer, layer, self._last, _PERIODS_IN_VIEW * findings.period)
        layer.mode, layer.selected_data = "pan_zoom", {index}

    def _toggle_adding(self) -> None:
        was_adding = getattr(self._dock.output("defects"), "mode", None) == "add"
        layer = self._in_hand()
        layer.selected_data = set()
        layer.mode = "pan_zoom" if was_adding else "add"

    def _kind_picked(self) -> None:
        layer = self._dock.output("defects")
        if layer is not None and layer.mode == "add":  # The last one added is still selected.
            layer.selected_data = set()
        give_kind(self._dock.snapshot(), self.kind.value)
