import pytest
from driving import PLUGIN, settle
from films import dislocated
from napari.components import ViewerModel
from npe2 import PluginManager


@pytest.fixture
def plugins():
    manager = PluginManager.instance()
    manager.discover()
    return manager


@pytest.fixture
def model(plugins):
    """A viewer with no window, which is all that the console functions need."""
    return ViewerModel()


@pytest.fixture
def viewer(make_napari_viewer, plugins):
    viewer = make_napari_viewer(show=True)
    viewer.window.resize(1366, 720)
    return viewer


@pytest.fixture
def image(viewer):
    return viewer.add_image(dislocated(), name="film")


@pytest.fixture
def open_dock(viewer, qtbot):
    docks = []

    def open_dock(name):
        docks.append(viewer.window.add_plugin_dock_widget(PLUGIN, name)[1])
        settle(qtbot, docks[-1])
        return docks[-1]

    yield open_dock
    for dock in docks:
        dock.stop_listening()
        qtbot.waitUntil(lambda dock=dock: not dock.runner.busy, timeout=60_000)
