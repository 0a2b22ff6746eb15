"""What each paper adds, on generated scenes."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import ccwb
from ccwb.color.difference import angle
from ccwb.estimators.registry import METHODS
from ccwb.options.presets import built_in_presets, load_preset
from ccwb.spectra.fluorescence import read_donaldson
from ccwb.spectra.grid import WAVELENGTHS
from examples import casts
from examples.dng import write_dng
from tests import scenes

PRESET_METHODS = [
    (preset, table.replace("_", "-"))
    for preset in built_in_presets()
    for table in load_preset(preset).tables
    if table.replace("_", "-") in METHODS
]


def write_donaldson(name, excited_below, glows_at):
    excitation, emission = np.arange(300, 781, 10), np.arange(380, 781, 10)
    matrix = 0.1 * (emission[:, None] == excitation)
    matrix += 0.04 * np.outer(np.abs(emission - glows_at) <= 10, excitation < excited_below)
    rows = [["r:c:", *excitation], *([nm, *row] for nm, row in zip(emission, matrix, strict=True))]
    body = "\r\n".join("\t".join(map(str, row)) for row in rows)
    Path(name).write_text(f"BFC-450 Matrix File\r\n;a comment\r\n{body}\r\nEOD\r\n")
    return name


def write_truth(lights):
    rows = []
    for number, light in enumerate(lights):
        scenes.write(f"set/{number}.dng", light)
        rows.append(f"{number}.dng,{light[0]},{light[1]},{light[2]}")
    Path("set/truth.csv").write_text("\n".join(["path,r,g,b", *rows]))
    return "set/truth.csv"


@pytest.mark.parametrize(("preset", "method"), PRESET_METHODS)
def test_a_preset_runs_each_of_its_papers_methods(run, preset, method):
    record = run(
        "correct", scenes.write("a.dng"), "-o", "o", "--preset", preset, "--method", method
    ).record
    assert record["method"] == method
    assert angle(scenes.rgb(record), scenes.WARM) < 12


def test_the_plausible_set_holds_the_answer_and_grows_with_the_threshold():
    narrow, wide = (
        ccwb.estimate(scenes.write("a.dng"), method="correlation", settings={"plausible": share})
        for share in (0.5, 0.001)
    )
    assert set() < set(narrow.details["plausible"]) < set(wide.details["plausible"])
    low, high = wide.details["error_bars"]["cct"]
    assert low < wide.cct < high
    assert narrow.details["error_bars"]["degrees"] < wide.details["error_bars"]["degrees"]


@pytest.mark.parametrize("method", ["correlation", "correlation-3d"])
def test_a_prior_moves_the_answer(run, method):
    base = ("estimate", scenes.write("a.dng", casts.camera_light(4300)), "--method", method)
    indoor, plain, outdoor = (
        run(*base, "--prior", prior).record["cct"] for prior in ("indoor", "uniform", "daylight")
    )
    assert indoor < plain < outdoor
    Path("p.csv").write_text("name,weight\nfl2,1\n")
    assert run(*base, "--prior", "p.csv", "--details").record["details"]["plausible"] == ["FL2"]
    Path("p.csv").write_text("name,weight\nFL22,1\n")
    assert run(*base, "--prior", "p.csv").status == 2


def test_a_prior_built_into_a_matrix_outlives_its_file():
    Path("p.csv").write_text("cct,weight\n5900,0\n6000,1\n")
    ccwb.build_matrix("nikon-5100", "m.npz", prior="p.csv")
    Path("p.csv").unlink()
    assert ccwb.estimate(scenes.write("a.png"), matrix="m.npz").cct > 5800


def test_modified_gray_world_counts_each_color_once():
    pixels = np.array([[[0.8, 0.2, 0.2]] * 9 + [[0.2, 0.8, 0.8]]])
    options = {"method": "gray-world", "input_space": "camera"}
    assert ccwb.estimate(pixels, settings={"distinct": True}, **options).r == pytest.approx(1)
    assert ccwb.estimate(pixels, **options).r > 2


def test_database_gray_world_is_exact_on_its_own_database():
    options = {"database": True, "reflectances": "colorchecker"}
    path = scenes.write("a.dng")
    plain, corrected = (ccwb.estimate(path, method="gray-world", settings=s) for s in ({}, options))
    assert angle(corrected.rgb, scenes.WARM) < 1 < angle(plain.rgb, scenes.WARM)


def test_the_filled_grid_has_one_light_in_each_cell():
    tables = ccwb.build_matrix("nikon-5100", settings={"fill": 0.02}).tables
    cells = np.floor(tables["lights"][:, :2] / 0.02)
    assert len(np.unique(cells, axis=0)) == len(cells)
    assert any(" + " in name for name in tables["names"])


def test_a_donaldson_matrix_moves_light_to_longer_wavelengths():
    sent_back = read_donaldson(write_donaldson("f.bfc", 480, 600)) @ (WAVELENGTHS < 450)
    assert sent_back[WAVELENGTHS == 400] == pytest.approx(0.1)
    assert sent_back[WAVELENGTHS == 600] == pytest.approx(7 * 0.04)
    assert sent_back[WAVELENGTHS == 700] == 0


@pytest.mark.parametrize("world", [["--specular"], ["--fluorescent", "red.bfc", "green.bfc"]])
def test_a_matrix_for_special_surfaces_beats_the_matte_one_on_them(run, world):
    write_donaldson("red.bfc", 560, 610), write_donaldson("green.bfc", 490, 520)
    errors = []
    for options in ([], world):
        build = ("build-matrix", "--camera", "nikon-5100", "--preset", "barnard-2000", *options)
        matrix = run(*build, "--set", "steps=21", "--set", "levels=20").out.strip()
        errors.append(
            run("evaluate", "--synthetic", "--scenes", 120, "--matrix", matrix, *world).record
        )
    assert errors[1]["rg"] < 0.9 * errors[0]["rg"]


def test_kl_learns_from_a_truth_file_and_by_bootstrap(run):
    truth = write_truth([casts.camera_light(kelvin) for kelvin in (3000, 4000, 5000, 6500)])
    build = ("build-matrix", "--method", "kl", "--from-images", "set")
    assert run(*build, "--truth", truth, "-o", "measured.npz").status == 0
    assert run(*build, "-o", "guessed.npz").status == 0
    for name in ("measured.npz", "guessed.npz"):
        record = ccwb.estimate(scenes.write("a.dng"), matrix=name)
        assert record.method == "kl"
        assert angle(record.rgb, scenes.WARM) < 1.5
    assert ccwb.Matrix.load("measured.npz").tables["bias"].any()
    assert not ccwb.Matrix.load("guessed.npz").tables["bias"].any()


def test_kl_entropy_is_lower_where_the_colors_look_like_a_photographs():
    import skimage.data

    options = {"method": "kl", "input_space": "linear"}
    photograph = ccwb.estimate(casts.decoded(skimage.data.astronaut()), **options)
    flat = ccwb.estimate(np.full((9, 9, 3), 0.5), **options)
    assert photograph.details["entropy"] < flat.details["entropy"] < np.log(128 * 128)


@pytest.mark.parametrize("variant", ["gamut", "pixel", "3d"])
def test_sensor_correlation_gives_every_class(variant):
    options = {"method": "sensor-correlation", "settings": {"variant": variant}}
    record = ccwb.classify_cct(scenes.write("a.dng"), **options)
    assert len(record.details["correlations"]) == 13
    assert record.mired == pytest.approx(1e6 / 3400, abs=60 if variant == "pixel" else 24)


@pytest.mark.parametrize("normalization", ["comprehensive", "comprehensive-local"])
def test_comprehensive_normalization_forgets_the_light_and_keeps_the_lightness(normalization):
    options = {"mode": "local", "settings": {"normalization": normalization}}
    plain = scenes.chart()
    first, second = (
        ccwb.correct(plain * light, **options) for light in (1.0, np.array([1.3, 1, 0.7]))
    )
    assert angle(first, second).max() < 1.5
    luminance = [0.2126, 0.7152, 0.0722]
    assert first @ luminance == pytest.approx(plain @ luminance, rel=1e-3)


def test_evaluate_reports_the_usual_statistics(run):
    true = casts.camera_light(5000)
    for number in range(8):
        write_dng(Path(f"{number}.dng"), np.full((32, 32, 3), 0.5) * true * [1 + number / 50, 1, 1])
    rows = (f"{number}.dng,{true[0]},1,{true[2]}" for number in range(9))
    Path("truth.csv").write_text("\n".join(["path,r,g,b", *rows]))
    result = run("evaluate", "--truth", "truth.csv", "--method", "gray-world", "--method", "kl")
    errors = angle([true * [1 + number / 50, 1, 1] for number in range(8)], true)
    summary = result.records[0]
    assert [record["method"] for record in result.records] == ["gray-world", "kl"]
    assert (result.status, summary["images"]) == (1, 8)
    assert "8.dng" in result.err
    expected = [errors.mean(), np.median(errors), errors[:2].mean(), errors[-2:].mean()]
    found = [summary[name] for name in ("mean", "median", "best25", "worst25")]
    assert found == pytest.approx(expected, abs=0.02)
    assert 0 < summary["rg"] < 0.03 < summary["mired"] < 30


def test_evaluate_decodes_each_file_once(run, monkeypatch):
    from ccwb.pipeline import photograph as pipeline

    opened, real = [], pipeline.open_photo
    monkeypatch.setattr(pipeline, "open_photo", lambda *a, **k: opened.append(a) or real(*a, **k))
    assert len(run("evaluate", "--truth", write_truth([scenes.WARM])).records) == len(METHODS)
    assert len(opened) == 1


def test_synthetic_scenes_follow_the_seed(run):
    base = ("evaluate", "--synthetic", "--scenes", 20, "--method", "correlation", "--seed")
    assert run(*base, 1).out == run(*base, 1).out != run(*base, 2).out


@pytest.mark.parametrize(
    "command",
    [["estimate", "--method", "kl"], ["estimate", "--method", "gray-world"], ["classify-cct"]],
)
def test_plot_draws_each_photograph(run, command):
    scenes.write("in/sub/$x^$.jpg")
    for _ in range(2):
        record = run(*command, "in", "--plot", "in/plots").record
        assert Path(record["output"]) == Path("in/plots/sub/$x^$.jpg.plot.png")
    with Image.open(record["output"]) as image:
        assert len(image.getcolors(1 << 20)) > 50
    Path(record["output"]).write_text("someone's work")
    assert run(*command, "in", "--plot", "in/plots").record["status"] == "skipped"
