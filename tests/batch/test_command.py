import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from films import painted
from PIL import Image

import napari_shapelets as ns
from napari_shapelets.cli import main


def run_without_display(*arguments, first=""):
    script = f"import sys; {first}\nfrom napari_shapelets.cli import main; sys.exit(main())"
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    return subprocess.check_output(
        [sys.executable, "-c", script, *arguments],
        env={**environment, "QT_QPA_PLATFORM": "offscreen"},
        text=True,
    )


def test_a_batch_needs_no_qt(save):
    save("a.tif")
    unimportable = "sys.modules.update(qtpy=None, PyQt6=None, napari=None)"
    assert "1 analysed" in run_without_display("analyze", ".", "--out", "out", first=unimportable)


def test_without_a_display_the_demo_writes_a_new_picture():
    Path("napari-shapelets-demo.png").write_text("earlier")
    said = run_without_display("demo")
    assert "No window" in said
    assert "napari-shapelets-demo-2.png" in said
    assert Path("napari-shapelets-demo.png").read_text() == "earlier"
    with Image.open("napari-shapelets-demo-2.png") as picture:
        assert np.ptp(np.asarray(picture)[..., :3], axis=-1).mean() > 5  # The heatmap's colours.


def test_a_reference_from_painted_labels(save, capsys):
    save("film.tif"), save("labels.tif", image=3 * painted((128, 128)))
    command = ["reference", "film.tif", "--labels", "labels.tif", "--out", "standard.npz"]
    assert main(command) == 0
    assert ns.load_reference("standard.npz").classes.tolist() == [3] * 40 * 40
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing"], "does not exist"),
        (["a.tif", "--reference", "a.tif"], "not a saved reference"),
        (["a.tif", "--wavelength", "-3"], "not a length"),
        (["a.tif", "--wavelength", "1,500"], "ambiguous"),
        (["a.tif", "--pixel-size", "2kg"], "not a unit of length"),
        (["a.tif", "--pixel-size", "2px"], "cannot be in pixels"),
        (["a.tif", "--pixel-size", "2e-9"], "add its unit"),
        (["a.tif", "--jobs", "0"], "1 or more"),
        (["a.tif", "--misorientation", "-1"], "misorientation"),
    ],
)
def test_a_bad_argument_stops_the_run_before_it_writes(save, capsys, arguments, message):
    save("a.tif")
    with pytest.raises(SystemExit, match=r"^2$"):
        sys.exit(main(["analyze", *arguments, "--out", "out"]))
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not Path("out").exists()
