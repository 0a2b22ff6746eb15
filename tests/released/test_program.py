"""A program that was written against the first release."""

from pathlib import Path

import numpy as np
import pytest

import ccwb
from tests import scenes

FIELDS = "path status method source r g b x y cct tint radius output message".split()
FLAGS = {
    "estimate": "report light reference patch lights series sidecar force max-radius strength "
    "warmth keep-warmth to plot log timeout scheduler method matrix solution prior set details",
    "classify-cct": "report plot log timeout scheduler method matrix solution prior set details",
    "correct": "output mode output-format output-space exposure demosaic half-size quality "
    "max-radius copy-skipped save-map force dry-run format report light reference patch lights "
    "series strength warmth keep-warmth to refresh retry-failed min-age relative-to log timeout "
    "scheduler method matrix solution prior set details files-from include exclude",
    "build-matrix": "camera illuminants reflectances wavelengths method output force specular "
    "fluorescent from-images truth solution prior set",
    "calibrate": "output truth force files-from include exclude",
    "evaluate": "truth method format synthetic scenes surfaces seed camera illuminants "
    "reflectances wavelengths specular fluorescent matrix solution prior set",
}


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_still_there(run, command):
    help = run(command, "--help-all").out.split()
    for flag in [*FLAGS[command].split(), "quiet", "jobs", "preset", "input-space", "max-pixels"]:
        assert f"--{flag}" in help


def test_the_functions_take_and_give_what_they_did():
    path = scenes.write("in/a.dng")
    light = ccwb.estimate(image=path, method="gray-world", quiet=True, plot=None)
    assert isinstance(light, ccwb.Record)
    assert list(light.as_dict())[:14] == FIELDS
    assert (light.status, light.source, light.details, light.rgb[1]) == ("ok", "raw", {}, 1)
    assert ccwb.classify_cct(path, light="3200K").cct_class == 3269

    written = ccwb.correct(path, output="out", light=light.rgb, output_format="PNG", exposure=0)
    assert written.output == str(Path("out/a.dng.png"))
    assert ccwb.correct(path, "out", output_format="png").status == "skipped"
    assert ccwb.correct(path, "a.tmp", patch=(0.35, 0.8, 0.1, 0.1), preset="archive").status == "ok"

    matrix = ccwb.build_matrix("nikon-5100", "m.npz", illuminants="daylight", settings={"bins": 16})
    assert isinstance(matrix, ccwb.Matrix)
    assert ccwb.Matrix.load("m.npz").settings == matrix.settings
    pixels = scenes.camera_chart()
    balanced = ccwb.correct(pixels, matrix=matrix, input_space="camera", **{"keep-warmth": 0})
    assert (balanced.shape, balanced.dtype) == (pixels.shape, np.float32)

    with pytest.raises(ccwb.PhotoError, match=r"none\.jpg"):
        ccwb.estimate("none.jpg")
    with pytest.raises(ValueError, match="Did you mean") as raised:
        ccwb.estimate(path, method="grey-world")
    assert isinstance(raised.value, ccwb.UsageError)
    assert isinstance(raised.value, ccwb.CcwbError)
