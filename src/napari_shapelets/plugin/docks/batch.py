"""Controls that analyse a folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from magicgui import widgets
from magicgui.types import FileDialogMode

from ...batch.run import Batch
from ...batch.settings import Settings
from ...io.references import load_reference
from ...utils.errors import InputError, warn
from ...utils.tasks import Progress
from ...utils.units import parse_length, parse_pixel_size
from ..actions.action import Action
from .controls import button, form
from .dock import Dock


class BatchPanel:
    def __init__(self, dock: Dock, shared_settings: Callable[[], Settings]) -> None:
        self._dock, self._shared_settings = dock, shared_settings
        self.source = _path_field(
            "Images", "d", "A folder of micrographs. Subfolders are searched too."
        )
        self.out = _path_field("Results", "d", "A folder for summary.csv and each image's export.")
        self.reference = _path_field(
            "Reference", "r", "A saved reference for all the heatmaps.", "automatic"
        )
        self.wavelength = _text_field(
            "Wavelength", "For every image: in pixels, or with a unit as in 39 nm.", "measured"
        )
        self.pixel_size = _text_field(
            "Pixel size", "For every image: in nm, or with a unit.", "from each file"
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
        fields = (
            self.source,
            self.out,
            self.reference,
            self.wavelength,
            self.pixel_size,
            self.channel,
        )
        self.widget = form(form(*fields), self.level, self.run, labels=False)
        self.widget.native.layout().addStretch()
        dock.on(self.run, self._run)

    def _run(self) -> None:
        source, out = _path_in(self.source), _path_in(self.out)
        if source is None or out is None:
            raise InputError("Choose a folder of images, and a folder for the results.")
        settings = self._settings()

        def compute(progress: Progress) -> str:
            batch = Batch.plan([source], out, settings)
            outcomes = batch.run(progress=progress)
            if failed := [outcome for outcome in outcomes if outcome.error]:
                warn(f"{failed[0].source.name} failed: {failed[0].error}")
            return batch.describe(outcomes)

        self._dock.say("Analysing the folder. If you cancel, the next run goes on from there.")
        self._dock.runner.start(Action(compute, str), str)

    def _settings(self) -> Settings:
        reference = _path_in(self.reference)
        wavelength, size = self.wavelength.value.strip(), self.pixel_size.value.strip()
        length, unit = parse_length(wavelength, "px") if wavelength else (None, "px")
        return replace(
            self._shared_settings(),
            reference=None if reference is None else load_reference(reference),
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
