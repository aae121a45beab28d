"""The Analyze pattern dock."""

from pathlib import Path
from typing import Any

import numpy as np
from magicgui import widgets
from qtpy.QtGui import QGuiApplication
from qtpy.QtWidgets import QTabWidget

from ...analysis.result import Analysis
from ...batch.records import safe_name
from ...batch.settings import Settings
from ...io.atomic import replacing
from ...io.export import FILES, export_results, summary_table
from ...io.tables import table_text, write_table
from ...plots.statistics import draw_over_time
from ...structure.grains import DEFAULT_MISORIENTATION
from ...structure.lattices import LATTICES
from ...utils.errors import InputError
from ..actions.action import Action
from ..actions.analysis import VIEWS, analysis_action, analysis_of, show_view
from ..actions.painting import current_reference
from ..geometry import frame_on_screen
from ..outputs import record_of
from . import dialogs
from .batch import BatchPanel
from .calibration import FileSizeOffer
from .controls import Plot, button, chooser, embedded, form, paragraph, row
from .dock import Dock
from .results import PLOTS, SummaryTable, draw_key, plot_choices

_SETTLE_MS = 30


class AnalysisDock(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.result: Analysis | None = None
        self.analyze = button("Analyze", "Find the pattern, its order, its grains and its defects.")
        self.analyze.max_width = 80  # The image's name needs the room.
        self.headline = paragraph(
            tooltip="The answer in one line.", style="font-size: 15px; font-weight: bold;"
        )
        self.view = chooser("Show", "Which of the result's layers are visible.", list(VIEWS))
        self.key = Plot(self.viewer, 46, "What the colours and symbols stand for.")
        self.table = SummaryTable()
        self.copy = button("Copy", "Copy the figures, to paste into a spreadsheet.")
        self.save = button("Save CSV…", "Save the figures, with a row for each frame.")
        self.export = button("Export results…", "Save the maps, the tables and a one-page report.")
        self.plot_kind = chooser("Plot", "Which plot to draw.", lambda _: plot_choices(self.result))
        self.plot = Plot(self.viewer, 215, "From the area clear of the edges and the mask.")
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
            tooltip="Regions turned by more than this are separate grains. Try 15 for\n"
            "stripes that curve.",
        )
        self.batch = BatchPanel(self, self._settings)
        self.file_size = FileSizeOffer(self, self._analyze)
        self._reread = self.timer(_SETTLE_MS, self._read_result)

        self.on(self.analyze, self._analyze)
        self.on(self.view, self._show_view)
        self.on(self.plot_kind, self.redraw)
        self.on(self.copy, self._copy)
        self.on(self.save, self._save)
        self.on(self.export, self._export)
        self._findings = form(self.headline, form(self.view), self.key.widget, labels=False)
        self.fill(
            form(row(self.image, self.analyze, label="Image")),
            self.file_size.button,
            self._findings,
            self._tabs(),
            stretch=False,
        )
        self.subscribe("frames", (self.viewer.dims.events.point, self._schedule))

    def _tabs(self) -> widgets.Container:
        about = (
            "Press Analyze after a change. The wavelength, the pixel size and the mask are set in "
            "the Wavelength dock; the reference, in Response distance."
        )
        self._actions = row(self.copy, self.save, self.export)
        self._pages = {
            "Summary": form(embedded(self.table), self._actions, labels=False),
            "Plots": form(form(self.plot_kind), self.plot.widget, labels=False),
            "Options": form(
                form(self.pattern, self.misorientation), paragraph(about), labels=False
            ),
            "Batch": self.batch.widget,
        }
        self.tabs = QTabWidget()
        for name, page in self._pages.items():
            page.margins = (4, 6, 4, 4)
            if name != "Summary":
                page.native.layout().addStretch()
            self.tabs.addTab(page.native, name)
        self.tabs.currentChanged.connect(self.guarded(self.redraw))
        return embedded(self.tabs)

    def refresh(self) -> None:
        self.analyze.enabled = self.has_image
        points = self.output("defects")
        self.subscribe("points", *([(points.events.data, self._schedule)] if points else []))
        self.subscribe_to_paint("mask", self.output("mask"), self._reread)
        self.file_size.refresh()
        self._schedule()

    def redraw(self) -> None:
        frame = self._frame()
        self._findings.visible = self._actions.enabled = frame is not None
        self.table.display(frame)
        roles = VIEWS[self.view.value]
        self.key.canvas.setFixedHeight(96 if "orientation" in roles else 46)
        with self.key.drawing() as (figure, theme):
            if frame is not None:
                self.headline.value = frame.headline
                draw_key(figure, theme, roles, frame.pattern)
        if self.tabs.currentWidget() is not self._pages["Plots"].native:
            return
        with self.plot.drawing() as (figure, theme):
            if frame is not None and self.plot_kind.value in PLOTS:
                PLOTS[self.plot_kind.value](figure.subplots(), theme, frame)
            elif self.result is not None:
                draw_over_time(figure.subplots(), theme, self.result, self.plot_kind.value)

    def _frame(self) -> Analysis | None:
        """The result for the frame on screen."""
        if (
            self.result is None
            or not self.has_image
            or self.result.mask.ndim != self.image.value.ndim
        ):
            return None
        if self.result.mask.ndim == 2:
            return self.result
        place = frame_on_screen(self.viewer, self.image.value)
        return self.result.frame(
            int(np.ravel_multi_index(place, self.result.mask.shape[:-2], "clip"))
        )

    def _schedule(self) -> None:
        self._reread.start()

    def _read_result(self) -> None:
        self.result = None
        if self.has_image and self.workspace is not None and self.workspace.analysis is not None:
            try:
                self.result = analysis_of(self.viewer, self.image.value)
            except InputError as error:
                self.say(str(error), "warning")
        self.plot_kind.reset_choices()
        self.redraw()

    def _settings(self) -> Settings:
        return Settings(
            pattern=self.pattern.value or None, misorientation=self.misorientation.value
        )

    def _analyze(self) -> None:
        snapshot, settings = self.snapshot(), self._settings()
        action = analysis_action(
            snapshot,
            current_reference(snapshot),
            settings.pattern,
            settings.misorientation,
            self.view.value,
        )

        points = self.output("defects")
        edited = points is not None and record_of(points)["edited"]

        def done(_: Any) -> str:
            self._read_result()
            if edited:
                return f"Counted afresh. Your edited points are in the hidden '{points.name}'."
            if self.file_size.button.visible:
                return "For nm and µm², use the file's pixel size, above."
            if snapshot.calibration.unit is None:
                return "For nm and µm², set the pixel size in the Wavelength dock."
            return "Add or delete points in the Defects layer, and the figures follow."

        self.runner.start(action, done)

    def _show_view(self) -> None:
        show_view(self.snapshot(), self.view.value)
        self.redraw()

    def _copy(self) -> None:
        table = summary_table(analysis_of(self.viewer, self.image.value))
        QGuiApplication.clipboard().setText(table_text(table, "\t"))
        self.say("Copied. Paste it into a spreadsheet.")

    def _save(self) -> None:
        table = summary_table(analysis_of(self.viewer, self.image.value))
        suggestion = f"{safe_name(self.image.value.name)}-summary.csv"
        if path := dialogs.file_to_save(self.native, "Save the summary", suggestion, "CSV (*.csv)"):
            with replacing(path) as staging:
                write_table(table, staging)
            self.say(f"Saved {path}")

    def _export(self) -> None:
        image = self.image.value
        result, data, title = analysis_of(self.viewer, image), image.data, image.name
        beside = Path(image.source.path or "").parent
        parent = dialogs.folder(self.native, "Where should the folder of results go?", beside)
        if parent is None:
            return
        folder = parent / f"{safe_name(title)}-results"
        taken = any((folder / name).exists() for name in FILES)
        if taken and not dialogs.may_overwrite(self.native, folder):
            return
        notes = {"file": image.source.path}
        export: Action = Action(
            lambda _: export_results(
                result, data, folder, title=title, notes=notes, overwrite=taken
            ),
            list,
        )
        self.runner.start(export, lambda _: f"Exported to {folder}")
