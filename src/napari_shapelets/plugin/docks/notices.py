"""What a user should know before quoting a result: its caveats, and what was left out."""

from collections.abc import Callable
from functools import partial

from ...analysis.digits import significant
from ...analysis.result import Analysis, rivals_of
from ..actions.painting import mask_action
from ..actions.wavelength import choose_wavelength
from ..findings import Findings
from .controls import WARNING_STYLE, button, column, paragraph, row
from .dock import Dock

_MOST_RIVALS = 2
EDIT_MASK_TOOLTIP = (
    "Show the pixels that are left out, such as the info bar, as a layer.\n"
    "Paint to leave out more, erase to include; delete it to go back to automatic."
)


def edit_mask(dock: Dock) -> None:
    snapshot = dock.snapshot()
    note = "Painted pixels are left out. Erase the paint to include them."
    if len(snapshot.shape) > 2:
        note += " Your edits apply to every frame."
    dock.runner.start(mask_action(snapshot), lambda _: note)


class Notices:
    def __init__(self, dock: Dock, analyze: Callable[[], None]) -> None:
        self._dock, self._analyze = dock, analyze
        self._offers: list[float | None] = []
        """For each button, a period in pixels, or None for the measured one."""
        self.caveats = paragraph(tooltip="Reasons to doubt this result.", style=WARNING_STYLE)
        self.periods = [
            button("", "Analyze again with this period.") for _ in range(_MOST_RIVALS + 1)
        ]
        self.left_out = paragraph(tooltip="Info bars, lettering, dust and the like, tinted red.")
        self.edit_mask = button("Edit mask", EDIT_MASK_TOOLTIP)
        self.edit_mask.max_width = 90
        self._periods = row(*self.periods)
        self.widget = column(self.caveats, self._periods)
        self.mask_row = row(self.left_out, self.edit_mask)
        for index, control in enumerate(self.periods):
            dock.on(control, partial(self._use_period, index))
        dock.on(self.edit_mask, partial(edit_mask, dock))

    def display(self, findings: Findings | None, frame: Analysis | None) -> None:
        self.widget.visible = self.mask_row.visible = False
        if findings is None or frame is None:
            return
        caveats = findings.found.caveats
        self.caveats.value = "\n".join(f"• {each}" if caveats[1:] else each for each in caveats)
        self.caveats.visible = bool(self.caveats.value)
        calibration = findings.inputs.calibration
        size = calibration.size if calibration.unit else 1
        offers: dict[float | None, str] = {
            rival / size: f"Use {significant(rival)} {frame.unit}"
            for rival in rivals_of(frame)[:_MOST_RIVALS]
        }
        if findings.inputs.wavelength is not None:
            offers[None] = "Use the measured period"
        self._offers = list(offers)
        for index, control in enumerate(self.periods):
            control.visible = index < len(offers)
        for control, text in zip(self.periods, offers.values(), strict=False):
            control.text = text
        self._periods.visible = bool(offers)
        self.widget.visible = bool(offers or self.caveats.value)
        share = 1 - frame.mask.mean()
        amount = "Nothing" if share == 0 else "Under 1%" if share < 0.01 else f"{share:.0%}"
        self.left_out.value = (
            f"{amount} is left out{', as edited' if findings.inputs.mask else ''}."
        )
        self.mask_row.visible = True

    def _use_period(self, index: int) -> None:
        choose_wavelength(self._dock.snapshot(), self._offers[index])
        self._analyze()
