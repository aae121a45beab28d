"""The comparison of a batch's groups: their statistics, their plots and a contact sheet."""

import hashlib
import os
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from ..analysis.comparison import comparison_caveats, group_statistics, main_keys
from ..io.atomic import PathLike, remove_leftovers
from ..io.export import exported_heatmap
from ..io.figures import PRINT_DPI, write_figure
from ..io.folders import COMPARISON, earlier_kept, is_whole, read_parameters, writing_folder
from ..io.tables import write_table
from ..utils.errors import InputError, warn
from .records import comparison_folder, records_in
from .results import Grouping, Results, tabulate
from .samples import listed
from .sources import absolute

_HEATMAPS_ON_A_SHEET = 30


def compare_samples(
    out: PathLike, *, samples: PathLike | None = None, against: str | None = None
) -> pd.DataFrame:
    """Compare the groups in a batch's folder afresh, and give their statistics.

    Nothing is analysed, so the micrographs need not be there. The table has a row for each group
    and measurement: `group`, `number`, `measurement`, `mean`, `sd`, `n` and `images`.

    Parameters
    ----------
    out
        The folder of results.
    samples
        A CSV or Excel sheet that gives each image a group, a number, or both. By default the
        groups are those in the summary, which at first are the subfolders.
    against
        The heading of the number to plot against, in the sheet or in the summary; or "group".
    """
    return group_statistics(regroup(out, samples, against)[0].images()[0])


def regroup(out: PathLike, samples: PathLike | None, against: str | None) -> tuple[Results, Path]:
    """The work of `compare_samples`; it gives the results and the comparison's folder."""
    out = absolute(out)
    records = records_in(out).values() if os.path.isdir(out) else []  # noqa: PTH112
    images = [Path(record.source) for record in records if record.rows]
    if not images:
        raise InputError(f"{out} holds no results of a batch. Analyse the images into it first.")
    sheet = None if samples is None else absolute(samples)
    results = tabulate(out, [], Grouping.read(out, images, sheet, against))
    return results, _write(results)


def write_comparison(results: Results) -> Path | None:
    """None if there is only one image, and never were more."""
    measured = results.table["folder"][results.table["folder"] != ""].nunique()
    was_compared = comparison_folder(results.summary.parent).exists()
    return _write(results) if measured > 1 or (measured and was_compared) else None


def _write(results: Results) -> Path:
    from ..plots.comparison import comparison_figure, key_to_points  # Matplotlib is slow to import.
    from ..plots.contact_sheet import contact_sheet
    from ..plots.text import can_be_drawn

    out = results.summary.parent
    folder, (images, label) = comparison_folder(out), results.images()
    caveats = comparison_caveats(images, label)
    for caveat in caveats:
        warn(caveat)
    if unreadable := [group for group in images["group"].unique() if not can_be_drawn(group)]:
        warn(
            f'No installed font has the letters of {listed(unreadable)}, so the plots show "?". '
            f"Type other names for these groups in {results.summary.name}, and compare again."
        )
    content = f"{version('napari-shapelets')} {label} {images.to_csv()}".encode(errors="replace")
    parameters = {
        "against": results.against,
        "caveats": caveats,
        "content": hashlib.sha256(content).hexdigest(),
    }
    if parameters.items() <= read_parameters(folder).items() and is_whole(folder):
        return folder

    keys = main_keys(images)
    in_order = images.iloc[images.groupby("group", sort=False).ngroup().argsort(kind="stable")]
    sheets = {
        f"contact_sheet{f'_{number}' if start else ''}.png": in_order[start:][:_HEATMAPS_ON_A_SHEET]
        for number, start in enumerate(range(0, len(images), _HEATMAPS_ON_A_SHEET), 1)
    }
    names = [
        "groups.csv",
        "comparison.png",
        "comparison.pdf",
        *(f"{key}.pdf" for key in keys),
        *sheets,
    ]
    remove_leftovers(folder)
    with (
        earlier_kept(folder, lambda path: False),
        writing_folder(folder, COMPARISON, names, parameters, overwrite=True) as paths,
    ):
        write_table(group_statistics(images), paths["groups.csv"])
        overview = comparison_figure(images, keys, label, [key_to_points(images, keys), *caveats])
        write_figure(overview, paths["comparison.png"], PRINT_DPI)
        write_figure(overview, paths["comparison.pdf"], PRINT_DPI)
        for key in keys:
            write_figure(comparison_figure(images, [key], label), paths[f"{key}.pdf"], PRINT_DPI)
        for name, members in sheets.items():
            heatmaps = [exported_heatmap(out / each) for each in members["folder"]]
            write_figure(contact_sheet(members, heatmaps, label), paths[name], PRINT_DPI)
    return folder
