"""Comparing images: which measurements matter, and their mean and spread in each group.

A table here has a row for each image or frame, and the keys of a summary as its columns.
"""

import pandas as pd

from .metrics import Metric
from .summary import METRICS

TEXT_KEYS = ("pattern", "nearest_lattice")
"""The measurements that are names, not numbers."""

COMPARED = {
    **{
        key: metric
        for key, metric in METRICS.items()
        # A direction depends on how the specimen was put in, and has no ordinary mean.
        if key not in (*TEXT_KEYS, "orientation_deg")
    },
    "mean_response_distance": Metric(
        "Mean response distance", "", "The paper's, to the reference, clear of the rim.", "Order"
    ),
    "mean_pooled_distance": Metric(
        "Mean pooled distance", "", "The pooled heatmap's mean, clear of the rim.", "Order"
    ),
}

# Each main measurement: its key if the pixel size is known, and its key if not.
_MAIN = (
    ("wavelength_nm", "wavelength_px"),
    ("ordered_fraction",) * 2,
    ("defect_density_per_um2", "defect_density_per_wavelength2"),
    ("correlation_length_nm", "correlation_length_px"),
    ("grain_diameter_nm", "grain_diameter_px"),
    ("strain_percent",) * 2,
    ("dot_diameter_nm", "dot_diameter_px"),
    ("psi6",) * 2,
    ("psi4",) * 2,
    ("vacancy_fraction",) * 2,
    ("line_width_nm", "line_width_px"),
    ("ler_3sigma_nm", "ler_3sigma_px"),
    ("lwr_3sigma_nm", "lwr_3sigma_px"),
    ("defect_pair_density_per_um2", "defect_pair_density_per_wavelength2"),
)


def main_keys(table: pd.DataFrame) -> list[str]:
    """The main measurements that any row has: in physical units, if any row has those."""
    has_scale = table["wavelength_nm"].notna().any()
    keys = [physical if has_scale else plain for physical, plain in _MAIN]
    keys = [key for key in keys if key in table]
    keys = [key for key in keys if (table[key].notna() | lower_bounds(table, key).notna()).any()]
    # Distances to each image's own reference say nothing of one image against another.
    references = table.get("options", pd.Series([""])).str.extract(r"(reference \w+)")[0]
    if references.notna().all() and references.nunique() == 1:
        is_pooled = table["mean_pooled_distance"].notna().any()
        keys.append("mean_pooled_distance" if is_pooled else "mean_response_distance")
    return keys


def axis_label(key: str) -> str:
    metric = COMPARED[key]
    return f"{metric.label} ({metric.unit})".replace(") (", ", ") if metric.unit else metric.label


def lower_bounds(table: pd.DataFrame, key: str) -> pd.Series:
    """For each row whose length was too long to measure, the least that it can be; or else NaN."""
    name, _, unit = key.rpartition("_")
    return table.get(f"{name}_at_least_{unit}", pd.Series(float("nan"), table.index)).astype(float)


def group_statistics(images: pd.DataFrame) -> pd.DataFrame:
    """The mean, the sample standard deviation and n of every measurement, group by group.

    `images` has the columns `group` and `number`; images that differ in either are not pooled.
    `n` counts those that have the measurement, of the `images` in the group. Every image has
    the same weight, whatever its area. The deviation divides by n − 1, and is NaN for one image.
    """
    keys = [key for key in COMPARED if key in images and images[key].notna().any()]
    rows = []
    for (group, number), members in images.groupby(["group", "number"], sort=False, dropna=False):
        values = members[keys].astype(float)
        means, deviations, counts = values.mean(), values.std(), values.count()
        rows += [
            (group, number, key, means[key], deviations[key], counts[key], len(members))
            for key in keys
        ]
    return pd.DataFrame(
        rows, columns=["group", "number", "measurement", "mean", "sd", "n", "images"]
    )


def comparison_caveats(images: pd.DataFrame, against: str | None) -> list[str]:
    """A sentence for each reason to doubt that these images can be compared as they are."""
    caveats = []
    if against is not None and (unplaced := images["number"].isna().sum()):
        caveats.append(
            f"Images with no {against!r} ({unplaced} of {len(images)}) are left out of the plots. "
            "Give them one, or plot against the group."
        )
    if (versions := images["version"]).nunique() > 1:
        caveats.append(
            f"The images were measured by different versions ({_tally(versions)}). "
            "Run the batch on all of them to measure them alike."
        )
    if (options := images["options"].replace("", "the defaults")).nunique() > 1:
        caveats.append(
            f"The images were measured with different options ({_tally(options)}). "
            "Check that this is meant."
        )
    patterned = images[images["wavelength_px"].notna()]
    if unscaled := patterned["wavelength_nm"].isna().sum():
        caveats.append(
            "No pixel size is known, so lengths are in pixels, and compare only at one "
            "magnification."
            if unscaled == len(patterned)
            else f"Images with no pixel size ({unscaled} of {len(patterned)}) are left out of "
            "lengths and densities. Give their pixel size."
        )
    caveats += [
        f"{group or 'The batch'} mixes patterns ({_tally(members['pattern'])}), whose "
        "measurements differ in kind. Check them, or regroup the images."
        for group, members in images.groupby("group", sort=False)
        if members["pattern"].nunique() > 1
    ]
    if partial := _partly_missing(images):
        caveats.append(
            f"Some images of a group lack {', '.join(partial)}, so its mean is of the rest. "
            "That is biased if theirs was too large or too small to measure: see summary.csv."
        )
    if copies := images["content"].duplicated().sum():
        caveats.append(f"Copies of a file count as further images ({copies} here). Remove them.")
    if twins := _twins(images["file"]):
        caveats.append(
            f"Files that differ only in their suffix, such as {' and '.join(twins[:2])}, count as "
            "separate images. If they show one field, keep one."
        )
    if (images["frame"] > 0).any():
        caveats.append("A stack counts as one image: its last frame.")
    return caveats


def is_in_doubt(images: pd.DataFrame) -> pd.Series:
    """Which images have a caveat of their own, or were not measured as most of the others were."""
    how = images["version"] + images["options"]
    return (images["caveats"].fillna("") != "") | (how != how.mode()[0])


def _partly_missing(images: pd.DataFrame) -> list[str]:
    """The main measurements that only some images of a group have, its pixel sizes aside."""
    keys = main_keys(images)
    if (is_scaled := images["wavelength_nm"].notna()).any():
        images = images[is_scaled | images["wavelength_px"].isna()]
    known = images[keys].notna().groupby([images["group"], images["number"]], dropna=False)
    is_partial = (known.any() & ~known.all()).any()
    return [key for key in keys if is_partial[key]]


def _twins(files: pd.Series) -> list[str]:
    """Such as a scan and its picture. The numbered suffixes of Nanoscope are separate scans."""
    stems = files.str.replace(r"\.[A-Za-z]\w*$", "", regex=True)
    return list(files[stems.isin(stems[stems.duplicated()][:1])])


def _tally(values: pd.Series) -> str:
    return ", ".join(f"{value}: {count}" for value, count in values.value_counts().items())
