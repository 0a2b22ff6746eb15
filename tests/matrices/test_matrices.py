import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

import ccwb
from ccwb.color.difference import angle
from ccwb.spectra.grid import WAVELENGTHS, resample
from ccwb.spectra.library import built_in, cie_illuminant
from examples.dng import write_dng
from tests import scenes

NIKON = built_in("cameras", "nikon-5100").values


def write_camera(name, values=NIKON, step=5.0):
    grid = np.arange(380, 781, step)
    columns = [grid, *(np.interp(grid, WAVELENGTHS, channel) for channel in values)]
    np.savetxt(name, np.transpose(columns), delimiter=",", header="nm,r,g,b", comments="")
    return name


def nikon_view(illuminant="A"):
    light = cie_illuminant(illuminant)
    colors = (built_in("reflectances", "colorchecker").values * light) @ NIKON.T
    view = (0.8 * colors / colors.max()).reshape(4, 6, 3).repeat(20, 0).repeat(20, 1)
    return view.astype(np.float32), NIKON @ light


def test_the_file_says_what_it_was_built_from_and_holds_no_pickle(run):
    assert run("build-matrix", "--camera", "nikon-5100", "-o", "m.npz").out == "m.npz\n"
    with np.load("m.npz", allow_pickle=False) as arrays:
        header = json.loads(str(arrays["header"]))
        assert arrays["matrix"].shape == (62, 64 * 64)
    assert (header["version"], header["method"]) == (1, "correlation")
    assert header["built_from"]["reflectances"]["spectra"] == 313


def test_the_cache_goes_by_content_and_options(run):
    def built(*options):
        return Path(run("build-matrix", "--camera", "c.csv", *options).out.strip())

    write_camera("c.csv")
    first = built()
    stamp = first.stat().st_mtime_ns
    assert built() == first
    assert first.stat().st_mtime_ns == stamp
    assert built("--set", "bins=32") != first
    assert built("--illuminants", "daylight+led") != first
    write_camera("c.csv", NIKON * [[1.1], [1], [1]])
    assert built() != first


def test_a_damaged_cache_is_rebuilt(run):
    path = Path(run("build-matrix", "--camera", "cie-1931").out.strip())
    path.write_bytes(b"junk")
    assert run("build-matrix", "--camera", "cie-1931", "--force").status == 0
    assert ccwb.Matrix.load(path).camera == "cie-1931"


@pytest.mark.parametrize("step", [1, 4, 10])
def test_any_wavelength_grid_gives_the_cameras_light(step):
    view, light = nikon_view()
    matrix = ccwb.build_matrix(write_camera("c.csv", step=step))
    record = ccwb.estimate(view, matrix=matrix, input_space="camera")
    assert angle(record.rgb, light) < 2
    assert record.mired == pytest.approx(1e6 / 2856, abs=20)


def test_a_line_between_grid_points_keeps_its_power():
    fine = np.arange(380.0, 781.0)
    assert resample(fine, (fine == 547)[None] * 1.0).sum() * 5 == pytest.approx(1, rel=0.01)


def test_a_matrix_implies_its_method_and_settings(run):
    run("build-matrix", "--camera", "nikon-5100", "--method", "sensor-correlation", "-o", "m.npz")
    tifffile.imwrite("a.tif", nikon_view()[0], photometric="rgb")
    base = ("estimate", "a.tif", "--input-space", "camera", "--matrix", "m.npz")
    assert run(*base).record["method"] == "sensor-correlation"
    for options, message in [
        (["--method", "correlation"], "another method"),
        (["--set", "balance=5000"], "built with balance"),
    ]:
        result = run(*base, *options)
        assert result.status == 2
        assert message in result.err


def test_a_raws_channel_gains_are_matched_to_the_matrix():
    matrix = ccwb.build_matrix("nikon-5100")
    (view, light), gains = nikon_view(), np.array([0.7, 1, 1.2])
    to_camera = gains[:, None] * matrix.xyz_to_camera / matrix.xyz_to_camera[1].sum()
    write_dng(Path("a.dng"), view * gains, xyz_to_camera=to_camera)
    assert angle(ccwb.estimate("a.dng", matrix=matrix).rgb, light * gains) < 2


@pytest.mark.parametrize(
    ("camera", "maker"), [("sigma-sd-merrill", "Generated"), ("nikon-5100", "Canon")]
)
def test_a_matrix_of_another_camera_is_refused(camera, maker):
    write_dng(Path("a.dng"), scenes.camera_chart(), camera=(maker, "X1"))
    with pytest.raises(ccwb.PhotoError, match="another camera"):
        ccwb.estimate("a.dng", matrix=ccwb.build_matrix(camera))


@pytest.mark.parametrize("damage", ["cut", "shape", "nan", "pickle", "newer", "foreign"])
def test_a_damaged_matrix_stops_the_run(run, damage):
    ccwb.build_matrix("nikon-5100", "m.npz")
    arrays = dict(np.load("m.npz"))
    header = json.loads(str(arrays["header"]))
    changes = {
        "shape": {"matrix": arrays["matrix"][:, 1:]},
        "nan": {"matrix": arrays["matrix"] * np.nan},
        "pickle": {"matrix": np.array([{}], object)},
        "newer": {"header": json.dumps(header | {"version": 2})},
        "foreign": {"header": "{}"},
    }
    np.savez("m.npz", **arrays | changes.get(damage, {}))
    if damage == "cut":
        Path("m.npz").write_bytes(Path("m.npz").read_bytes()[:5000])
    result = run("estimate", scenes.write("a.jpg"), "--matrix", "m.npz")
    assert (result.status, result.out) == (2, "")
    assert "m.npz: " in result.err


def test_build_matrix_does_not_overwrite_other_files(run):
    before = scenes.write("a.jpg").read_bytes()
    assert run("build-matrix", "--camera", "nikon-5100", "-o", "a.jpg").status == 2
    assert Path("a.jpg").read_bytes() == before
