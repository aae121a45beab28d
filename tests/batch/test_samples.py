"""Sample sheets, as people really save them."""

from pathlib import Path

import openpyxl
import pytest

import napari_shapelets as ns
from napari_shapelets.batch.samples import read_samples

IMAGES = [Path("/films", name) for name in ("day 1/007.tif", "day 1/b.tif", "day 2/Größe.tif")]
CLEAN = "file,group,time (min)\n007.tif,as cast,0\nb.tif,annealed,2.5\nGröße.tif,annealed,1200\n"


def read(text, encoding="utf-8", against=None, images=IMAGES):
    Path("sheet.csv").write_bytes(text.encode(encoding))
    return read_samples(Path("sheet.csv"), images, against)


def assert_is_clean(samples):
    assert [samples.groups[image] for image in IMAGES] == ["as cast", "annealed", "annealed"]
    assert [samples.numbers[image] for image in IMAGES] == [0, 2.5, 1200]
    assert samples.against == "time (min)"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", ";").replace("2.5", "2,5"), "cp1252"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace("2.5", "2,5").replace("1200", "1.200"), "utf-8"),
        (CLEAN.replace("1200", '"1,200"'), "utf-8"),
        ("Images,Treatment,\n" + CLEAN, "utf-8"),
        ("sep=;\n" + CLEAN.replace(",", ";"), "utf-8"),
        ("Annealing series,,\n,,\n" + CLEAN.replace("\nb", "\n,,\nb") + ",,\n", "utf-8"),
        (CLEAN.replace(",", " , ").replace("annealed , 1", "Annealed , 1"), "utf-8"),
        (CLEAN.replace("007.tif", "7").replace(".tif", ""), "utf-8"),
        (CLEAN.replace("b.tif", r"day 1\B.TIF").replace("ö", "o\u0308"), "utf-8"),
        (
            "No.,time,Sample,Notes,Image\n1,0 min,as cast,,007\n2,2.5 min,annealed,dusty,b\n"
            "3,1 200 min,annealed,,Größe\n",
            "utf-8",
        ),
    ],
)
def test_any_way_of_saving_a_sheet_reads_the_same(text, encoding):
    assert_is_clean(read(text, encoding))


def test_a_workbook_with_a_cover_sheet_and_merged_cells():
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = "Lab book 7"
    sheet = workbook.create_sheet()
    rows = ["file", "group", "time (min)"], [7, "as cast", 0], ["b", "annealed", 2.5]
    for row in (*rows, ["Größe", None, 1200]):
        sheet.append(row)
    sheet.merge_cells("B3:B4")
    workbook.save("sheet.xlsx")
    assert_is_clean(read_samples(Path("sheet.xlsx"), IMAGES))


def test_a_line_can_stand_for_a_subfolder():
    samples = read("folder,hours\nday 1,1\nday 2,24\n")
    assert [samples.numbers[image] for image in IMAGES] == [1, 1, 24]


def test_one_of_several_numbers_is_chosen_by_its_heading():
    text = "folder,hours,Temperature (°C)\nday 1,1,150\nday 2,24,180\n"
    assert read(text, against="temp").numbers[IMAGES[2]] == 180
    with pytest.warns(ns.ShapeletWarning, match="several numbers"):
        assert read(text).against == "hours"


@pytest.mark.parametrize("heading", ["Treatment time (min)", "Sample thickness", "specimen_age"])
def test_a_quantity_is_no_group_whatever_its_heading(heading):
    samples = read(f"folder,{heading},Sample notes,Polymer\nday 1,1,dusty,PS\nday 2,24,,PI\n")
    assert (samples.against, samples.numbers[IMAGES[2]]) == (heading, 24)
    assert [samples.groups[image] for image in IMAGES] == ["PS", "PS", "PI"]


@pytest.mark.parametrize("heading", ["Sample", "Sample no.", "group_id", "Specimen #"])
def test_samples_may_be_numbered(heading):
    samples = read(f"folder,{heading},hours\nday 1,7,1\nday 2,8,24\n")
    assert (samples.against, samples.groups[IMAGES[2]]) == ("hours", "8")


@pytest.mark.parametrize("heading", ["Magnification", "Mag (kx)", "Pixel size (nm)", "HV (kV)"])
def test_a_setting_of_the_microscope_is_plotted_against_only_if_asked_for(heading):
    text = f"folder,{heading},Polymer\nday 1,50,2VP\nday 2,100,4VP\n"
    samples = read(text)
    assert (samples.against, samples.groups[IMAGES[2]]) == (None, "4VP")
    assert read(text, against=heading).numbers[IMAGES[2]] == 100


def test_images_whose_group_is_blank_are_named():
    with pytest.warns(ns.ShapeletWarning, match="no group in sheet.csv.*: Größe.tif"):
        read(CLEAN.replace("annealed,1200", ",1200"))


def test_lines_and_images_with_no_partner_are_named():
    with pytest.warns(ns.ShapeletWarning) as caught:
        read(CLEAN.replace("b.tif", "typo.tif"))
    assert [str(each.message).split(": ")[-1] for each in caught] == ["typo.tif.", "b.tif."]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("2.5", "2").replace("1200", '"1,200"'), "line 4 .* ambiguous"),
        (CLEAN.replace("2.5", "2").replace("1200", "1.200"), "Write 1200 or 1.2"),
        (CLEAN.replace("2.5", "overnight"), "line 3 .* not a number"),
        (CLEAN.replace("2.5", "2 h").replace("1200", "30 min"), "Use one unit"),
        (CLEAN + "b.tif,as cast,0\n", "listed again"),
        ("sample,hours\nx,1\n", "No column"),
        ("", "No column"),
    ],
)
def test_a_doubtful_sheet_is_refused(text, message):
    with pytest.raises(ns.InputError, match=message):
        read(text)


def test_namesakes_need_their_folder():
    images = [Path("/films/a/1.tif"), Path("/films/b/1.tif")]
    with pytest.raises(ns.InputError, match="Write its folder too"):
        read("file,hours\n1.tif,3\n", images=images)
    samples = read("file,sample,hours\n1.tif,a,3\n1.tif,b,4\n", images=images)
    assert [samples.numbers[image] for image in images] == [3, 4]


@pytest.mark.parametrize("below", ["", "SEM"])
def test_a_column_of_folders_beside_one_of_files(below):
    images = [Path("/films", folder, below, f"{n}.tif") for folder in "abc" for n in (1, 2)]
    lines = [f"{image.parts[2]},{image.name},{10 + n}\n" for n, image in enumerate(images)]
    samples = read("folder,file,hours\n" + "".join(lines), images=images)
    assert [samples.numbers[image] for image in images] == [10, 11, 12, 13, 14, 15]
    # These hours are the names of files too.
    samples = read("hours,folder\n1,a\n2,b\n2,c\n", images=images)
    assert [samples.numbers[image] for image in images] == [1, 1, 2, 2, 2, 2]


@pytest.mark.parametrize("names", ["a", "ab"])
def test_a_heading_may_be_the_name_of_the_folder(names):
    images = [Path("/images", f"{name}.tif") for name in names]
    samples = read("Images,hours\n" + "".join(f"{name},3\n" for name in names), images=images)
    assert (samples.against, samples.numbers) == ("hours", dict.fromkeys(images, 3))


def test_numbered_files_in_numbered_folders_are_never_swapped():
    images = [Path(f"/films/{folder}/{n}.tif") for folder in (1, 2) for n in (1, 2)]
    text = "sample,file,hours\n1,1.tif,5\n1,2.tif,6\n2,1.tif,7\n2,2.tif,8\n"
    assert [read(text, images=images).numbers[image] for image in images] == [5, 6, 7, 8]
    with pytest.raises(ns.InputError, match="Write its folder too"):
        read(text.replace(".tif", ""), images=images)
