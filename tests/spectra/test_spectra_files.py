import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccwb.color.spaces import xyz_to_xy
from ccwb.color.temperature import temperature_and_tint
from ccwb.errors import UsageError
from ccwb.spectra.grid import STEP, WAVELENGTHS, resample
from ccwb.spectra.library import built_in, cie_illuminant, load_spectra, observer

BANDS = [int(band) for band in WAVELENGTHS]
RGB = np.exp(-(((WAVELENGTHS - [[600], [540], [460]]) / 50) ** 2)).round(4)
GRID = "380:780:5"


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def columns(values, header="wavelength,R,G,B\n", separator=","):
    return header + lines(zip(BANDS, *values, strict=True), separator)


def cgats(values, header=""):
    fields = " ".join(f"SPEC_{band}" for band in BANDS)
    data = lines(([f'"patch {n}"', *row] for n, row in enumerate(values)), " ")
    return (
        f"CGATS.17\n{header}\nBEGIN_DATA_FORMAT\nSAMPLE_NAME {fields}\nEND_DATA_FORMAT\n"
        f"BEGIN_DATA\n{data}END_DATA\n"
    )


def rawtoaces(values):
    data = dict(zip(BANDS, values[::-1].T.tolist(), strict=True))
    spectral = {"index": {"main": ["B", "G", "R"]}, "data": {"main": data}}
    return json.dumps({"header": {"manufacturer": "Acme", "model": "1"}, "spectral_data": spectral})


def dcamprof(values):
    curves = dict(zip(("red_ssf", "green_ssf", "blue_ssf"), values.tolist(), strict=True))
    return "// see http://a\n" + json.dumps({"ssf_bands": [380, 780, 5], **curves})


def spdx(values):
    points = zip(BANDS, values[0], strict=True)
    data = "".join(f'<SpectralData wavelength="{w}">{v}</SpectralData>' for w, v in points)
    return f'<?xml version="1.0"?><IESTM2714 xmlns="iestm2714">{data}</IESTM2714>'


def sekonic(values):
    labels = [f"Spectral Data {band}[nm]" for band in BANDS]
    return "Title,a,b,c\nTcp [K],3000,4000,5000\n" + lines(zip(labels, *values, strict=True))


WRITERS = {
    "columns": columns,
    "headless": lambda v: columns(v, "", " "),
    "bgr": lambda v: columns(v[::-1], "Our camera\n\nnm,Blue,Green,Red\n[nm],[-],[-],[-]\n"),
    "commented": lambda v: columns(v[::-1], "# made in 2020\n# wl B G R\n", " "),
    "german": lambda v: columns(v, "sep=;\nnm;R;G;B\n", ";").replace(".", ","),
    "descending": lambda v: lines(zip(BANDS[::-1], *v[:, ::-1], strict=True), "\t"),
    "indexed": lambda v: ",wl,R,G,B\n" + lines(zip(range(81), BANDS, *v, strict=True)),
    "rows": lambda v: lines(
        [["", *(f"{band} nm" for band in BANDS)], ["G", *v[1]], ["R", *v[0]], ["B", *v[2]]]
    ),
    "bare rows": lines,
    "bare columns": lambda v: lines(v.T),
    "bare list": lambda v: lines(v.reshape(-1, 1)),
    "bare german list": lambda v: lines(v.reshape(-1, 1)).replace(".", ","),
    "cgats": cgats,
    "rawtoaces": rawtoaces,
    "dcamprof": dcamprof,
    "sekonic": sekonic,
}


def load(text, kind="cameras", wavelengths=GRID, choice="", encoding="utf-8"):
    Path("s.txt").write_text(text, encoding)
    return load_spectra(kind, "s.txt" + choice, wavelengths)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_the_same_camera(form, encoding):
    text = WRITERS[form](RGB).replace("\n", "\r\n")
    assert load(text, encoding=encoding).values == pytest.approx(RGB)


def test_titles_and_names():
    assert load(rawtoaces(RGB)).title == "Acme 1"
    assert load("#Camera: Acme 2\n" + columns(RGB)).title == "Acme 2"
    assert load(cgats(RGB), "illuminants", choice="#Patch 1").names == ("patch 1",)


def test_spdx():
    assert load(spdx(RGB), "illuminants").values == pytest.approx(RGB[:1])


@pytest.mark.parametrize(
    "text", [columns(RGB), columns(RGB * 100), cgats(RGB * 2, "SPECTRAL_NORM 2")], ids="abc"
)
def test_reflectances_become_fractions(text):
    assert load(text, "reflectances").values == pytest.approx(RGB)


def test_a_header_that_contradicts_the_fields_is_ignored():
    text = cgats(RGB, "SPECTRAL_START_NM 400\nSPECTRAL_END_NM 780")
    assert load(text).values == pytest.approx(RGB)


def test_one_of_several_cameras():
    text = f"Acme 1\n{lines(RGB)}Acme 2\n{lines(RGB / 2)}"
    with pytest.raises(UsageError, match=r"2 cameras.*#NAME.*Acme 1, Acme 2"):
        load(text)
    camera = load(text, choice="#acme 2")
    assert camera.title == "Acme 2"
    assert camera.values == pytest.approx(RGB / 2)


def test_a_narrow_line_among_wide_steps_keeps_its_power():
    bands = np.array([380, 420, 460, 500, 546.05, 546.1, 546.15, 600, 650, 700, 780])
    power = resample(bands, (bands == 546.1)[None] * 20.0).sum() * STEP
    assert power == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("text", "wavelengths", "message"),
    [
        (lines(RGB), "", "--wavelengths"),
        (lines(RGB), "380:780:4", "do not divide"),
        (lines(RGB), "380:780:7", "FIRST:LAST:STEP"),
        (columns(RGB[::-1], ""), "", "name them"),
        (columns(RGB).replace("\n600,1.0", "\n600,n/a"), "", "line 46: 'n/a'"),
        (columns(RGB).replace("\n600,1.0", "\n600,"), "", "line 46: a value is missing"),
        (columns(RGB).replace("\n600,", "\n595,"), "", "595 nm is given more than once"),
        (columns(RGB).replace(".", ","), "", "7 cells under 4"),
        (cgats(RGB).removesuffix("END_DATA\n"), "", "cut short"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "", "DOCTYPE"),
        (lines(zip(RGB[0], BANDS, RGB[1], strict=True)), "", "left of the wavelengths"),
        (WRITERS["rows"](RGB).replace("380 nm", "#REF!"), "", "line 1: '#REF!'"),
    ],
    ids=range(12),
)
def test_refusals(text, wavelengths, message):
    with pytest.raises(UsageError, match=message):
        load(text, wavelengths=wavelengths)


@given(st.sampled_from(list(WRITERS)), st.integers(0, 1000))
def test_round_trip(form, seed):
    values = RGB * np.random.default_rng(seed).uniform(0.5, 1, RGB.shape)
    assert load(WRITERS[form](values)).values == pytest.approx(values)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [*WRITERS.values(), spdx], ids=[*WRITERS, "spdx"])
@given(
    st.floats(0, 1), st.sampled_from([0, 1, 9, 10**6]), st.text('019,.;-e"\n []{}<#', max_size=3)
)
def test_damage_gives_only_usage_errors(write, place, removed, inserted):
    text = write(RGB)
    start = int(place * len(text))
    with contextlib.suppress(UsageError):
        damaged = text[:start] + inserted + text[start + removed :]
        assert np.isfinite(load(damaged, "reflectances").values).all()


def test_real_files(data):
    folder = data / "spectra" / "formats"
    unread = {path.name for path in folder.iterdir()}

    def read(name, kind, wavelengths=""):
        unread.discard(name.partition("#")[0])
        return load_spectra(kind, str(folder / name), wavelengths)

    def kelvin(name):
        (light,) = read(name, "illuminants").values
        return temperature_and_tint(xyz_to_xy(observer() @ light))[0]

    def peaks(camera):
        return WAVELENGTHS[camera.values.argmax(axis=1)]

    assert kelvin("RANDOM_001_02._3262K.csv") == pytest.approx(3262, abs=15)
    assert kelvin("iso7589_stutung_380_780_5.json") == pytest.approx(3050, abs=100)
    assert kelvin("spectrum.json") == pytest.approx(5003, abs=10)
    d50 = read("spectrum.json", "illuminants").values[0]
    assert np.corrcoef(d50, cie_illuminant("D50"))[0, 1] > 0.9999
    for name in ("Office.sp", "example121.sp", "Fluorescent.spdx"):
        (light,) = read(name, "illuminants").values
        assert WAVELENGTHS[light[:16].argmax()] == 435  # mercury

    d40 = read("Nikon_D40.csv", "cameras")
    for name in ("Nikon_D40.json", "camspec_database.txt#Nikon D40"):
        copy = read(name, "cameras", "400:720:10")
        assert copy.title == d40.title == "Nikon D40"
        assert copy.values == pytest.approx(d40.values, abs=1e-5)
    others = ("camera-ssf.json", "linss2_10e_5.csv", "sony_with_index_column.csv")
    for name in (*others, *map(str, (data / "spectra" / "cameras").glob("*.json"))):
        assert peaks(read(name, "cameras")) == pytest.approx([595, 535, 455], abs=30)

    checker = built_in("reflectances", "colorchecker").values
    for name in ("colorchecker_n_ohta.csv", "colorchecker_n_ohta_transposed.csv"):
        assert read(name, "reflectances").values == pytest.approx(checker, abs=1e-3)
    argyll = read("cc24_ref.cie", "reflectances").values
    assert np.abs(argyll - checker).mean() < 0.03
    assert read("import_spectra.txt", "reflectances").values == pytest.approx(argyll[:2])
    assert read("X-Rite_Digital_Colour_Checker.txt", "reflectances").values[0, 0] == 0.0069

    for name, reason in (("SOURCES.csv", "no row or column"), ("camspec_database.txt", "#NAME")):
        with pytest.raises(UsageError, match=reason):
            read(name, "cameras")
    assert not unread
