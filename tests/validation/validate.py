"""Print the tables of docs/analysis.md: python tests/validation/validate.py [--seed N]"""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import spatial

from napari_shapelets import ShapeletWarning, analyze
from napari_shapelets.patterns import ideal, photographed, simulated

sys.path.insert(0, str(Path(__file__).parent.parent))
from validation import bonds, films

LATTICES = tuple(films.PERIODS)
NOISES = (0.3, 1, 2, 4)
REPEATS = 4
FIELDS = 24


def analysed(film, noise, rng):
    return analyze(photographed(film, noise, seed=rng.integers(2**32)))


def places(result):
    return result.defects[["row", "column"]].to_numpy()


def polycrystal_trial(pattern, wavelength, noise, rng):
    film, labels, orientation = films.polycrystal(pattern, wavelength, rng)
    result = analysed(film, noise, rng)
    clear = films.clear_of_boundaries(labels, 2 * wavelength)
    errors = films.angle_between(result.orientation, orientation, pattern)[clear]
    true, found = labels[clear], result.grains[clear]
    pairs = [(true == n, found == np.bincount(found[true == n]).argmax()) for n in np.unique(true)]
    return {
        "Pattern named rightly, %": 100 * (result.pattern == pattern),
        "Period error, %": 100 * abs(result.summary["wavelength_px"] / wavelength - 1),
        "Orientation error (median), °": np.nanmedian(errors),
        "Grain overlap (IoU)": np.mean([(a & b).sum() / (a | b).sum() for a, b in pairs]),
        "Grains counted, of 4": result.summary["grain_count"],
    }


def dislocation_trial(pattern, wavelength, noise, rng):
    film, planted, burgers = films.dislocated(pattern, wavelength, rng)
    result = analysed(film, noise, rng)
    gaps, nearest = spatial.KDTree(places(result)).query(planted)
    hit = gaps <= wavelength
    vectors = result.defects[["burgers_row", "burgers_column"]].to_numpy()[nearest[hit]]
    right = np.linalg.norm(vectors - burgers[hit], axis=1) < wavelength / 4
    return {
        "Dislocations found, %": 100 * hit.mean(),
        "…with the right Burgers vector, %": 100 * right.mean(),
        "…position error, λ": gaps[hit].mean() / wavelength,
        "…extra points per film": len(result.defects) - hit.sum(),
    }


def disclination_trial(pattern, wavelength, noise, rng):
    right = []
    for sign in 1, -1:
        film, apex = films.disclinated(pattern, sign, wavelength, rng)
        result = analysed(film, noise, rng)
        near = np.linalg.norm(places(result) - apex, axis=1) <= 1.5 * wavelength
        charges = result.defects["charge"][near] * 360 / films.PERIODS[pattern]
        right.append(charges.round().tolist() == [sign])
    return {"Disclinations found as one point of the right charge, %": 100 * np.mean(right)}


def crystal_trial(pattern, wavelength, noise, rng):
    film = ideal(
        pattern, wavelength, (round(28 * wavelength),) * 2, orientation=rng.uniform(0, 180)
    )
    result = analysed(film, noise, rng)
    return {
        "Perfect crystal: defects reported": len(result.defects),
        "Perfect crystal: local order": result.summary["local_order"],
    }


def planted(rng):
    """Planted structure"""
    columns = {}
    for noise in NOISES:
        rows = [
            trial(pattern, rng.uniform(9, 14), noise, rng)
            for pattern in LATTICES * REPEATS
            for trial in (polycrystal_trial, dislocation_trial, disclination_trial, crystal_trial)
        ]
        columns[f"Noise {noise}"] = pd.DataFrame(rows).mean()
    return pd.DataFrame(columns)


def true_correlation_length(phasor, wavelength, rng):
    """Where the correlation of random pairs of the planted orientations falls to 1/e."""
    distances = np.arange(wavelength, len(phasor) / 4, wavelength / 2)
    correlation = []
    for distance in distances:
        first, turn = rng.integers(len(phasor), size=(2, 20_000)), rng.uniform(0, 2 * np.pi, 20_000)
        second = np.round(first + distance * np.array([np.sin(turn), np.cos(turn)])).astype(int)
        inside = ((second >= 0) & (second < len(phasor))).all(0)
        correlation.append((phasor[*first[:, inside]] / phasor[*second[:, inside]]).real.mean())
    return np.interp(-1 / np.e, -np.minimum.accumulate(correlation), distances)


def mosaic_trial(pattern, grain, rng):
    wavelength, across = 8, 72 // grain + 1
    # A field of view cuts through grains, so half of each outer one is cropped.
    view = (slice(grain * wavelength // 2, -grain * wavelength // 2),) * 2
    film, _, orientation = (
        whole[view] for whole in films.polycrystal(pattern, wavelength, rng, across, grain)
    )
    summary = analysed(film, 1, rng).summary
    phasor = np.exp(2j * np.pi * orientation / films.PERIODS[pattern])
    length = true_correlation_length(phasor, wavelength, rng)
    diameter = grain * wavelength * np.sqrt(4 / np.pi)
    return {
        "Grain count, found / true": summary["grain_count"] / across**2,
        "Grain diameter, found / true": summary["grain_diameter_px"] / diameter,
        "Correlation length, found / true": summary["correlation_length_px"] / length,
        "Global order, error": abs(summary["global_order"] - abs(phasor.mean())),
    }


def mosaics(rng):
    """Mosaics"""
    return pd.DataFrame(
        {
            f"Grains of {grain} λ": pd.DataFrame(
                [mosaic_trial(pattern, grain, rng) for pattern in LATTICES]
            ).mean(skipna=False)
            for grain in (5, 7, 9, 12)
        }
    )


def mixtures(rng):
    """Left half / right half"""
    shape, wavelength = (400, 400), 10
    parts = {p: simulated(p, wavelength, shape, seed=rng.integers(2**32)) for p in LATTICES}
    parts["random waves"] = films.random_waves(wavelength, shape, rng)
    parts["scattered dots"] = films.scattered_dots(wavelength, shape, rng)
    parts = {name: film / film.std() for name, film in parts.items()} | {"bare": np.zeros(shape)}
    rows = {}
    for left, right in [
        ("stripe", "hexagonal"),
        ("square", "hexagonal"),
        ("stripe", "bare"),
        ("hexagonal", "random waves"),
        ("random waves", "scattered dots"),
    ]:
        film = np.where(np.arange(shape[1]) < shape[1] / 2, parts[left], parts[right])
        summary = analysed(film, 1, rng).summary
        rows[f"{left} / {right}"] = {
            name.capitalize(): summary[f"{name}_fraction"]
            for name in (*LATTICES, "disordered", "bare")
        }
    return pd.DataFrame(rows).T


def delaunay_trial(film, wavelength, noise, rng):
    """Both methods against the triangulation of the film without noise."""
    truth = bonds.triangulate(film, wavelength, blur=0.05)
    picture = photographed(film, noise, seed=rng.integers(2**32))
    result, classic = analyze(picture), bonds.triangulate(picture, wavelength)
    within = films.clear_of_boundaries(np.zeros(film.shape, int), 2.5 * wavelength)
    inner = truth.dots[within[*truth.dots.T]]
    pairs = within[*truth.miscoordinated.T].sum() / 2
    row = {}
    for name, points, per_defect, order in [
        ("shapelets", places(result), 1, result.order[*inner.T]),
        ("Delaunay", classic.miscoordinated, 2, classic.order_at(inner)),
    ]:
        count = within[*np.round(points).astype(int).T].sum() / per_defect
        row[f"Defects, F1: {name}"] = bonds.f1_score(
            points, truth.miscoordinated, within, wavelength
        )
        row[f"Defects, found / true: {name}"] = count / pairs
        row[f"Order, mean: {name}"] = order.mean()
        row[f"Order, correlation with true ψ6: {name}"] = np.corrcoef(order, truth.order_at(inner))[
            0, 1
        ]
    return row


def delaunay(rng):
    """Simulated hexagonal films"""
    grown = [simulated("hexagonal", 12, seed=rng.integers(2**32)) for _ in range(REPEATS)]
    columns = {
        f"Noise {noise}": pd.DataFrame([delaunay_trial(f, 12, noise, rng) for f in grown]).mean()
        for noise in (0, 1, 2, 3, 4, 6)
    }
    return pd.DataFrame(columns).sort_index(key=lambda names: names.str.lower())


PACKINGS = {
    "Grains": {"size": 1.1, "steps": 200, "heat": 0.06},
    "Glass": {"size": 1.0},
    "Liquid": {"size": 0.85},
}


def packing_trial(packing, noise, rng, side=400):
    """Dots whose brightness varies by 20%, against the triangulation of their true centres."""
    wavelength = 11
    sites = films.packed_sites(wavelength, side, rng, **PACKINGS[packing])
    film = films.dots_at(sites, side, wavelength / 5, rng.lognormal(0, 0.2, len(sites)))
    result = analysed(film, noise, rng)
    pairs, lone = bonds.coordination_defects(sites, side)
    true = np.r_[pairs, lone]
    counted = result.analysed[*true.astype(int).T]
    right, seen = bonds.paired_up(places(result), true, wavelength)
    crowded = counted & (spatial.KDTree(true).query(true, [2])[0][:, 0] < 2 * wavelength)
    return {
        "Searched, % of the image": 100 * result.analysed.mean(),
        "Defects, found / true": len(right) / counted.sum(),
        "Defects, F1": (right.sum() + seen[counted].sum()) / (len(right) + counted.sum()),
        "Found, of those within 2λ of another": seen[crowded].mean(),
        "Disclinations found": result.summary["disclination_count"],
        "Disclinations, true": counted[len(pairs) :].sum(),
    }


def packings(rng):
    """Packed dots"""
    return pd.DataFrame(
        {
            f"{packing}, noise {noise}": pd.DataFrame(
                [packing_trial(packing, noise, rng) for _ in range(REPEATS)]
            ).mean()
            for packing in PACKINGS
            for noise in (0.5, 2)
        }
    )


ERROR_KEYS = (
    "wavelength_px",
    "cell_a_px",
    "cell_angle_deg",
    "ordered_fraction",
    "local_order",
    "global_order",
    "correlation_length_px",
    "strain_percent",
    "defect_density_per_wavelength2",
    "grain_diameter_px",
)


def errors_over_scatter(fields, rng):
    """The root mean square of the stated errors, over the scatter between like fields of view."""
    table = pd.DataFrame([analysed(film, 0.5, rng).summary for film in fields])
    return {
        f"`{key}`": np.sqrt((table[f"{key}_error"] ** 2).mean()) / table[key].std()
        for key in ERROR_KEYS
        if table[key].count() > len(table) / 2
    }


def errors(rng):
    """Stated error / scatter"""
    kinds = {
        f"Grown, {pattern}": partial(simulated, pattern, 7, (252, 252), steps=300)
        for pattern in LATTICES
    }
    for grain in 7, 12:
        kinds[f"Grains of {grain} λ"] = lambda seed, grain=grain: films.random_mosaic(
            "hexagonal", 7, 350, grain, np.random.default_rng(seed)
        )
    columns = {
        name: errors_over_scatter(
            (make(seed=seed) for seed in rng.integers(2**32, size=FIELDS)), rng
        )
        for name, make in kinds.items()
    }
    return pd.DataFrame(columns).reindex([f"`{key}`" for key in ERROR_KEYS])


def markdown(title, table):
    rows = [
        [name, *(f"{value:.2f}".replace("nan", "–") for value in row)]
        for name, row in table.iterrows()
    ]
    lines = [[title, *table], ["---", *["--:"] * table.shape[1]], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    tables = {
        each.__name__: each for each in (planted, mosaics, mixtures, delaunay, packings, errors)
    }
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ShapeletWarning)
    for table in map(tables.get, arguments.only):
        rows = table(np.random.default_rng(arguments.seed))
        print(markdown(table.__doc__, rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
