"""Print the tables of docs/wavelength.md: python tests/validation/validate_period.py [--seed N]"""

import argparse
import sys
from pathlib import Path

import numpy as np
from scipy import ndimage

from napari_shapelets import NoPatternError, estimate_wavelength
from napari_shapelets.patterns import ideal, photographed, simulated

sys.path.insert(0, str(Path(__file__).parent.parent))
from validation import specimens as made

SHAPE, SMALL = (300, 340), (150, 150)
TRIALS, FIELDS = 20, 24


def any_cell(rng):
    return made.HEXAGONAL if rng.random() < 0.5 else made.SQUARE


def any_crystal(period, rng, shape=SHAPE):
    pattern = rng.choice(["stripe", "square", "hexagonal"])
    return ideal(pattern, period, shape, orientation=rng.uniform(0, 180))


def loose_spheres(period, rng):
    radius = made.nearest(made.packed(period, SHAPE, rng, 1), SHAPE)[0] / (0.55 * period)
    return ndimage.gaussian_filter((radius < 1) * (1 + rng.random() * radius**4), 1)


# Each has its range of periods, and a function of the period and a random generator.
KINDS = {
    "Plain crystals": (6, 40, any_crystal),
    "Touching spheres": (18, 45, lambda p, rng: made.spheres(p, SHAPE, rng, rng.uniform(0, 1.2))),
    "Touching spheres in poor order": (18, 32, loose_spheres),
    "Hollow dots": (
        18,
        40,
        lambda p, rng: made.rings(any_cell(rng), p, SHAPE, rng, rng.uniform(0.25, 0.45)),
    ),
    "Tiny dots": (
        20,
        45,
        lambda p, rng: made.spots(made.sites(any_cell(rng), p, SHAPE, rng), SHAPE, 1.2),
    ),
    "Mosaics of uneven dots": (7, 12, lambda p, rng: made.mosaic(p, SMALL, rng, firmness=1)),
    "Bright-edged lines": (
        20,
        50,
        lambda p, rng: made.sem_lines(
            p, made.across(SHAPE, rng.uniform(0, 3)), rng.uniform(0.3, 0.7)
        ),
    ),
    "Films in trenches": (
        8,
        11,
        lambda p, rng: made.in_trenches(
            any_crystal(p, rng), p * rng.uniform(5, 8), rng.uniform(0, 3)
        ),
    ),
    "Films under fringes": (
        8,
        12,
        lambda p, rng: made.under_fringes(
            any_crystal(p, rng), p * rng.uniform(3.5, 7), rng.uniform(0, 3)
        ),
    ),
}

PATTERNLESS = {
    "rough": lambda rng: ndimage.gaussian_filter(rng.normal(size=SMALL), rng.uniform(1, 5)),
    "islands": lambda rng: ndimage.gaussian_filter(rng.normal(size=SMALL), rng.uniform(2, 5)) > 0,
    "scattered dots": lambda rng: made.spots(150 * rng.random((200, 2)) @ made.SQUARE, SMALL, 2.5),
}


def grown(pattern):
    # A crop, because the period of a whole simulation must fit its box.
    return lambda rng: simulated(pattern, 10, (240, 240), seed=rng.integers(2**32), steps=250)[
        :180, :180
    ]


FILMS = {
    "Grown stripes": grown("stripe"),
    "Grown hexagons": grown("hexagonal"),
    "Grown squares": grown("square"),
    "Mosaics of uneven dots": lambda rng: made.mosaic(9, SMALL, rng),
    "Single crystals": lambda rng: any_crystal(12, rng, (200, 200)),
}


def period_of(image):
    try:
        return estimate_wavelength(image).wavelength
    except NoPatternError:
        return np.nan


def print_accuracy(rng):
    print("| Specimen | Within 5% | Median error |\n|---|---|---|")
    for name, (shortest, longest, make) in KINDS.items():
        noise = 0.05 if "uneven" in name else 0.3
        periods = rng.uniform(shortest, longest, TRIALS)
        found = [period_of(made.noisy(make(period, rng), rng, noise)) for period in periods]
        errors = np.nan_to_num(abs(found / periods - 1), nan=1)
        print(f"| {name} | {np.sum(errors < 0.05)} of {TRIALS} | {np.median(errors):.2%} |")
    surfaces = [1.0 * make(rng) for make in PATTERNLESS.values() for _ in range(2 * TRIALS)]
    invented = sum(np.isfinite(period_of(made.noisy(each, rng, 0.1))) for each in surfaces)
    print(f"\nPatternless surfaces given a period: {invented} of {len(surfaces)}\n")


def print_errors(rng):
    print("| Film | Stated error / scatter |\n|---|---|")
    for name, make in FILMS.items():
        noise = 0.05 if "uneven" in name else 0.5
        images = (photographed(make(rng), noise, seed=seed) for seed in range(FIELDS))
        estimates = [estimate_wavelength(image) for image in images]
        scatter = np.std([estimate.wavelength for estimate in estimates], ddof=1)
        print(f"| {name} | {np.median([each.error for each in estimates]) / scatter:.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    generator = np.random.default_rng(parser.parse_args().seed)
    print_accuracy(generator)
    print_errors(generator)
