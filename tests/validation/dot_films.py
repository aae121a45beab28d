"""Films whose single dots are known. Run this to print the accuracy table of docs/dots.md."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, KDTree

import napari_shapelets as ns

LOOKS = {
    "disc": lambda r: 1.0 * (r < 1),
    "dome": lambda r: np.sqrt(np.clip(1 - r**2, 0, 1)),
    "bright rim": lambda r: (r < 1) * (0.6 + 0.5 * r**4),
    "ring": lambda r: (r < 1) * (0.15 + r**6),
}


@dataclass(frozen=True)
class DotFilm:
    side: int
    pitch: float
    period: float
    centres: np.ndarray
    diameters: np.ndarray
    heights: np.ndarray
    vacancies: np.ndarray

    def picture(self, noise=0.3, seed=0, look="disc", sign=1, stretch=1.0):
        """Blurred by 0.8 px. `noise` is relative, and `stretch` is a dot's width over height."""
        places = np.indices((2 * self.side,) * 2).reshape(2, -1).T / 2 - 0.25
        nearest = KDTree(self.centres).query(places, 2)[1]
        offsets = (places[:, None] - self.centres[nearest]) * np.sqrt([stretch, 1 / stretch])
        radii = np.linalg.norm(offsets, axis=-1) / (self.diameters[nearest] / 2)
        fine = (self.heights[nearest] * LOOKS[look](radii)).max(1)
        film = ndimage.gaussian_filter(fine.reshape(2 * self.side, -1), 1.6)
        film = film.reshape(self.side, 2, -1, 2).mean((1, 3))
        light = np.linspace(-0.5, 0.5, self.side)
        grain = np.random.default_rng(seed).normal(0, noise, film.shape)
        return (sign * film / film.std() + light + grain).astype(np.float32)

    def inner(self, points):
        return (abs(points - self.side / 2) < self.side / 2 - 1.5 * self.pitch).all(1)

    def only(self, kept):
        fields = {name: getattr(self, name)[kept] for name in ("centres", "diameters", "heights")}
        return replace(self, **fields)

    def emptied(self, share, seed=0):
        empty = np.random.default_rng(seed).random(len(self.centres)) < share
        return replace(self.only(~empty), vacancies=self.centres[empty])

    def f1(self, table, planted):
        """The harmonic mean of precision and recall, clear of the image's edge."""
        found = places_of(table)
        if not len(found):
            return 0.0
        pairs = (found, planted), (planted, found)
        hits = [KDTree(b).query(a[self.inner(a)])[0] < 0.25 * self.pitch for a, b in pairs]
        return np.concatenate(hits).mean()

    def psi6(self):
        starts, others = Delaunay(self.centres).vertex_neighbor_vertices
        z = self.centres @ [1, 1j]
        rings = np.split(z[others], starts[1:-1])
        orders = [
            abs(np.mean(np.sign(ring - own) ** 6)) for own, ring in zip(z, rings, strict=True)
        ]
        return np.mean(orders, where=self.inner(self.centres))


def places_of(table):
    return table[["row", "column"]].to_numpy()


def crystal(pattern="hexagonal", pitch=16, side=256, size=0.55, spread=0.06, seed=0, oblong=1.0):
    """Diameters are `size` pitches; `spread` is relative. `oblong` is b / a of a square lattice."""
    rng = np.random.default_rng(seed)
    second = 1j * oblong if pattern == "square" else np.exp(1j * np.pi / 3)
    steps = np.arange(-side // pitch - 2, side // pitch + 3)
    sites = (steps[:, None] + second * steps).ravel() + complex(*rng.random(2))
    sites = sites * pitch * np.exp(1j * rng.uniform(0, np.pi))
    centres = np.column_stack([sites.real, sites.imag]) + side / 2
    centres = centres[(abs(centres - side / 2) < side / 2 + pitch).all(1)]
    centres += rng.normal(0, 0.02 * pitch, centres.shape)
    diameters = size * pitch * rng.normal(1, spread, len(centres))
    heights = rng.uniform(0.8, 1.2, len(centres))
    return DotFilm(side, pitch, pitch * second.imag, centres, diameters, heights, np.empty((0, 2)))


def scattered(pitch=16, side=256, size=0.5, spread=0.08, seed=0, closest=0.8):
    """Dots dropped one by one, wherever they are `closest` pitches from all earlier ones."""
    rng = np.random.default_rng(seed)
    trials = rng.uniform(-pitch, side + pitch, (30 * (side // pitch) ** 2, 2))
    free = np.ones(len(trials), bool)
    for index, near in enumerate(KDTree(trials).query_ball_point(trials, closest * pitch)):
        if free[index]:
            free[near] = False
            free[index] = True
    centres = trials[free]
    diameters = size * pitch * rng.normal(1, spread, len(centres))
    heights = rng.uniform(0.8, 1.2, len(centres))
    return DotFilm(side, pitch, 0.9 * pitch, centres, diameters, heights, np.empty((0, 2)))


def analysed(film, **look):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ns.ShapeletWarning)
        return ns.analyze(film.picture(**look), wavelength=film.period)


def scores(film, result):
    summary, dots = result.summary, result.dots.dropna(subset="diameter")
    distances, nearest = KDTree(film.centres).query(places_of(dots))
    planted = film.diameters[nearest] if len(dots) else np.array([np.nan])
    return (
        film.f1(result.dots, film.centres),
        film.f1(result.vacancies, film.vacancies) if len(film.vacancies) else np.nan,
        np.sqrt(np.mean(distances**2)) if len(dots) else np.nan,
        100 * (summary["dot_diameter_px"] / planted.mean() - 1),
        100 * (summary["dot_diameter_sd_px"] / planted.std() - 1),
        summary["psi6"] - film.psi6(),
    )


def print_accuracy(seeds=range(3)):
    touching = {"pitch": 30, "side": 400, "size": 0.95, "spread": 0.03}
    cases = {
        "hexagonal": (crystal, {}, {}),
        "hexagonal, noise 1.5": (crystal, {}, {"noise": 1.5}),
        "square": (crystal, {"pattern": "square"}, {}),
        "disordered": (scattered, {}, {}),
        "disordered, noise 1.5": (scattered, {}, {"noise": 1.5}),
        "sparse, 5 px across": (crystal, {"pitch": 25, "side": 400, "size": 0.2}, {}),
        "4 px across, pitch 7": (crystal, {"pitch": 7, "side": 160}, {}),
        **{f"touching, {look}": (crystal, touching, {"look": look}) for look in LOOKS},
    }
    print("film | F1 of dots | of vacancies | centre (px) | diameter (%) | spread (%) | psi6")
    for name, (make, options, look) in cases.items():
        films = [make(seed=seed, **options) for seed in seeds]
        films = [film.emptied(0.05) if make is crystal else film for film in films]
        rows = [scores(film, analysed(film, seed=n, **look)) for n, film in enumerate(films)]
        print(name, *(f"{value:.3f}" for value in np.mean(rows, 0)), sep=" | ")


def print_errors(seeds=range(24)):
    keys = "dot_diameter_px", "dot_diameter_sd_px", "dot_coverage", "neighbour_distance_px", "psi6"
    print("scatter between fields over the mean standard error")
    films = {
        "crystal": lambda seed: crystal(seed=seed).emptied(0.05, seed),
        "disordered": lambda seed: scattered(seed=seed),
    }
    for name, make in films.items():
        fields = [analysed(make(seed), noise=0.7, seed=seed).summary for seed in seeds]
        for key in *keys, "miscoordinated_fraction", "vacancy_fraction":
            values, errors = np.transpose([(each[key], each[f"{key}_error"]) for each in fields])
            print(f"{name} | {key} | {values.std(ddof=1) / errors.mean():.2f}")


if __name__ == "__main__":
    print_accuracy()
    print_errors()
