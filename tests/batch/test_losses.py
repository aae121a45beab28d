"""A batch loses nothing, and skips nothing in silence."""

import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import psutil
import pytest

import napari_shapelets as ns
from napari_shapelets.batch.sources import find_sources
from napari_shapelets.cli import main
from napari_shapelets.io import export
from napari_shapelets.io.atomic import STAGING_PREFIX

# Written by 0.1.0, for /data/films/old.tif. Its two reports are emptied to keep it small.
RELEASED = Path(__file__).parent / "released" / "batch-1.zip"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_the_users_column_outlasts_a_spreadsheet_another_option_and_an_archive(save, analyze):
    for name in "abc":
        save(f"in/{name}.tif")
    summary = analyze("in")
    summary.insert(0, "my note", ["first; best", "007", "größer"])
    # As a German Excel saves it, sorted another way.
    summary[::-1].to_csv("out/summary.csv", sep=";", decimal=",", encoding="cp1252")
    Path("in/c.tif").rename("archived.tif")

    analyze("in/a.tif", "--pixel-size", "5")
    summary = pd.read_csv("out/summary.csv", index_col="file", dtype={"my note": str})
    assert summary["my note"].tolist() == ["first; best", "007", "größer"]
    assert summary["wavelength_nm"].tolist() == pytest.approx([40, 16, 16], rel=0.02)
    assert summary.loc["a.tif", "options"] == "pixel size 5 nm"
    assert "no longer there" in summary.loc["c.tif", "status"]
    earlier = pd.read_csv("out/a/earlier/summary.csv")
    assert earlier["wavelength_nm"].item() == pytest.approx(16, rel=0.02)

    shutil.rmtree("out/c")
    assert analyze("in/b.tif").loc["c.tif", "wavelength_nm"] == pytest.approx(16, rel=0.02)


def test_a_failed_write_leaves_the_record_and_the_row(save, analyze, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    save("a.tif")
    analyze("a.tif")
    before = contents("out/a")
    monkeypatch.setattr(export, "write_table", fail)
    row = analyze("a.tif", "--pixel-size", "5", status=1).loc["a.tif"]
    assert "No space left" in row["error"]
    assert row["wavelength_nm"] == pytest.approx(16, rel=0.02)
    assert contents("out/a") == before
    assert not Path("out/a/earlier").exists()


def test_a_map_that_cannot_be_made_again_is_set_aside(save, analyze):
    save("a.tif")
    analyze("a.tif")
    later = Path("out/a/parameters.json").stat().st_mtime + 60
    Path("out/a/grains.tif").write_text("corrected in Fiji")
    os.utime("out/a/grains.tif", (later, later))
    analyze("a.tif", "--misorientation", "10")
    assert Path("out/a/earlier/grains.tif").read_text() == "corrected in Fiji"
    assert not Path("out/a/earlier/order.tif").exists()

    before = contents("out/a")
    save("a.tif", "square")
    analyze("a.tif")
    assert contents("out/a/earlier-2")["order.tif"] == before["order.tif"]


def test_a_summary_that_is_open_in_excel_does_not_cost_the_run(save, analyze, monkeypatch, capsys):
    def replace(source, target, real=Path.replace):
        if target == Path("out/summary.csv").absolute():
            raise PermissionError(13, "In use")
        return real(source, target)

    save("in/a.tif")
    analyze("in").assign(mine="kept").to_csv("out/summary.csv")
    save("in/b.tif")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        assert analyze("in").index.tolist() == ["a.tif"]
    assert "summary-2.csv" in capsys.readouterr().err
    assert pd.read_csv("out/summary-2.csv")["mine"].fillna("").tolist() == ["kept", ""]
    assert analyze("in").index.tolist() == ["a.tif", "b.tif"]


def test_a_run_killed_while_comparing_leaves_no_second_folder(save, analyze):
    save("in/a.tif"), save("in/b.tif", "square")
    half_written = Path("out/comparison", f"{STAGING_PREFIX}0", "new")
    half_written.mkdir(parents=True)
    analyze("in")
    assert Path("out/comparison/groups.csv").exists()
    assert not half_written.parent.exists()


def test_no_subfolder_is_left_out_unannounced(save, tmp_path):
    image = ns.read(save("in/exported/a.tif")).data
    result = ns.analyze(image)
    ns.export_results(result, image, "in/exported")
    ns.save_panel(result, image, "micrograph", "in/exported/panel.tif")
    save("in/foreign/b.tif"), save("elsewhere/c.tif"), save("in/.old/d.tif")
    Path("in/foreign/batch.json").write_text('{"queue": 3}')
    Path("in/link").symlink_to(tmp_path / "elsewhere")
    Path("in/twin").symlink_to(tmp_path / "in/foreign")
    Path("in/foreign/up").symlink_to(tmp_path / "in")

    sources, skipped = find_sources(["in"], tmp_path / "out")
    assert [path.name for path in sources] == ["a.tif", "b.tif", "c.tif"]
    assert {path.name: why.split(" as ")[0] for path, why in skipped.items()} == {
        ".old": "hidden",
        "*": "earlier results",
        "panel.tif": "a saved figure",
        "batch.json": "not a micrograph",
        "up": "a link to a folder above it",
        "twin": "the same folder",
    }


def test_wildcards_are_expanded_and_brackets_are_not(tmp_path):
    for name in "run [1]/a10.tif", "run [1]/a2.tif", "run [1]/b.png", "run 1/c.tif":
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    sources, _ = find_sources(["run [1]/*.tif"], tmp_path / "out")
    assert [path.name for path in sources] == ["a2.tif", "a10.tif"]


def test_failed_and_skipped_files_are_named_in_python(save):
    save("in/a.tif")
    Path("in/empty.png").touch(), Path("in/notes.docx").touch()
    with pytest.warns(ns.ShapeletWarning) as caught:
        table = ns.analyze_files("in", "out")
    said = " ".join(str(each.message) for each in caught)
    assert "notes.docx" in said
    assert "empty.png failed" in said
    assert table["error"].astype(bool).tolist() == [False, True]
    with pytest.raises(ns.InputError, match="load_reference"):
        ns.analyze_files("in", "out", reference="standard.npz")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch.")
def test_sigterm_ends_the_workers_and_keeps_what_is_done(save):
    for number in range(8):
        save(f"in/{number}.tif")
    script = "import sys; from napari_shapelets.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "analyze", "in", "--out", "out", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        next(line for line in run.stderr if line.startswith("[1/"))
        workers = psutil.Process(run.pid).children()
        run.send_signal(signal.SIGTERM)
        said = run.stderr.read()  # It ends only when every worker has closed it too.
    assert (run.returncode, "Traceback" in said) == (143, False)
    assert len(workers) >= 2
    summary = pd.read_csv("out/summary.csv")
    assert summary["pattern"].notna().any()
    assert summary["error"].str.contains("stopped").any()


def test_a_released_folder_goes_on_growing(save, analyze, capsys):
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall()
    released, before = pd.read_csv("out/summary.csv", index_col="file"), contents("out/old")
    released.assign(hours=2).to_csv("out/summary.csv")

    save("new.tif")
    summary = analyze("new.tif")
    assert summary.columns[: released.shape[1]].tolist() == released.columns.tolist()
    old = summary[summary["folder"] == "old"].iloc[0]
    assert (old["hours"], old["version"]) == (2, "0.1.0")
    assert old[released.columns].dropna().to_dict() == released.iloc[0].dropna().to_dict()
    assert contents("out/old") == before
    assert "different versions" in capsys.readouterr().err
    assert not export.exported_heatmap(Path("out/old")).is_pooled


def test_a_released_export_is_renewed_in_its_own_folder(analyze):
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall()
    before = contents("out/old")
    pd.read_csv("out/summary.csv").assign(hours=2).to_csv("out/summary.csv", index=False)
    assert analyze("films")[["folder", "hours"]].to_numpy().tolist() == [["old", 2]]
    assert before.keys() < contents("out/old").keys()
    assert contents("out/old/earlier") | {"batch.json": before["batch.json"]} == before
    released, renewed = (json.loads(at["parameters.json"]) for at in (before, contents("out/old")))
    assert released.keys() <= renewed.keys()
    for name in "summary.csv", "defects.csv", "grains.csv", "correlation.csv":
        assert contents("out/old")[name].startswith(before[name].splitlines()[0])


def test_a_reference_of_format_1_gives_the_papers_map_and_says_so(save, analyze, capsys):
    save("a.tif")
    analyze("a.tif")
    assert Path("out/a/pooled_heatmap.tif").exists()
    reference = Path(__file__).parent.parent / "io" / "released" / "reference-1.npz"
    row = analyze("a.tif", "--reference", str(reference)).loc["a.tif"]
    assert "format 1" in capsys.readouterr().err
    assert row[["mean_response_distance", "mean_pooled_distance"]].isna().tolist() == [False, True]
    assert not Path("out/a/pooled_heatmap.tif").exists()
    assert "pooled" not in Path("out/a/methods.txt").read_text("utf-8")


def test_a_folder_with_no_batch_cannot_be_compared(capsys):
    assert main(["compare", "nowhere"]) == 2
    assert "no results of a batch" in capsys.readouterr().err
