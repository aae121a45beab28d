import numpy as np
import pytest
from scipy import ndimage
from validation import rough_lines as lines

from napari_shapelets import analyze
from napari_shapelets.analysis.line_metrics import METRICS
from napari_shapelets.analysis.result import measurements_of
from napari_shapelets.metrology.lines.stretches import long_runs, smoothed
from napari_shapelets.patterns import ideal, simulated

PERIOD = 20
SHAPE = 400, 400
ROUGHNESSES = "ler_3sigma_px", "lwr_3sigma_px", "lpr_3sigma_px"
PAIRS = "defect_pair_density_per_wavelength2"

pytestmark = pytest.mark.filterwarnings("ignore::napari_shapelets.ShapeletWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def measured(rng, camera=lines.white, period=PERIOD, shape=SHAPE, **options):
    drawn = lines.rough_lines(rng, period, shape, **options)
    return drawn, analyze(camera(drawn.film, rng), wavelength=period)


def assert_true_to(drawn, result, tolerance=0.1):
    assert result.summary["line_width_px"] == pytest.approx(drawn.truth["line_width_px"], rel=0.03)
    for key in ROUGHNESSES:
        assert result.summary[key] == pytest.approx(drawn.truth[key], rel=tolerance), key
    assert not line_caveats(result)


def line_caveats(result):
    return [caveat for caveat in result.caveats if "lines" in caveat]


def pairs_in(result):
    return result.summary[PAIRS] * result.analysed.sum() / result.wavelength**2


@pytest.mark.parametrize(
    "options",
    [
        {"angle": 0},
        {"angle": 45},
        {"angle": 88, "duty": 0.35},
        {"radius": 3},
        {"period": 12, "blur": 0.06},
        {"period": 100, "shape": (1200, 1200), "length": 0.1},
    ],
    ids=str,
)
def test_width_and_roughness_are_those_planted(rng, options):
    assert_true_to(*measured(rng, **options))


@pytest.mark.parametrize(
    "camera", [lines.counted, lines.lagging, lines.smoothed, lines.compressed, lines.streaked]
)
def test_the_noise_is_taken_off_whatever_its_kind(rng, camera):
    assert_true_to(*measured(rng, camera), tolerance=0.15)
    smooth = measured(rng, camera, ler=1e-4)[1]
    assert all("noise" in smooth.missing[key] for key in ROUGHNESSES)


def test_heavy_noise_makes_no_roughness(rng):
    result = measured(rng, lambda film, rng: lines.white(film, rng, 2.5), ler=1e-4)[1]
    assert set(ROUGHNESSES) <= set(result.missing)
    assert result.summary["duty_cycle"] == pytest.approx(0.5, abs=0.02)


def test_bright_edges_leave_the_roughness_alone(rng):
    drawn, result = measured(rng, glow=2, duty=0.4)
    assert result.summary["duty_cycle"] == pytest.approx(0.4, rel=0.05)
    assert not line_caveats(result)
    for key in ROUGHNESSES:
        assert result.summary[key] == pytest.approx(drawn.truth[key], rel=0.1)


def test_masked_specks_and_scan_lines_are_bridged(rng):
    def flawed(film, rng):
        image = lines.white(film, rng).astype(float)
        image[rng.random(SHAPE) < 0.01] = image[30::60] = image[31::60] = np.nan
        return image

    drawn, result = measured(rng, flawed, angle=50)
    assert_true_to(drawn, result, tolerance=0.12)
    assert result.line_defects.empty


def test_many_masked_pixels_make_no_roughness(rng):
    image = lines.white(ideal("stripe", PERIOD, SHAPE, orientation=20), rng, 0.7).astype(float)
    image[rng.random(SHAPE) < 0.12] = np.nan
    result = analyze(image, wavelength=PERIOD)
    assert all("masked" in result.missing[key] for key in ROUGHNESSES)


@pytest.mark.parametrize("angle", [10, 35, 70])
def test_soft_noisy_lines_keep_their_width(rng, angle):
    image = lines.white(ideal("stripe", 60, (500, 500), orientation=angle), rng, 1)
    summary = analyze(image, wavelength=60).summary
    assert abs(summary["duty_cycle"] - 0.5) < 3 * summary["duty_cycle_error"] < 0.03


@pytest.mark.parametrize("duty", [0.3, 0.5])
def test_side_lit_lines_get_a_caveat(rng, duty):
    def side_lit(film, rng):
        return lines.white(np.gradient(film, axis=1), rng)

    (caveat,) = measured(rng, side_lit, angle=80, duty=duty)[1].caveats
    assert "lit from one side" in caveat


@pytest.mark.parametrize(
    "bars", [[(0, 10), (17, 27)], [(0, 7), (20, 35)]], ids=["paired", "unlike"]
)
def test_two_lines_to_a_period_get_a_caveat(rng, bars):
    across = np.indices(SHAPE).T @ [0.28, 0.96] % 48
    film = sum(1.0 * ((across > start) & (across < end)) for start, end in bars)
    result = analyze(lines.white(ndimage.gaussian_filter(film, 1), rng), wavelength=48)
    assert any("two bright lines" in caveat for caveat in result.caveats)


def test_false_breaks_and_bridges_get_a_caveat(rng):
    narrow_gaps = lines.rough_lines(rng, 14, (300, 300), glow=2, duty=0.7, blur=0.04).film
    fingerprint = np.tanh(2 * simulated("stripe", 14, (300, 300), steps=600))
    grain = rng.normal(size=(300, 300))
    mottling = ndimage.gaussian_filter(grain, 2.5) - ndimage.gaussian_filter(grain, 4)
    for film in narrow_gaps, fingerprint / fingerprint.std() + 0.7 * mottling / mottling.std():
        caveats = analyze(lines.white(film, rng, 0.3), wavelength=14).caveats
        assert any("bridges are faint" in caveat for caveat in caveats)


def test_long_waves_of_single_lines_are_roughness(rng):
    drawn, result = measured(rng, shape=(600, 600), together=0.9, length=0.8)
    assert result.summary["lpr_3sigma_px"] == pytest.approx(drawn.truth["lpr_3sigma_px"], rel=0.15)


@pytest.mark.parametrize(("wave", "counted"), [(1, 1), (6, 0)])
def test_a_wave_that_all_lines_follow_is_roughness_only_if_short(wave, counted):
    rows, columns = np.indices(SHAPE)
    shift = np.sin(2 * np.pi * columns / (wave * PERIOD))
    result = analyze(np.tanh(3 * np.cos(2 * np.pi * (rows - shift) / PERIOD)), wavelength=PERIOD)
    found = np.nan_to_num(result.summary["lpr_3sigma_px"])
    assert found / (3 * shift.std()) == pytest.approx(counted, abs=0.1)


def test_edges_lie_on_the_true_ones(rng):
    drawn, result = measured(rng, radius=4)
    edges = result.edges
    misses = ndimage.map_coordinates(drawn.depth, [edges["row"], edges["column"]], order=1)
    assert abs(misses.mean()) < 0.1
    assert misses.std() < 0.5 * drawn.truth["ler_3sigma_px"] / 3
    steps = np.hypot(*edges.groupby("edge")[["row", "column"]].diff().dropna().to_numpy().T)
    assert steps.max() < PERIOD / 4
    assert steps.sum() > 2 * result.analysed.sum() / PERIOD


def test_oblong_pixels_and_units(rng):
    drawn = lines.rough_lines(rng, 24, (480, 480), angle=30)
    image = lines.white(drawn.film.reshape(240, 2, 480).mean(1), rng, 0.3)
    result = analyze(image, spacing=(0.002, 0.001), unit="um")
    for key, true in drawn.truth.items():
        assert result.summary[key.replace("_px", "_nm")] == pytest.approx(true, rel=0.1)
    depth = ndimage.map_coordinates(
        drawn.depth, [2 * result.edges["row"] + 0.5, result.edges["column"]], order=1
    )
    assert depth.std() < 0.5


def test_the_spectrum_holds_the_variance_and_shows_a_planted_wave(rng):
    rows, columns = np.indices(SHAPE)
    swell = 0.25 * np.sin(2 * np.pi * columns / 30)
    film = np.tanh(3 * (np.cos(2 * np.pi * rows / PERIOD) + swell))
    result = analyze(lines.white(film, rng, 0.2), spacing=2)
    table = result.roughness_spectrum
    assert table["frequency"][table["width"].idxmax()] == pytest.approx(1 / 60, rel=0.15)
    variance = np.trapezoid(table["width"], table["frequency"])
    assert 3 * variance**0.5 == pytest.approx(result.summary["lwr_3sigma_nm"], rel=0.05)
    true = 2 * PERIOD / np.pi * np.arccos(-swell).std()
    assert result.summary["lwr_3sigma_nm"] == pytest.approx(3 * true, rel=0.1)


def test_stated_errors_match_the_scatter(rng):
    summaries = [measured(rng, period=14, shape=(220, 220))[1].summary for _ in range(16)]
    for key in "line_width_px", *ROUGHNESSES:
        values, errors = np.array([[each[key], each[f"{key}_error"]] for each in summaries]).T
        assert 0.6 < errors.mean() / values.std(ddof=1) < 2, key


def drawn_defects():
    """Lines with a break, a bridge and a piece cut loose; bright on rows 0, 20, ..."""
    bright = np.cos(2 * np.pi * np.indices(SHAPE)[0] / PERIOD) > 0
    bright[90:111, 93:107] = False
    bright[200:220, 293:307] = True
    bright[290:311, 82:95] = bright[290:311, 105:118] = False
    return ndimage.gaussian_filter(bright.astype(float), 1.5)


@pytest.mark.parametrize(("sign", "own", "other"), [(1, "bright", "dark"), (-1, "dark", "bright")])
def test_planted_ends_junctions_and_dots(rng, sign, own, other):
    result = analyze(lines.white(sign * drawn_defects(), rng), spacing=5)
    counts = {"end": (4, 2), "junction": (2, 6), "dot": (1, 0)}
    for feature, expected in counts.items():
        found = tuple(result.summary[f"{phase}_{feature}_count"] for phase in (own, other))
        assert found == expected, feature
    (dot,) = result.line_defects.query("kind == 'dot'").itertuples()
    assert (dot.row, dot.column) == pytest.approx((300, 100), abs=4)
    area = result.analysed.sum() * 0.005**2
    assert result.summary["defect_pair_density_per_um2"] == pytest.approx(8 / area)
    near = np.hypot(result.edges["row"] - 100, result.edges["column"] - 100)
    assert near.min() > PERIOD / 2
    assert not line_caveats(result)
    assert not result.summary["ler_3sigma_px"] > 0.03 * PERIOD


def test_a_dislocation_is_one_pair(rng):
    film = ideal("stripe", 12, (240, 240), dislocations=[(80, 90, 90), (160, 150, 270)])
    assert pairs_in(analyze(lines.white(film, rng))) == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("steps", [40, 600])
def test_fingerprints_and_labyrinths_agree_with_a_plain_skeleton(rng, steps):
    film = np.tanh(2 * simulated("stripe", 14, (360, 360), steps=steps))
    result = analyze(lines.white(film, rng))
    assert result.analysed.mean() > 0.7
    true = lines.skeleton_pairs(film, result.analysed, 14)
    assert pairs_in(result) == pytest.approx(true, rel=0.15)
    assert not line_caveats(result)
    assert not result.summary["ler_3sigma_px"] > 0.05 * 14


@pytest.mark.parametrize(("blur", "noise"), [(0, 2.7), (1.5, 0.8)])
def test_defects_that_noise_makes_are_not_counted(rng, blur, noise):
    film = ideal("stripe", 12, (300, 300), orientation=20)
    grain = ndimage.gaussian_filter(rng.normal(size=film.shape), blur)
    result = analyze(film / film.std() + noise * grain / grain.std(), wavelength=12)
    assert "noise" in result.missing[PAIRS]
    assert result.line_defects.empty


@pytest.mark.parametrize("angle", [0, 40, 90])
def test_hermans_parameter_of_two_equal_grains(rng, angle):
    orientation = 20 + angle * (np.indices((300, 300))[1] < 150)
    result = analyze(lines.white(ideal("stripe", 10, (300, 300), orientation=orientation), rng))
    expected = (3 * np.cos(np.radians(angle / 2)) ** 2 - 1) / 2
    assert result.summary["hermans"] == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("options", "missing", "given", "reason"),
    [
        ({"period": 5, "shape": (150, 150), "blur": 0.15}, "line_width_px", PAIRS, "6 pixels"),
        ({"period": 7, "shape": (150, 150)}, "ler_3sigma_px", "line_width_px", "8 pixels"),
        ({"blur": 0.15}, "lwr_3sigma_px", "lpr_3sigma_px", "blurred"),
        ({"shape": (100, 100)}, "ler_3sigma_px", "line_width_px", "Too little line"),
    ],
)
def test_what_an_image_cannot_support_is_missing(rng, options, missing, given, reason):
    result = measured(rng, **options)[1]
    assert reason in result.missing[missing]
    assert np.isfinite(result.summary[given])


def test_a_film_of_dots_has_no_lines(rng):
    result = analyze(lines.white(ideal("hexagonal", 12, (200, 200)), rng))
    assert not any(measurements_of(result)[key].applies for key in METRICS)
    assert result.edges.empty


def test_only_the_striped_part_of_a_mixed_film_is_traced(rng):
    halves = [ideal(pattern, 12, (240, 160), orientation=15) for pattern in ("stripe", "hexagonal")]
    result = analyze(lines.white(np.hstack([half / half.std() for half in halves]), rng, 0.3))
    assert 100 < result.edges["column"].max() < 165
    assert result.line_defects.empty


def test_each_frame_of_a_stack_has_its_own_lines(rng):
    films = [lines.rough_lines(rng, 14, (200, 200), duty=duty).film for duty in (0.4, 0.6)]
    result = analyze(np.stack([lines.white(film, rng) for film in films]))
    assert result.table["duty_cycle"].tolist() == pytest.approx([0.4, 0.6], abs=0.02)
    assert set(result.edges["frame"]) == set(result.roughness_spectrum["frame"]) == {0, 1}


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_smoother_solves_each_stretch_alone(rng, order):
    lengths, cutoff = (9, 30, 4), 12
    values = rng.normal(size=(sum(lengths), 2))
    stiffness = (2 * np.sin(np.pi / cutoff)) ** (-2 * order)
    expected = []
    for piece in np.split(values, np.cumsum(lengths)[:-1]):
        unit = np.eye(len(piece))
        differences = np.diff(unit, order, axis=0)
        expected.append(np.linalg.solve(unit + stiffness * differences.T @ differences, piece))
    found = smoothed(values, np.repeat([0, 1, 2], lengths), cutoff, order)
    np.testing.assert_allclose(found, np.vstack(expected), atol=1e-9)


def test_runs_are_cut_at_bad_points_and_between_stretches():
    good = np.array([1, 1, 1, 0, 1, 1, 1, 1, 0, 1], bool)
    kept, labels = long_runs(np.repeat([0, 1], 5), good, 2)
    assert kept.tolist() == [0, 1, 2, 5, 6, 7]
    assert labels.tolist() == [0, 0, 0, 1, 1, 1]
