"""Print the tables of docs/lines.md: python tests/validation/validate_lines.py [--seed N]"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from napari_shapelets import analyze
from napari_shapelets.patterns import simulated

sys.path.insert(0, str(Path(__file__).parent.parent))
from validation import rough_lines as lines
from validation.validate import markdown

REPEATS = 4
FIELDS = 36
NAMES = {
    "line_width_px": "Width",
    "ler_3sigma_px": "LER",
    "lwr_3sigma_px": "LWR",
    "lpr_3sigma_px": "LPR",
}
PAIRS = "defect_pair_density_per_wavelength2"
CASES = {
    "Plain": ({}, lines.white),
    "Noise 1": ({}, partial(lines.white, noise=1)),
    "Shot noise": ({}, lines.counted),
    "Slow detector": ({}, lines.lagging),
    "Smoothed by 1 px": ({}, lines.smoothed),
    "JPEG, quality 60": ({}, lines.compressed),
    "Offset scan lines": ({}, lines.streaked),
    "Arcs, radius from 3 periods": ({"radius": 3}, lines.white),
    "Edges that move together": ({"together": 0.8}, lines.white),
    "Correlation length 1 period": ({"length": 1}, lines.white),
    "Twice as rough": ({"ler": 0.24}, lines.white),
    "Duty cycle 0.25": ({"duty": 0.25, "ler": 0.08}, lines.white),
    "Bright edges": ({"glow": 2, "duty": 0.4}, lines.white),
    "Twice the blur": ({"blur": 0.1}, lines.white),
    "10 px to a period": ({"period": 10, "shape": (256, 256), "blur": 0.08}, lines.white),
}


def planted(rng):
    """Found / true"""

    def trial(options, camera):
        drawn = lines.rough_lines(rng, **options)
        summary = analyze(camera(drawn.film, rng), wavelength=options.get("period", 24)).summary
        return {name: summary[key] / drawn.truth[key] for key, name in NAMES.items()}

    return pd.DataFrame(
        {
            name: pd.DataFrame([trial(*case) for _ in range(REPEATS)]).mean(skipna=False)
            for name, case in CASES.items()
        }
    ).T


def fingerprint(rng, steps, side=360):
    return np.tanh(2 * simulated("stripe", 12, (side, side), seed=rng.integers(2**32), steps=steps))


def fields_of_view(rng):
    """Parts of larger films: a whole simulated one wraps round, and varies less."""
    for _ in range(FIELDS // 9):
        for band in np.vsplit(fingerprint(rng, 500, 1080), 3):
            yield from np.hsplit(band, 3)


def fingerprints(rng):
    """Smooth fingerprints"""

    def trial(film):
        row = {}
        for noise in 0.3, 1, 1.5:
            result = analyze(lines.white(film, rng, noise))
            area = result.analysed.sum() / result.wavelength**2
            true = lines.skeleton_pairs(film, result.analysed, result.wavelength)
            row[f"Pairs, found / true, noise {noise}"] = result.summary[PAIRS] * area / true
        summary = analyze(lines.white(film, rng, 0.1)).summary
        return row | {"LER, periods": summary["ler_3sigma_px"] / 12}

    return pd.DataFrame(
        {
            name: pd.DataFrame([trial(fingerprint(rng, steps)) for _ in range(REPEATS)]).mean()
            for name, steps in {"Short anneal": 150, "Long anneal": 1500}.items()
        }
    )


def errors(rng):
    """Between fields of view"""
    kinds = [
        (NAMES, (lines.rough_lines(rng, 20, (360, 360)).film for _ in range(FIELDS))),
        ({PAIRS: "Defect-pair density", "hermans": "Hermans parameter"}, fields_of_view(rng)),
    ]
    ratios = {}
    for names, films in kinds:
        found = pd.DataFrame([analyze(lines.white(film, rng)).summary for film in films])
        ratios |= {name: found[f"{k}_error"].mean() / found[k].std() for k, name in names.items()}
    return pd.DataFrame({"Stated error / scatter": ratios})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    for table in planted, fingerprints, errors:
        print(markdown(table.__doc__, table(np.random.default_rng(seed))), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
