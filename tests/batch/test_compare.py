import statistics
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import napari_shapelets as ns
from napari_shapelets.cli import main
from napari_shapelets.plots import text

PERIODS = {"fine/1.tif": 8, "fine/2.tif": 9, "$wide$/1.tif": 11, "$wide$/3.tif": 13}


@pytest.fixture
def films(save):
    for name, period in PERIODS.items():
        save(f"in/{name}", wavelength=period)


def periods_by_group():
    groups = pd.read_csv("out/comparison/groups.csv")
    return groups[groups["measurement"] == "wavelength_nm"].set_index("group")


def test_subfolders_are_compared(films, analyze, drawn):
    analyze("in")
    groups = periods_by_group()
    for group, periods in ("fine", [16, 18]), ("$wide$", [22, 26]):
        truth = statistics.mean(periods), statistics.stdev(periods), 2
        assert groups.loc[group, ["mean", "sd", "n"]].tolist() == pytest.approx(truth, abs=0.1)
    assert Path("out/comparison/wavelength_nm.pdf").read_bytes().startswith(b"%PDF")
    for name in "comparison", "contact_sheet":
        with Image.open(f"out/comparison/{name}.png") as picture:
            assert np.ptp(np.asarray(picture)[..., :3], axis=-1).max() > 100  # It has colours.


@pytest.mark.filterwarnings("ignore:Some images of a group lack ler")  # Their lines are smooth.
def test_a_sheet_regroups_without_the_images_and_is_remembered(films, analyze, analysed, save):
    analyze("in")
    Path("in").rename("archive")
    Path("s.csv").write_text("file,group,hours\nfine/1,A,1\n2,B,1\n$wide$/1,A,1\n3,B,5\n")
    groups = ns.compare_samples("out", samples="s.csv").query("measurement == 'wavelength_nm'")
    assert groups[["group", "number", "n"]].to_numpy().tolist() == [
        ["A", 1, 2],
        ["B", 5, 1],
        ["B", 1, 1],
    ]
    assert groups["mean"].tolist() == pytest.approx([19, 26, 18], abs=0.1)
    assert len(analysed) == len(PERIODS)

    save("in/late/4.tif", wavelength=10)
    summary = analyze("in")
    assert summary.loc["fine/2.tif", ["group", "hours"]].tolist() == ["B", 1]
    assert main(["compare", "out", "--against", "group"]) == 0
    assert periods_by_group()["n"].to_dict() == {"A": 2, "B": 2, "late": 1}


def test_a_bad_sheet_stops_the_run_before_it_starts(films, analysed, capsys):
    Path("s.csv").write_text("file,hours\n2,1\n3,4\nfine/1,long\n")
    assert main(["analyze", "in", "--out", "out", "--samples", "s.csv"]) == 2
    assert "not a number" in capsys.readouterr().err
    assert not analysed
    assert not Path("out").exists()


def test_a_group_that_no_font_can_show_is_named(save, analyze, capsys, monkeypatch):
    monkeypatch.setattr(text, "_font_with", lambda letter: letter.isascii() and "DejaVu Sans")
    save("in/退火/1.tif"), save("in/raw?/1.tif", "square")
    analyze("in")
    assert "the letters of 退火, so" in capsys.readouterr().err
