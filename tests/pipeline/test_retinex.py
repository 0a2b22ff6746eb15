import numpy as np
import pytest

import ccwb
from ccwb.color.difference import angle
from examples import casts
from tests import scenes
from tests.pipeline.test_correct import literal_local_average

ALGORITHMS = ("horn", "blake", "moore", "rahman")


def retinex(pixels, algorithm):
    return ccwb.correct(
        pixels, preset="ebner-2009", mode="retinex", settings={"algorithm": algorithm}
    )


def mondrian(height, width):
    random, surfaces = np.random.default_rng(3), np.full((height, width, 3), 0.4)
    for _ in range(150):
        top, left = random.integers(height), random.integers(width)
        surfaces[top : top + height // 6, left : left + width // 6] = random.uniform(0.08, 0.9, 3)
    return surfaces


def lit(surfaces, start, end, axis):
    light = np.geomspace(start, end, surfaces.shape[axis])
    return surfaces * (light if axis else light[:, None])


def literal_integration(pixels, algorithm):
    """Each pixel against its neighbors, and one dense system of equations."""
    logs, (height, width, _) = np.log(pixels), pixels.shape
    edges, system = np.zeros_like(logs), np.zeros((height, width, height, width))
    for y, x in np.ndindex(height, width):
        for down, right in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            v, u = y + down, x + right
            if 0 <= v < height and 0 <= u < width:
                step = logs[v, u] - logs[y, x]
                edges[y, x] += step * (abs(step) > 3 / 255) if algorithm == "blake" else step
                system[y, x, v, u] += 1
                system[y, x, y, x] -= 1
            elif algorithm == "horn":
                inward = [logs[y - n * down, x - n * right] for n in range(10)]
                edges[y, x] -= np.median(np.diff(inward, axis=0), axis=0)
    if algorithm == "horn":
        edges *= abs(edges) > 3 / 255
    solved = np.linalg.lstsq(system.reshape(height * width, -1), edges.reshape(-1, 3), rcond=1e-9)[
        0
    ]
    return np.exp(solved - solved.max(axis=0)).reshape(pixels.shape)


def literal_surround(pixels, algorithm):
    sigmas = np.array([0.17] if algorithm == "moore" else [1, 0.17, 0.05]) * max(pixels.shape) / 2
    logs = sum(np.log(pixels) - np.log(literal_local_average(pixels, sigma)) for sigma in sigmas)
    return (logs - logs.min()) / np.ptp(logs)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_gives_what_its_literal_form_gives(algorithm):
    pixels = lit(mondrian(18, 24), (1, 0.9, 0.7), (0.85, 0.9, 0.8), 1)
    literal = literal_integration if algorithm in ("horn", "blake") else literal_surround
    assert retinex(pixels, algorithm) == pytest.approx(literal(pixels, algorithm), abs=1e-3)


@pytest.mark.parametrize("size", [(200, 300), (1000, 1500)])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_two_gradients_of_light_give_nearly_one_picture(algorithm, size):
    surfaces = mondrian(*size)
    first = lit(surfaces, (1, 0.8, 0.4), (0.45, 0.5, 0.6), 1)
    second = lit(surfaces, (0.4, 0.6, 1), (0.8, 0.5, 0.45), 0)
    one, other = (retinex(pixels, algorithm) for pixels in (first, second))
    assert np.abs(one - other).mean() < np.abs(first - second).mean() / 3
    assert np.corrcoef(one.ravel(), surfaces.ravel())[0, 1] > 0.7


@pytest.mark.parametrize("name", ["a.jpg", "a16.png", "float.tif", "a.dng"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_works_on_every_source(run, algorithm, name):
    words = "--mode", "retinex", "--set", f"algorithm={algorithm}"
    record = run("correct", scenes.write(name), "-o", "out", *words).record
    assert (record["status"], record["method"]) == ("ok", "retinex")
    before = angle(scenes.patch(scenes.cast_chart()), [1, 1, 1])
    assert angle(scenes.patch(scenes.read(record["output"])), [1, 1, 1]) < before / 2


def test_ebners_white_patch_is_a_percentile():
    pixels = np.random.default_rng(0).uniform(0.1, 1, (50, 50, 3)) ** [1, 2, 4]
    found = ccwb.estimate(pixels, preset="ebner-2009", method="white-patch", input_space="camera")
    assert angle(found.rgb, np.percentile(pixels, 96, axis=(0, 1))) < 0.1


def test_sensor_correlation_gives_a_lamp_its_tint_among_blackbodies():
    pixels, tints = scenes.cast_chart(casts.camera_light(4200, 25)), []
    for lights in (
        "blackbody-13+fluorescent",
        "fluorescent+blackbody-13",
        "fluorescent",
        "blackbody-13",
    ):
        settings = {"illuminants": lights, "variant": "3d"}
        tints.append(ccwb.estimate(pixels, method="sensor-correlation", settings=settings).tint)
    assert tints[0] == pytest.approx(tints[1], abs=0.01)
    assert abs(tints[0]) > 1
    assert abs(tints[3]) < 0.01
