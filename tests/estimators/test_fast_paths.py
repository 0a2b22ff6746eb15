"""Each fast path against a slow one that follows the paper, or the pipeline, to the letter."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import ConvexHull, Delaunay, HalfspaceIntersection

import ccwb
from ccwb.corrections import averages
from ccwb.estimators import correlation, correlation_3d, gamut_3d, hulls, kl, posterior
from ccwb.estimators import sensor_correlation as sensor
from ccwb.estimators.base import WorldSettings
from ccwb.matrices.world import Sources
from ccwb.modes import local
from ccwb.pipeline.setup import make_setup
from ccwb.sample import Sample
from ccwb.spectra.library import built_in
from tests import scenes
from tests.estimators.test_auto import ASTRONAUT, cast_of


@pytest.fixture(scope="module")
def world():
    return Sources.of(WorldSettings("fluorescent")).seen_by(built_in("cameras", "nikon-5100"))


@pytest.fixture
def random():
    return np.random.default_rng(7)


@pytest.fixture
def sample(world):
    return Sample.of(world.responses[3, None, ::15])


def test_correlation_is_equation_14(world, sample):
    settings = make_setup({"preset": "finlayson-2001"}).choice.settings
    tables = correlation.build(world, settings)

    def cell(color):
        point = np.cbrt([color[0] / color[1], color[2] / color[1]])
        low, high = tables["bounds"].T
        return tuple(np.clip((point - low) / (high - low) * 24, 0, 23).astype(int))

    seen, expected = {cell(color) for color in sample.colors}, []
    for colors in world.responses:
        cells = [cell(color) for color in colors]
        expected.append(sum(np.log(cells.count(c) / len(cells) + settings.floor) for c in seen))
    scores = correlation.estimate(sample, settings, tables).details["scores"]
    assert list(scores.values()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("remedy", ["duplicates", "compensated"])
def test_the_brightness_search_is_barnards_loop(world, sample, remedy):
    settings = correlation_3d.Settings(bins=12, levels=5, steps=7, discretization=remedy)
    matrix = correlation_3d.build(world, settings)["matrix"]
    guess = 4.3 * sample.colors.sum(axis=1).mean()
    expected = np.zeros((7, len(world.lights)))
    for step, light in np.ndindex(expected.shape):
        factor = 3 ** ((2 * step + 1) / 7 - 1)
        bins = []
        for color in sample.colors:
            r, g = (color[:2] / color.sum() * 12).astype(int)
            bins.append(
                (r * 12 + g, min(int(color.sum() / guess / factor * 5), matrix.shape[1] - 1))
            )
        if remedy == "compensated":
            bins = set(bins)
            expected[step, light] -= len(bins) * np.log(factor)
        expected[step, light] += sum(matrix[cell, level, light] for cell, level in bins)
    found = correlation_3d.log_likelihoods(sample.colors, settings, matrix)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("scoring", ["kl", "likelihood"])
def test_the_fft_is_the_exhaustive_search(random, scoring):
    seen, canonical = (kl.histogram(random.uniform(0.01, 1, (3000, 3))).astype(float) for _ in "ab")
    settings = kl.Settings(scoring=scoring, blur=0)
    scores = kl.shift_scores(seen, canonical, settings).reshape(128, 128)
    for down, right in itertools.product((-64, -9, 0, 30, 63), repeat=2):
        wide, moved = np.pad(seen, 64), np.roll(np.pad(canonical, 64), (down, right), axis=(0, 1))
        if scoring == "kl":
            expected = -(moved * np.log((moved + 1e-7) / (wide + settings.floor))).sum()
        else:
            expected = (wide * np.log(moved + 1e-7)).sum()
        assert scores[64 + down, 64 + right] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("dimensions", "columns"), [(2, 256), (3, 64)])
def test_column_sums_are_the_overlap_of_hulls(random, dimensions, columns):
    image, gamut = random.uniform(0.05, 0.95, (2, 30, dimensions))
    feet = (np.indices((columns,) * (dimensions - 1)).reshape(dimensions - 1, -1).T + 0.5) / columns
    extents = hulls.extents(hulls.half_spaces(gamut), feet)[:, None]
    found = sensor.gamut_correlations(image, extents, feet, np.array([0.9]))
    first, second = ConvexHull(0.9 * image), ConvexHull(gamut)
    both = HalfspaceIntersection(
        np.vstack([first.equations, second.equations]), np.full(dimensions, 0.45)
    )
    expected = ConvexHull(both.intersections).volume / np.sqrt(first.volume * second.volume)
    assert found[0, 0] == pytest.approx(expected, abs=0.005)


def test_isolated_colors_are_those_with_under_two_neighbors(random):
    steps = random.integers(0, 16, (300, 3))
    steps[0] = 15
    distances = np.abs(steps[:, None] - steps).max(axis=2)
    kept = [
        len({tuple(other) for other in steps[row == 1]}) + (row == 0).sum() - 1 >= 2
        for row in distances
    ]
    assert 0 < sum(kept) < 300
    assert (sensor.without_isolated(steps / 15, 16) == steps[kept] / 15).all()


def test_least_intensity_is_where_the_hull_first_holds_every_color(world, sample):
    faces = gamut_3d.build(world, gamut_3d.Settings(margin=1e-4))["faces"]
    colors = (sample.colors + sample.colors.mean(axis=0)) / 2
    needed = gamut_3d.least_intensities(colors, faces, 1.0)[3]
    hull = Delaunay(np.vstack([world.responses[3], np.zeros(3)]))
    assert (hull.find_simplex(colors / (1.01 * needed)) >= 0).all()
    assert (hull.find_simplex(colors / (0.99 * needed)) < 0).any()


def test_mlm_is_the_peak_of_the_smoothed_posterior(random):
    lights = random.dirichlet([60, 60, 60], 40)
    weights = random.dirichlet(np.ones(40))
    grid = np.indices((400, 400)).reshape(2, -1).T / 1000 + 0.15
    smooth = np.exp(-((grid[:, None] - lights[:, :2]) ** 2).sum(axis=2) / (2 * 0.02**2)) @ weights
    assert posterior.solve(lights, weights, "mlm")[:2] == pytest.approx(
        grid[smooth.argmax()], abs=0.002
    )


@pytest.mark.parametrize("relaxation", [None, 1.0, 1.999])
def test_over_relaxation_settles_where_plain_iteration_does(random, relaxation):
    colors, p = random.uniform(size=(7, 10, 3)), 0.02
    average = np.zeros_like(colors)
    for _ in range(900):
        padded = np.pad(average, ((1, 1), (1, 1), (0, 0)), constant_values=np.nan)
        around = [padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]]
        average = p * colors + (1 - p) * np.nanmean(around, axis=0)
    assert averages.relax(colors, p, relaxation) == pytest.approx(average, abs=1e-3)


def test_the_gaussian_average_is_a_convolution(random):
    from scipy.ndimage import gaussian_filter

    pixels = random.uniform(size=(40, 60, 3))
    blur = [
        gaussian_filter(v, 5.4, mode="constant", truncate=8, axes=(0, 1))
        for v in (pixels, pixels**0)
    ]
    found = local.local_light(Sample.of(pixels), local.Settings(kernel="gaussian"))
    assert found == pytest.approx(2 * blur[0] / blur[1], rel=1e-4)


@pytest.mark.parametrize("method", ["auto", "white-patch"])
def test_the_table_of_colors_gives_what_each_pixel_would(monkeypatch, method):
    Image.fromarray(cast_of(ASTRONAUT, 3200)).save("a.jpg", quality=95)
    monkeypatch.setattr("ccwb.kernel.library", lambda: None)
    plain = scenes.read(ccwb.correct("a.jpg", "plain", method=method).output)
    monkeypatch.setattr("ccwb.formats.jpeg.picture._LARGE", 0)
    monkeypatch.setattr("ccwb.images.pixels._LEAST_TO_REMEMBER", 0)
    fast = scenes.read(ccwb.correct("a.jpg", "fast", method=method).output)
    assert (fast == plain).all()
    Path("a.jpg").write_bytes(Path("a.jpg").read_bytes()[:-3000])
    with pytest.raises(ccwb.PhotoError, match="cut short"):
        ccwb.correct("a.jpg", "cut")
