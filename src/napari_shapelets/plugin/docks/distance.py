"""The Response distance dock."""

from typing import Any

from magicgui import widgets
from napari.layers import Labels, Layer

from ...batch.records import safe_name
from ...io.references import load_reference
from ...shapelets.reference import NO_POOLED_VECTORS, Reference
from ..actions.heatmap import Options, default_smoothing, heatmap_action, keep_heatmap, save_action
from ..actions.outline import outline_reference
from ..actions.painting import (
    checked_reference,
    current_reference,
    is_paper_only,
    put_brush_down,
    reference_action,
)
from ..actions.renewal import as_analysed, has_new_paint, is_out_of_date, is_slow_to_read
from ..outputs import record_of
from . import dialogs
from .controls import (
    WARNING_STYLE,
    button,
    chooser,
    form,
    format_orders,
    heatmap_chooser,
    on_entry,
    orders_field,
    paragraph,
    parse_orders,
    row,
)
from .dock import STROKE_DELAY_MS, Dock
from .key import Key

_REFERENCE_FILES = "Saved references (*.npz)"


class DistanceDock(Dock):
    decides_on_paint = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._saved: dict[str, Reference] = {}
        self._adopted: tuple = ()
        """The image and the heatmap's record that the controls stand for."""
        self.reference = chooser(
            "Reference",
            "A Labels layer painted on well-ordered pattern, or a saved reference.\n"
            "Paint unlike patterns with different labels.",
            self._references,
        )
        self.paint = button("Paint", "Make a reference layer on the image, and pick up the brush.")
        self.automatic = button(
            "Automatic",
            "Mark the best-ordered regions, and compute. Your own paint stays as it is.",
        )
        self.save = button("Save…", "Save this reference, to measure other images against it.")
        self.load = button(
            "Load…", "Use a reference saved from another image, of any magnification."
        )
        self.compute = button(
            "Compute", "Show how far each place is from looking like the reference."
        )
        self.keep = button(
            "Keep a copy", "Add a hidden copy of the heatmap that later runs leave alone."
        )
        self.live = widgets.CheckBox(
            value=True, text="Live", tooltip="Once there is a heatmap, update it as you paint."
        )
        self.method = heatmap_chooser()
        self.unpooled = paragraph(NO_POOLED_VECTORS, style=WARNING_STYLE)
        self.smoothing = widgets.FloatSlider(
            value=default_smoothing(self.method.value),
            max=2,
            step=0.05,
            label="Smoothing",
            tooltip="The width of a blur, in periods. The pooled map needs none;\n"
            "0.4 evens out the ripple of the paper's, and keeps single defects.",
        )
        self.smoothing.native.setToolTip(self.smoothing.tooltip)  # For its number, too.
        self.orders = orders_field()
        self.rescale = widgets.CheckBox(
            text="Scale from 0 to 1",
            tooltip="Stretch the values as the method's paper does.\n"
            "Leave it off to compare one image with another.",
        )
        self.classes = widgets.CheckBox(
            text="Show the nearest class",
            tooltip="With two or more labels painted,\n"
            "colour each pixel like the label it is closest to.",
        )
        self.key = Key(self)
        self._update_soon = self.timer(STROKE_DELAY_MS, self._update)
        self._follow_soon = self.timer(STROKE_DELAY_MS, self._follow)
        self._connect()
        self.fill(
            form(self.image),
            paragraph("1. Mark a region where the pattern is good.", style="font-weight: bold;"),
            row(self.paint, self.automatic),
            form(self.reference),
            row(self.save, self.load),
            self.unpooled,
            paragraph("2. Map what differs from it.", style="font-weight: bold;"),
            row(self.compute, self.keep, self.live),
            self.key.widget,
            form(self.method, self.smoothing, self.orders),
            self.rescale,
            self.classes,
        )

    def _connect(self) -> None:
        self.on(self.paint, lambda: self._make_reference(automatic=False))
        self.on(self.automatic, lambda: self._make_reference(automatic=True))
        self.on(self.save, self._save_reference)
        self.on(self.load, self._load_reference)
        self.on(self.compute, self._compute)
        self.on(self.keep, self._keep)
        self.on(self.reference, self._reference_changed)
        self.reference.native.activated.connect(self.guarded(self._remember))  # By the user only.
        self.on(self.live, self._schedule)
        self.on(self.method, self._method_changed)
        on_entry(self.orders, self._schedule)
        for control in (self.smoothing, self.rescale, self.classes):
            self.on(control, self._schedule)

    def refresh(self) -> None:
        state = self._state()
        is_new_image = state[:1] != self._adopted[:1]
        # While this dock is at work, the heatmap is its own, and the controls may be ahead of it.
        if self.has_image and (is_new_image or (state != self._adopted and not self.runner.busy)):
            self._adopt()
        self._adopted = state
        self.reference.reset_choices()
        self._follow_soon.start()
        self._enable()
        self.key.refresh()

    def paused(self) -> None:
        if not self.runner.busy:
            self._follow()

    def redraw(self) -> None:
        self.key.refresh()

    def _state(self) -> tuple:
        heatmap = self.output("heatmap")
        return self.has_image and self.image.value.unique_id, heatmap and dict(record_of(heatmap))

    def _adopt(self) -> None:
        """Show the settings of a heatmap from elsewhere, so that a stroke does not change them."""
        heatmap, reference = self.output("heatmap"), current_reference(self.glance())
        if isinstance(reference, Reference) and reference not in self._saved.values():
            self._saved[f"Saved reference {len(self._saved) + 1}"] = reference
        self.reference.reset_choices()
        if reference in self.reference.choices:
            self.reference.value = reference
        if heatmap is not None:
            record = record_of(heatmap)
            self.method.value = record["pooled"]
            self.smoothing.value = min(record["smoothing"], self.smoothing.max)
            self.orders.value = format_orders(record["orders"])
            self.rescale.value = record["range"] is not None
            self.classes.value = self.output("classes") is not None
        self._reference_changed()
        self._update_soon.stop()

    def _enable(self) -> None:
        reference = self.reference.value
        self.paint.enabled = self.automatic.enabled = self.load.enabled = self.has_image
        self.compute.enabled = self.has_image and reference is not None
        self.save.enabled = self.has_image and isinstance(reference, Labels)
        self.keep.enabled = self.output("heatmap") is not None
        self.orders.enabled = not isinstance(reference, Reference)
        self.method.enabled = not is_paper_only(reference)
        self.unpooled.visible = is_paper_only(reference)

    def _references(self, _: Any) -> list[tuple[str, Any]]:
        """Labels of the user's own, this image's reference layers, and saved references."""
        source = self.image.value and str(self.image.value.unique_id)
        layers = [
            (layer.name, layer)
            for layer in reversed(self.viewer.layers)
            if isinstance(layer, Labels)
            and record_of(layer).get("role", "reference") == "reference"
            and record_of(layer).get("source", source) == source
        ]
        return [*layers, *self._saved.items()]

    def _reference_changed(self) -> None:
        reference = self.reference.value
        if isinstance(reference, Reference):
            self.orders.value = format_orders(reference.orders)
        timer = self._update_soon if is_slow_to_read(reference) else self._follow_soon
        self.subscribe_to_paint(
            "paint", reference if isinstance(reference, Labels) else None, timer
        )
        if is_paper_only(reference):
            self.method.value = False
        self._enable()
        self._follow_soon.start()

    def _remember(self) -> None:
        """The other docks then use it too."""
        workspace = self.snapshot().workspace
        workspace.remember(self.reference.value)
        workspace.changed.emit()

    def _method_changed(self) -> None:
        self.smoothing.value = default_smoothing(self.method.value)
        self._schedule()

    def _schedule(self) -> None:
        if not self._update_soon.isActive():
            self._update_soon.start()

    def _is_live(self) -> bool:
        has_inputs = self.output("heatmap") is not None and self.reference.value is not None
        return self.live.value and has_inputs

    def _update(self) -> None:
        if self._is_live():
            self._compute(live=True)

    def _follow(self) -> None:
        """Showing or hiding a layer sends the signals of painting too, so compare the content."""
        if not self._is_live():
            return
        snapshot = self.glance()
        if self.reference.value is not current_reference(snapshot) or has_new_paint(snapshot):
            self._compute(live=True)
        elif is_out_of_date(snapshot, self.output("heatmap")):
            self._compute(live=True, reveal=False)
        else:
            self.withdraw_complaint()

    def _compute(self, live: bool = False, reveal: bool = True, outline: bool = False) -> None:
        snapshot = as_analysed(self.snapshot())
        reference = checked_reference(snapshot, self.reference.value)
        options = Options(
            parse_orders(self.orders.value),
            self.smoothing.value,
            self.rescale.value,
            self.classes.value,
            pooled=self.method.value,
            hide_rim=True,
        )

        def done(layers: list[Layer]) -> str:
            if not layers:
                return ""
            period = record_of(layers[0])["wavelength_px"]
            message = f"Period {snapshot.calibration.describe(period)}. "
            message += "Bright places differ from the reference."
            if outline:
                put_brush_down(self.viewer, snapshot.image)
                outline_reference(snapshot, reference, period)
                message += " Press Paint to edit it."
            if options.classes and len(layers) == 1:
                message += " Paint a second label to see classes."
            return message

        action = heatmap_action(snapshot, reference, options, live, reveal)
        self.runner.start(action, done, interrupt=not live)

    def _make_reference(self, automatic: bool) -> None:
        chosen = self.reference.value
        action = reference_action(
            self.snapshot(), automatic, chosen if automatic and isinstance(chosen, Labels) else None
        )

        def done(layer: Labels) -> str:
            self.reference.reset_choices()
            if layer in self.reference.choices:
                self.reference.value = layer
            if automatic:
                self._compute(outline=True)
                return ""
            if self.output("heatmap") is not None:
                return "Paint over good pattern. Hold Space to pan."
            return "Paint over a few periods of good pattern, then Compute."

        self.runner.start(action, done)

    def _keep(self) -> None:
        self.say(f"Kept as the hidden layer '{keep_heatmap(self.viewer, self.image.value).name}'.")

    def _save_reference(self) -> None:
        snapshot, orders = self.snapshot(), parse_orders(self.orders.value)
        suggestion = f"{safe_name(snapshot.image.name)}-reference.npz"
        if path := dialogs.file_to_save(
            self.native, "Save reference", suggestion, _REFERENCE_FILES
        ):
            action = save_action(snapshot, self.reference.value, orders, path)
            self.runner.start(action, lambda _: f"Saved {path}", lasting=True)

    def _load_reference(self) -> None:
        if path := dialogs.file_to_open(self.native, "Load reference", _REFERENCE_FILES):
            self._saved[f"File: {path.name}"] = reference = load_reference(path)
            self.reference.reset_choices()
            self.reference.value = reference
            self._remember()
            self.say(f"Loaded {len(reference.vectors):,} reference pixels.")
