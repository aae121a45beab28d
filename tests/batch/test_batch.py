import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from films import dislocated

from napari_shapelets.batch import job
from napari_shapelets.cli import main


def test_a_folder_as_people_keep_it(save, analyze, capsys):
    save("in/a/film.tif")
    save("in/b/FILM.tif", "hexagonal", 10, pixel_nm=None)
    save("in/=1+1.tif", "square")
    Path("in/broken.tif").write_bytes(Path("in/a/film.tif").read_bytes()[:3000])
    Path("in/notes.txt").write_text("annealed for 2 h")
    Path("in/Thumbs.db").write_bytes(b"\0")
    Path("in/._film.tif").write_bytes(b"\0")

    summary = analyze("in", status=1)
    assert summary.index.tolist() == ["'=1+1.tif", "a/film.tif", "b/FILM.tif", "broken.tif"]
    assert summary["pattern"].tolist()[:3] == ["square", "stripe", "hexagonal"]
    np.testing.assert_allclose(summary["wavelength_px"], [8, 8, 10, np.nan], rtol=0.02)
    np.testing.assert_allclose(summary["wavelength_nm"], [16, 16, np.nan, np.nan], rtol=0.02)
    assert summary["error"].isna().tolist() == [True, True, True, False]
    assert "truncated" in summary.loc["broken.tif", "error"]
    for name, folder in ("a/film.tif", "film"), ("b/FILM.tif", "FILM-2"):
        assert summary.loc[name, "folder"] == folder
        own = pd.read_csv(f"out/{folder}/summary.csv")
        assert own["pattern"].item() == summary.loc[name, "pattern"]
    said = capsys.readouterr()
    assert "[4/4]" in said.err
    assert "3 analysed, 1 failed, 2 skipped" in said.out


def test_a_stack_gets_a_row_for_each_frame(save, analyze):
    save("movie.tif", image=np.stack([dislocated(), dislocated("hexagonal")]))
    summary = analyze("movie.tif")
    assert summary[["frame", "pattern"]].to_numpy().tolist() == [[0, "stripe"], [1, "hexagonal"]]


def test_only_what_changed_is_redone(save, analyze, analysed):
    save("in/a.tif"), save("in/b.tif")
    first = analyze("in")
    pd.testing.assert_frame_equal(analyze("in"), first)
    assert analysed == ["a.tif", "b.tif"]

    save("in/b.tif", wavelength=11)
    assert analyze("in").loc["b.tif", "wavelength_px"] == pytest.approx(11, rel=0.02)
    Path("out/a/heatmap.tif").unlink()
    analyze("in")
    assert analysed[2:] == ["b.tif", "a.tif"]

    summary = analyze("in", "--pixel-size", "5")
    np.testing.assert_allclose(summary["wavelength_nm"], [40, 55], rtol=0.02)


def test_an_interrupted_run_resumes(save, analyze, analysed, monkeypatch):
    save("in/a.tif"), save("in/b.tif", "square")
    export = job.export_results

    def interrupted(*arguments, title, **options):
        if title == "b.tif":
            raise KeyboardInterrupt
        return export(*arguments, title=title, **options)

    with monkeypatch.context() as patch:
        patch.setattr(job, "export_results", interrupted)
        assert "stopped" in analyze("in", status=130).loc["b.tif", "error"]
    assert analyze("in")["pattern"].tolist() == ["stripe", "square"]
    assert analysed == ["a.tif", "b.tif"]
    assert {path.name for path in Path("out").iterdir()} == {"a", "b", "comparison", "summary.csv"}


def test_a_series_can_move_and_grow(save, analyze, analysed):
    save("in/a.tif")
    analyze("in")
    shutil.move("in", "moved")
    analyze("moved")
    save("moved/b.tif")
    assert analyze("moved/b.tif").index.tolist() == ["a.tif", "b.tif"]
    assert analysed == ["a.tif", "b.tif"]


def test_a_folder_that_is_copied_or_linked_is_not_counted_twice(save, analyze, analysed):
    save("stick/in/a.tif")
    analyze("stick/in")
    shutil.copytree("stick", "laptop")
    Path("shortcut").symlink_to(Path("laptop/in").absolute())
    for folder in "laptop/in", "shortcut":
        assert analyze(folder).index.tolist() == ["a.tif"]
    assert analysed == ["a.tif"]


def test_a_deleted_image_is_not_compared_in_silence(save, analyze, capsys):
    save("in/a.tif"), save("in/blurred.tif", "square")
    analyze("in")
    Path("in/a.tif").rename("in/renamed.tif")
    Path("in/blurred.tif").unlink()
    analyze("in")
    assert "still compared: blurred.tif." in capsys.readouterr().err


def test_results_are_not_taken_for_micrographs(save, analyze):
    save("a.tif")
    analyze(".")
    Path("out").rename("earlier")
    assert analyze(".").index.tolist() == ["a.tif"]


def test_the_users_own_files_are_left_alone(save, analyze, capsys):
    save("a.tif")
    own = save("out/a/heatmap.tif")
    before = own.read_bytes()
    assert analyze("a.tif")["folder"].item() == "a-2"
    assert own.read_bytes() == before

    Path("out/summary.csv").write_text("sample,hours\n")
    assert main(["analyze", "a.tif", "--out", "out"]) == 2
    assert "not from a batch" in capsys.readouterr().err
    assert Path("out/summary.csv").read_text() == "sample,hours\n"


def test_a_series_is_ranked_against_one_reference(save, analyze):
    save("good.tif")
    save("in/stripes.tif", wavelength=12), save("in/dots.tif", "hexagonal")
    assert main(["reference", "good.tif", "--out", "standard.npz"]) == 0
    distance = analyze("in", "--reference", "standard.npz")["mean_response_distance"]
    assert distance["dots.tif"] > 5 * distance["stripes.tif"]


def test_a_wavelength_in_nm_needs_a_pixel_size(save, analyze):
    save("a.tif"), save("b.tif", pixel_nm=None)
    summary = analyze("a.tif", "b.tif", "--wavelength", "0,0165 um", status=1)
    assert summary.loc["a.tif", "wavelength_px"] == pytest.approx(8.25)
    assert "no pixel size" in summary.loc["b.tif", "error"]


@pytest.mark.parametrize("where", ["processes", "cluster"])
def test_parallel_runs_give_the_same_table(save, analyze, where):
    save("in/a.tif"), save("in/b.tif", "hexagonal")
    Path("in/empty.png").touch()
    expected = analyze("in", status=1)
    shutil.rmtree("out")
    if where == "processes":
        summary = analyze("in", "--jobs", "2", status=1)
    else:
        from distributed import LocalCluster

        with LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster:
            summary = analyze("in", "--scheduler", cluster.scheduler_address, status=1)
    pd.testing.assert_frame_equal(summary, expected)
