"""A pp3 is written for the version of RawTherapee that is going to read it."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import ccwb
from ccwb.color import spaces
from ccwb.sidecars import balance, pp3
from examples.dng import XYZ_TO_CAMERA, write_dng
from tests import dngs, scenes
from tests.sidecars import raws
from tests.sidecars.test_converters import needs_rawtherapee

A7R5 = "SONY", "ILCE-7RM5"
LIGHT = raws.adobes_light("ILCE-7RM5", 3400)
# Version 5.11 has Adobe's matrix for this camera, and 5.9 takes it for the first a7R.
CURRENT = np.reshape(raws.ADOBE["ILCE-7RM5"][1], (3, 3))
OF_A7R = np.reshape([4913, -541, -202, -6130, 13513, 2906, -1564, 2151, 7183], (3, 3))
SAVED = "[Version]\nAppVersion={}\nVersion=351\n\n[Exposure]\nCompensation=1\n"


@pytest.fixture
def install(monkeypatch):
    return lambda version: monkeypatch.setattr(pp3, "installed_version", lambda: version)


def write(path, **options):
    return ccwb.estimate(path, sidecar="pp3", patch=dngs.GRAY_CARD, **options)


def assert_meant_for(matrix, record):
    text = Path(record.output).read_text()
    found = [float(re.search(f"^{key}=(.*)", text, re.M)[1]) for key in ("Temperature", "Green")]
    white = spaces.xyz_to_xy(np.linalg.solve(matrix, record.rgb))
    assert found == pytest.approx(pp3.temperature_and_green(white), rel=0.005)


@pytest.mark.parametrize(
    ("saved_by", "installed", "matrix"),
    [
        (None, None, CURRENT),
        (None, (5, 11), CURRENT),
        ("5.11", (5, 9), CURRENT),
        ("5.12-40-gabc", None, CURRENT),
        ("6.0", None, CURRENT),
        ("5.9", (5, 11), CURRENT),
        ("5.9", (5, 9), OF_A7R),
        ("5.8", None, OF_A7R),
    ],
)
def test_the_newer_of_the_profiles_and_the_installed_version_counts(
    install, saved_by, installed, matrix
):
    install(installed)
    if saved_by:
        Path("a.arw.pp3").write_text(SAVED.format(saved_by))
    record = write(raws.write("a.arw", A7R5, LIGHT))
    assert_meant_for(matrix, record)
    assert not saved_by or Path(record.output).read_text().startswith(SAVED.format(saved_by))


@pytest.mark.parametrize("version", [(5, 9), (5, 10)])
def test_a_camera_on_which_the_versions_differ_needs_force_in_doubt(install, version):
    install(version)
    record = write(raws.write("a.arw", A7R5, LIGHT))
    assert (record.status, Path("a.arw.pp3").exists()) == ("skipped", False)
    assert "5.11" in record.message
    assert_meant_for(OF_A7R, write("a.arw", force=True))
    assert write(raws.write("b.nef", raws.D500, LIGHT)).status == "ok"


def test_a_camera_that_rawtherapee_does_not_know_is_skipped(install):
    install(None)
    record = write(raws.write("a.nef", ("NIKON CORPORATION", "NIKON D500Z"), LIGHT))
    assert "for this camera is not known" in record.message


def test_the_version_that_ccwb_put_in_a_profile_is_not_taken_for_rawtherapees(install):
    install(None)
    Path("a.arw.pp3").write_text(
        "[Version]\nAppVersion=5.9\nVersion=349\n\n[White Balance]\n# Set by ccwb: 3161 0.9263\n"
        "Enabled=true\nSetting=Custom\nTemperature=3161\nGreen=0.9263\n"
    )
    assert_meant_for(CURRENT, write(raws.write("a.arw", A7R5, LIGHT)))
    assert "AppVersion=5.9" not in Path("a.arw.pp3").read_text()


@pytest.mark.parametrize(("version", "gains"), [((5, 9), np.ones(3)), ((5, 11), dngs.ANALOG_GAINS)])
def test_only_current_versions_apply_a_dngs_analog_balance(install, version, gains):
    install(version)
    assert_meant_for(gains[:, None] * XYZ_TO_CAMERA, write(dngs.write("analog")))


def test_current_versions_ignore_the_stated_white_of_a_dng_with_two_matrices(install):
    install((5, 11))
    tags = {50721: dngs.TUNGSTEN_MATRIX, dngs.ILLUMINANT_1: 17, dngs.WHITE_XY: (0.45, 0.41)}
    tags |= {dngs.COLOR_MATRIX_2: XYZ_TO_CAMERA, dngs.ILLUMINANT_2: 21}
    path = write_dng(Path("a.dng"), scenes.camera_chart(), more_tags=tags)
    assert_meant_for(XYZ_TO_CAMERA, write(path))


def test_a_program_that_does_not_run_has_no_version():
    Path("rawtherapee-cli").write_text("not a program")
    assert balance.version_of_program(str(Path("rawtherapee-cli").resolve())) is None


@needs_rawtherapee
def test_the_installed_program_tells_its_version():
    assert balance.version_of_program(shutil.which("rawtherapee-cli")) >= (5, 0)
