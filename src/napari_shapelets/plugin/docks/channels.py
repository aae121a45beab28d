"""Controls for AFM files: the channel, and levelling."""

from napari.layers import Image

from ..actions.channels import channel_action, level_action
from ..reader import METADATA_KEY
from .controls import button, chooser, form
from .dock import Dock


class ChannelPanel:
    def __init__(self, dock: Dock) -> None:
        self._dock = dock
        self.channel = chooser(
            "Channel",
            "The file holds several images. Choosing one opens it as a layer.",
            lambda _: self._file().get("channels", ()),
        )
        self.level = button(
            "Level scan lines",
            "For a raw AFM scan: add a copy with each line's offset and tilt removed.",
        )
        self.widget = form(self.channel)
        self.channel.native.activated.connect(dock.guarded(self._open))  # The user's choices only.
        dock.on(self.level, self._level)

    def refresh(self) -> None:
        self.level.enabled = self._dock.has_image
        self.channel.reset_choices()
        self.widget.visible = len(self.channel.choices) > 1
        if "channel" in self._file():
            self.channel.value = self._file()["channel"]

    def _file(self) -> dict:
        return self._dock.image.value.metadata.get(METADATA_KEY, {}) if self._dock.has_image else {}

    def _open(self) -> None:
        self._dock.runner.start(
            channel_action(self._dock.snapshot(), self.channel.value), self._use
        )

    def _level(self) -> None:
        self._dock.runner.start(level_action(self._dock.snapshot()), self._use)

    def _use(self, image: Image) -> str:
        self._dock.image.value = image
        return ""
