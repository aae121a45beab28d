"""The Analyze pattern dock."""

from pathlib import Path
from typing import Any

from magicgui import widgets
from napari.layers import Image
from qtpy.QtGui import QGuiApplication

from ...analysis.result import Analysis
from ...batch.records import safe_name
from ...batch.settings import Settings
from ...io.atomic import replacing
from ...io.export import FILES, export_results, summary_table
from ...io.tables import table_text, write_table
from ...plots.panels import PLOTS
from ...plots.statistics import draw_over_time
from ...plots.theme import remark
from ...structure.grains import DEFAULT_MISORIENTATION
from ...structure.lattices import LATTICES
from ...utils.errors import collected_warnings, warn
from ...utils.tasks import Progress
from ..actions.action import Action
from ..actions.analysis import Request, analysis_action, analysis_of
from ..actions.opening import opening_action, path_of
from ..actions.painting import current_reference
from ..actions.renewal import heatmap_options
from ..actions.views import DEFAULT_VIEW
from ..findings import Findings
from ..inputs import describe_changes
from . import dialogs
from .batch import BatchPanel
from .calibration import FileSizeOffer
from .controls import (
    WARNING_STYLE,
    Plot,
    Tabs,
    button,
    chooser,
    column,
    embedded,
    form,
    labelled,
    paragraph,
    renew_choices,
    row,
)
from .dock import Dock
from .notices import Notices
from .panels import PanelSaver
from .results import SummaryTable, plot_choices
from .review import ReviewPanel
from .views import ViewPanel

_SETTLE_MS = 30
_HEADLINE_STYLE = "font-size: 14px; font-weight: bold;"
_FADED = "color: #8a8a8a;"
_PLOT_HEIGHT = 190


class AnalysisDock(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._adopted: Findings | None = None
        self._displayed: tuple = ()
        self.analyze = button("Analyze", "Find the pattern, its order, its grains and its defects.")
        self.analyze.max_width = 80  # The image's name needs the room.
        self.headline = paragraph(tooltip="The answer in one line.", style=_HEADLINE_STYLE)
        self.out_of_date = paragraph(style=WARNING_STYLE)
        self.notices = Notices(self, self._analyze)
        self.views = ViewPanel(self)
        self.view = self.views.view
        self.table = SummaryTable()
        self.copy = button("Copy", "Copy the measurements, to paste into a spreadsheet.")
        self.save = button("Save CSV…", "Save the measurements, with a row for each frame.")
        self.export = button("Export results…", "Save the maps, the tables and a one-page report.")
        self.review = ReviewPanel(self)
        self.plot_kind = chooser(
            "Plot", "Which plot to draw.", lambda _: plot_choices(self.result, self.frame_result())
        )
        self.plot = Plot(
            self.viewer, _PLOT_HEIGHT, "From the area clear of the edges and the mask."
        )
        self.pattern = chooser(
            "Pattern",
            "Leave it to be recognised, or treat the whole film as one lattice.",
            [("automatic", ""), *((name, name) for name in LATTICES)],
        )
        self.misorientation = widgets.FloatSpinBox(
            value=DEFAULT_MISORIENTATION,
            min=0.5,
            max=90,
            step=1,
            label="Misorientation (°)",
            tooltip="Regions turned by more than this are separate grains.",
        )
        self.panels = PanelSaver(self, self._as_on_screen, self.frame_index)
        self.batch = BatchPanel(self, self._settings)
        self.file_size = FileSizeOffer(self, self._analyze)
        self._display_soon = self.timer(_SETTLE_MS, self._display)

        self.on(self.analyze, self._analyze)
        self.on(self.plot_kind, self._draw_plot)
        self.on(self.view, lambda: self.panels.offer(self.view.value))
        self.on(self.copy, self._copy)
        self.on(self.save, self._save)
        self.on(self.export, self._export)
        for option in (self.pattern, self.misorientation):
            self.on(option, self._schedule)
        self._findings = column(
            self.headline, self.out_of_date, self.notices.widget, self.views.widget
        )
        self.fill(
            labelled(self.image, self.analyze),
            self.file_size.button,
            self._findings,
            self._tabs(),
            stretch=False,
        )
        self._findings.visible = False
        self.subscribe("frames", (self.viewer.dims.events.point, self._schedule))

    @property
    def result(self) -> Analysis | None:
        """The one on screen, with its corrections. It may be out of date."""
        return self.findings.corrected if self.findings else None

    def open_with_results(self, path: Path, settings: Settings) -> None:
        """Open a file as a batch read it, and analyse it as the batch did."""

        def opened(image: Image) -> str:
            self.reset_choices()
            self.image.value = image
            self.present()
            self._adopted = self.findings
            self.pattern.value = settings.pattern or ""
            self.misorientation.value = settings.misorientation
            if settings.reference is not None:
                self.snapshot().workspace.remember(settings.reference)
            self.show_tab("Summary")
            self._analyze()
            return f"Analysing {path.name}."

        self.runner.start(opening_action(self.viewer, path, settings), opened)

    def show_tab(self, name: str) -> None:
        self.tabs.setCurrentWidget(self._pages[name].native)

    def refresh(self) -> None:
        self.analyze.enabled = self.has_image
        self.file_size.refresh()
        self.views.refresh()
        self.review.refresh()
        self._schedule()

    def paused(self) -> None:
        self._display()

    def redraw(self) -> None:
        self.views.key.refresh()
        self._draw_plot()

    def _tabs(self) -> widgets.Container:
        about = (
            "The period and the pixel size are set in the Wavelength dock; the reference, in "
            "Response distance."
        )
        self._actions = row(self.copy, self.save, self.export)
        self._pages = {
            "Summary": column(embedded(self.table), self.notices.mask_row, self._actions),
            "Defects": self.review.widget,
            "Plots": column(form(self.plot_kind), self.plot.widget),
            "Figure": self.panels.widget,
            "Options": column(form(self.pattern, self.misorientation), paragraph(about)),
            "Batch": self.batch.widget,
        }
        for name in ("Defects", "Plots", "Options"):
            self._pages[name].native.layout().addStretch()
        self.tabs = Tabs(self._pages)
        self.tabs.currentChanged.connect(self.guarded(self._tab_changed))
        return embedded(self.tabs)

    def _is_on(self, tab: str) -> bool:
        return self.tabs.currentWidget() is self._pages[tab].native

    def _tab_changed(self) -> None:
        # The heatmap would hide the dots by which a defect is judged.
        if self._is_on("Defects") and self.view.value == DEFAULT_VIEW and self.findings:
            self.view.value = "Defects"
        self._display()

    def _schedule(self) -> None:
        self._display_soon.start()

    def _display(self) -> None:
        findings, frame = self.findings, self.frame_result()
        if findings is not None and findings is not self._adopted:
            self._adopted = findings
            self.pattern.value = findings.record["imposed_pattern"] or ""
            self.misorientation.value = findings.record["misorientation"]
        changes = self._changes()
        self._findings.visible = frame is not None and not self._is_on("Batch")
        self._actions.enabled = self.panels.widget.enabled = frame is not None and not changes
        self.table.setStyleSheet(f"QTableView {{ {_FADED} }}" if changes else "")
        self.headline.native.setStyleSheet(_HEADLINE_STYLE + (_FADED if changes else ""))
        self.out_of_date.visible = bool(changes)
        self.out_of_date.value = (
            f"Out of date. {describe_changes(changes)}: press Analyze." if changes else ""
        )
        wanted = self.result, self.frame_index(), self.tabs.currentIndex()
        if wanted == self._displayed:
            return
        self._displayed = wanted
        note = "(edited)" if frame is not None and frame.settings["defects_edited"] else ""
        self.headline.value = "" if frame is None else f"{frame.headline} {note}".strip()
        self.table.display(frame, note)
        self.notices.display(findings, frame)
        renew_choices(self.plot_kind)
        if self._is_on("Figure"):
            self.panels.refresh(self.result)
        self.redraw()

    def _changes(self) -> list[str]:
        """The names of the inputs that are no longer those of the result."""
        if (findings := self.findings) is None:
            return []
        changes, record = self.glance().inputs.changes_since(findings.inputs), findings.record
        if (self.pattern.value or None) != record["imposed_pattern"]:
            changes.append("pattern")
        # The box rounds a value from the console, and keeps it in its range.
        held = min(max(record["misorientation"], self.misorientation.min), self.misorientation.max)
        if abs(self.misorientation.value - held) > 10.0 ** -self.misorientation.native.decimals():
            changes.append("misorientation")
        return changes

    def _draw_plot(self) -> None:
        if not self._is_on("Plots"):
            return
        frame, kind = self.frame_result(), self.plot_kind.value
        with self.plot.drawing() as (figure, theme):
            axes = figure.subplots()
            if frame is None or self.result is None or kind is None:
                axes.set_axis_off()
                remark(axes, theme, "Press Analyze first." if frame is None else "Nothing to plot.")
            elif kind in PLOTS:
                PLOTS[kind].draw(axes, theme, frame)
            else:
                draw_over_time(axes, theme, self.result, kind)

    def _settings(self) -> Settings:
        return Settings(
            pattern=self.pattern.value or None, misorientation=self.misorientation.value
        )

    def _analyze(self) -> None:
        snapshot, settings = self.snapshot(), self._settings()
        request = Request(
            settings.pattern, settings.misorientation, heatmap_options(snapshot), self.views.wanted
        )

        def done(_: Any) -> str:
            self._display()
            if snapshot.workspace.corrections.current:
                return "Your corrections to the defects are carried over."
            if self.file_size.button.visible:
                return "For nm and µm², use the file's pixel size, above."
            if snapshot.calibration.unit is None:
                return "For nm and µm², set the pixel size in the Wavelength dock."
            return ""

        self.runner.start(analysis_action(snapshot, current_reference(snapshot), request), done)

    def _as_on_screen(self) -> Analysis:
        return analysis_of(self.viewer, self.image.value)

    def _copy(self) -> None:
        table = summary_table(self._as_on_screen())
        QGuiApplication.clipboard().setText(table_text(table, "\t"))
        self.say("Copied. Paste it into a spreadsheet.")

    def _save(self) -> None:
        image = self.image.value
        table = summary_table(self._as_on_screen())
        suggestion = str(self._beside(image) / f"{safe_name(image.name)}-summary.csv")
        if path := dialogs.file_to_save(self.native, "Save the summary", suggestion, "CSV (*.csv)"):
            with replacing(path) as staging:
                write_table(table, staging)
            self.say(f"Saved {path}")

    def _export(self) -> None:
        image = self.image.value
        question = "Where should the folder of results go?"
        if (parent := dialogs.folder(self.native, question, self._beside(image))) is None:
            return
        data, title, path = image.data, image.name, path_of(image)
        folder = parent / f"{safe_name(title)}-results"
        taken = any((folder / name).exists() for name in FILES)
        if taken and not dialogs.may_overwrite(self.native, folder):
            return
        notes = {"file": path and str(path)}
        with collected_warnings() as doubts:
            result = self._as_on_screen()

        def export(_: Progress) -> None:
            for doubt in doubts:
                warn(doubt)
            export_results(result, data, folder, title=title, notes=notes, overwrite=taken)

        self.runner.start(Action(export, str), lambda _: f"Exported to {folder}", lasting=True)

    def _beside(self, image: Image) -> Path:
        return (path_of(image) or Path()).parent
