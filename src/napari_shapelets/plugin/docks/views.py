"""Controls for what an analysis shows on the canvas."""

from ...shapelets.reference import NO_POOLED_VECTORS
from ..actions.painting import current_reference, is_paper_only
from ..actions.renewal import has_new_paint, renewal_action
from ..actions.views import BARE_VIEW, DEFAULT_VIEW, VIEWS, show_view, view_on_screen
from ..outputs import outputs_of, record_of
from .controls import chooser, column, heatmap_chooser, labelled, renew_choices
from .dock import STROKE_DELAY_MS, Dock
from .key import Key

_SETTLE_MS = 30


class ViewPanel:
    def __init__(self, dock: Dock) -> None:
        self._dock, self._is_mirroring = dock, False
        self._views = [DEFAULT_VIEW]
        self.view = chooser("Show", "What to lay over the micrograph.", lambda _: self._views)
        self.view.native.setMaxVisibleItems(len(VIEWS))
        self.method = heatmap_chooser()
        self.key = Key(dock)
        self._method_row = labelled(self.method)
        self.widget = column(labelled(self.view), self._method_row, self.key.widget)
        dock.runner.busy_changed.connect(self._schedule)
        self._mirror_soon = dock.timer(_SETTLE_MS, self._mirror)
        self._stroke = dock.timer(STROKE_DELAY_MS, self._follow_paint)
        dock.on(self.view, self._show)
        # Picking a view again brings back those of its layers that were hidden or deleted.
        self.view.native.activated.connect(dock.guarded(self._show))
        dock.on(self.method, self._change_method)

    @property
    def wanted(self) -> str:
        """The view for the next analysis."""
        findings = self._dock.findings
        return findings.view if findings and findings.view != BARE_VIEW else DEFAULT_VIEW

    def refresh(self) -> None:
        dock, image = self._dock, self._dock.open_image
        layers = [] if image is None else outputs_of(dock.viewer, image)
        dock.subscribe("view", *((layer.events.visible, self._schedule) for layer in layers))
        dock.subscribe_to_paint("strokes", dock.painted_reference(), self._stroke)
        self.key.refresh()
        self._schedule()

    def _schedule(self) -> None:
        self._mirror_soon.start()

    def _mirror(self) -> None:
        """The controls say what is on screen, whichever dock or hand has changed it."""
        findings, heatmap = self._dock.findings, self._dock.output("heatmap")
        self._is_mirroring = True
        try:
            if findings is not None:
                if findings.views != self._views:
                    self._views = findings.views
                    renew_choices(self.view)
                self.view.value = findings.view = view_on_screen(self._dock.glance(), findings)
            self._method_row.visible = heatmap is not None and heatmap.visible
            if heatmap is not None and not self._dock.runner.busy:
                self.method.value = record_of(heatmap)["pooled"]
        finally:
            self._is_mirroring = False

    def _show(self) -> None:
        dock, findings = self._dock, self._dock.findings
        if findings is None or self._is_mirroring:
            return
        show_view(dock.snapshot(), findings, self.view.value)
        if "heatmap" in VIEWS[self.view.value] and dock.output("heatmap") is None:
            dock.runner.start(renewal_action(dock.snapshot()), lambda _: "")

    def _change_method(self) -> None:
        if self._is_mirroring:
            return
        dock = self._dock
        reference = current_reference(dock.snapshot())
        try:
            if self.method.value and is_paper_only(reference):
                dock.say(NO_POOLED_VECTORS, "warning")
            else:
                dock.runner.start(renewal_action(dock.snapshot(), self.method.value), lambda _: "")
        finally:
            self._schedule()

    def _follow_paint(self) -> None:
        dock = self._dock
        is_wanted = dock.output("heatmap") is not None and not dock.is_paint_followed_elsewhere
        if is_wanted and has_new_paint(dock.glance()):
            dock.runner.start(renewal_action(dock.snapshot()), lambda _: "", interrupt=False)
        else:
            dock.withdraw_complaint()
