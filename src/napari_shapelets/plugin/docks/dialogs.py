"""Questions to the user. Each gives None or False if they back out."""

from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtGui import QPixmap
from qtpy.QtWidgets import QFileDialog, QLabel, QMessageBox, QScrollArea, QTabWidget, QWidget

# In pixels: it fits a laptop's screen.
_PICTURE_WIDTH, _WINDOW_HEIGHT = 960, 640


def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", kinds)
    return Path(name) if name else None


def file_to_save(parent: QWidget, title: str, suggestion: str, kinds: str) -> Path | None:
    """A path that is free, or that the user has agreed to overwrite."""
    name, _ = QFileDialog.getSaveFileName(parent, title, suggestion, kinds)
    suffix = Path(suggestion).suffix
    if not name or name.lower().endswith(suffix):
        return Path(name) if name else None
    path = Path(name + suffix)  # The dialog has asked about another name than this.
    return path if not path.exists() or may_overwrite(parent, path) else None


def folder(parent: QWidget, title: str, start: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(start))
    return Path(name) if name else None


def may_overwrite(parent: QWidget, path: Path) -> bool:
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "Replace?", "", buttons.Yes | buttons.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{path} already exists. Replace it?")
    box.setDefaultButton(buttons.No)
    return box.exec() == buttons.Yes


def show_pictures(parent: QWidget, paths: list[Path]) -> None:
    """In a window of their own, a tab for each."""
    tabs = QTabWidget(parent)
    tabs.setWindowFlag(Qt.WindowType.Window)
    tabs.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    ratio, smooth = tabs.devicePixelRatioF(), Qt.TransformationMode.SmoothTransformation
    for path in paths:
        label, page = QLabel(f"Cannot show {path.name}."), QScrollArea()
        if not (picture := QPixmap(str(path))).isNull():
            picture = picture.scaledToWidth(round(_PICTURE_WIDTH * ratio), smooth)
            picture.setDevicePixelRatio(ratio)
            label.setPixmap(picture)
        page.setWidget(label)
        tabs.addTab(page, path.stem.replace("_", " ").capitalize())
        tabs.setWindowTitle(str(path.parent))
    tabs.resize(_PICTURE_WIDTH + 40, _WINDOW_HEIGHT)
    tabs.show()
