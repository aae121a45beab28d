"""Controls that analyse a folder, and list what came of it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from magicgui import widgets
from magicgui.types import FileDialogMode
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices

from ...batch.run import Batch, Run
from ...batch.samples import listed
from ...batch.settings import Settings
from ...io.folders import written_files
from ...io.references import load_reference
from ...shapelets.reference import Reference
from ...utils.errors import InputError, warn
from ...utils.tasks import Progress
from ...utils.units import parse_length, parse_pixel_size
from ..actions.action import Action
from ..samples import write_example
from . import dialogs
from .batch_table import BatchTable
from .controls import button, column, embedded, form, paragraph, row

_WELCOME = "To compare samples, put the images of each in a subfolder of its own."


class BatchPanel:
    def __init__(self, dock: Any, shared_settings: Callable[[], Settings]) -> None:
        self._dock, self._shared_settings = dock, shared_settings
        self._last: Run | None = None
        self.source = _path_field(
            "Images", "d", "A folder of micrographs. Each of its subfolders is a group."
        )
        self.out = _path_field(
            "Results", "d", "A folder for summary.csv and each image's export.", "beside the images"
        )
        self.samples = _path_field(
            "Samples",
            "r",
            "A CSV or Excel sheet that gives each image a group,\n"
            "or a number such as its annealing time.",
            "by subfolder",
        )
        self.against = _text_field(
            "Against",
            'The heading of the number to plot against, or "group".',
            "the sheet's number",
        )
        self.reference = _path_field(
            "Reference", "r", "A saved reference for all the heatmaps.", "automatic"
        )
        self.wavelength = _text_field(
            "Period", "For every image: in pixels, or with a unit as in 39 nm.", "measured"
        )
        self.pixel_size = _text_field(
            "Pixel size", "In nm, or with a unit. It overrides the files' own.", "from each file"
        )
        self.channel = _text_field(
            "Channel", "The channel to take from files that hold several.", "height, or the first"
        )
        self.level = widgets.CheckBox(
            text="Level AFM scan lines", tooltip="Remove each scan line's offset and tilt first."
        )
        self.run = button(
            "Analyze folder", "Analyse each image that is new or has changed since the last run."
        )
        self.more = widgets.CheckBox(text="More options", tooltip="Show the rarer options.")
        self.comparison = button("Comparison", "Open the plots that compare the groups.")
        self.folder = button("Open folder", "Show the results: tables, plots and contact sheet.")
        self.table = BatchTable()
        self.example = button(
            "Make an example", "Simulate two samples in a temporary folder, to try a batch on."
        )
        self._welcome = column(paragraph(_WELCOME), self.example)
        rarer = self.against, self.reference, self.wavelength, self.pixel_size, self.channel
        self._rarer = column(form(*rarer), self.level)
        self._findings = column(embedded(self.table), row(self.comparison, self.folder))
        self.widget = column(
            form(self.source, self.out, self.samples),
            self._rarer,
            row(self.more, self.run),
            self._welcome,
            self._findings,
        )
        self.widget.native.layout().setStretchFactor(self._findings.native, 100)
        self.widget.native.layout().addStretch(1)
        self._rarer.visible = self._findings.visible = False
        dock.on(self.more, lambda: self._rarer.native.setVisible(self.more.value))
        self.table.chosen.connect(
            lambda folder, note: dock.guarded(lambda: self._open(folder, note))()
        )
        self.table.noted.connect(dock.say)
        dock.on(self.run, self._run)
        dock.on(self.example, self._make_example)
        dock.on(self.comparison, self._show_comparison)
        dock.on(self.folder, self._show_folder)
        # Opening an image would interrupt a run.
        dock.runner.busy_changed.connect(self.table.setDisabled)

    def _make_example(self) -> None:
        def compute(progress: Progress) -> Path:
            return write_example(Path(mkdtemp(prefix="napari-shapelets-"), "films"), progress)

        def show(folder: Path) -> str:
            self.source.value = folder
            return "Two samples are ready, of three images each. Press Analyze folder."

        self._dock.runner.start(Action(compute, show), str, lasting=True)

    def _run(self) -> None:
        if (source := _path_in(self.source)) is None:
            raise InputError("Choose a folder of images.")
        out = _path_in(self.out) or Path(f"{source.resolve()}-results")
        settings = self._settings()
        grouping = _path_in(self.samples), self.against.value.strip() or None

        def compute(progress: Progress) -> Run:
            run = Batch.plan([source], out, settings, *grouping).run(progress=progress)
            if failed := [outcome.source.name for outcome in run.outcomes if outcome.error]:
                warn(f"{listed(failed)} failed.")
            return run

        self._dock.say("Analysing the folder. If you cancel, the next run goes on from there.")
        self._dock.runner.start(Action(compute, self._display), str, lasting=True)

    def _display(self, run: Run) -> str:
        self._last = run
        self.table.display(run)
        self.comparison.enabled = run.comparison is not None
        self._welcome.visible, self._findings.visible = False, True
        return f"{run.tally()}. Click a row for its note; double-click to open it."

    def _open(self, folder: str, note: str) -> None:
        """With the settings that its row came from, whatever the fields say now."""
        if not folder or self._last is None:
            raise InputError(note)
        record = self._last.results.records[folder]
        reference = self._reference() if record.settings.get("reference") else None
        settings = Settings.from_record(record.settings, reference)
        self._dock.open_with_results(Path(record.source), settings)

    def _show_comparison(self) -> None:
        if self._last is not None and (folder := self._last.comparison) is not None:
            names = [name for name in written_files(folder).values() if name.endswith(".png")]
            dialogs.show_pictures(self._dock.native, [folder / name for name in names])

    def _show_folder(self) -> None:
        if self._last is not None:
            folder = self._last.results.summary.parent
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
                self._dock.say(f"The results are in {folder}")

    def _reference(self) -> Reference | None:
        path = _path_in(self.reference)
        return None if path is None else load_reference(path)

    def _settings(self) -> Settings:
        wavelength, size = self.wavelength.value.strip(), self.pixel_size.value.strip()
        length, unit = parse_length(wavelength, "px") if wavelength else (None, "px")
        return replace(
            self._shared_settings(),
            reference=self._reference(),
            wavelength=length,
            wavelength_unit=unit,
            pixel_size=parse_pixel_size(size) if size else None,
            channel=self.channel.value.strip() or None,
            level=self.level.value,
        )


def _path_field(label: str, mode: str, tooltip: str, placeholder: str = "") -> widgets.FileEdit:
    field = widgets.FileEdit(label=label, mode=FileDialogMode(mode), tooltip=tooltip)
    field.choose_btn.text = "…"
    field.line_edit.tooltip = field.choose_btn.tooltip = tooltip
    field.line_edit.native.setPlaceholderText(placeholder)
    return field


def _text_field(label: str, tooltip: str, placeholder: str) -> widgets.LineEdit:
    field = widgets.LineEdit(label=label, tooltip=tooltip)
    field.native.setPlaceholderText(placeholder)
    return field


def _path_in(field: widgets.FileEdit) -> Path | None:
    """None if it is blank, which the field itself would give as the current folder."""
    text = field.line_edit.value.strip()
    return Path(text).expanduser() if text else None
