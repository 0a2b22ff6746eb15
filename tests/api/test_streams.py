"""Bytes, open files, arrays for paths, a record as a light, and `evaluate`."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import ccwb
from ccwb.color.difference import angle
from tests import scenes


def test_bytes_and_open_files_give_what_a_path_does():
    data = scenes.write("a.jpg").read_bytes()
    record = ccwb.correct("a.jpg", "b.jpg", method="gray-world")
    with open("a.jpg", "rb") as file:
        for image in (data, bytearray(data), io.BytesIO(data), file):
            assert ccwb.correct(image, method="gray-world") == Path("b.jpg").read_bytes()
    assert ccwb.estimate(data, method="gray-world").rgb == record.rgb
    assert ccwb.correct(data, "c.png").path == "<bytes>"
    ccwb.correct("a.jpg", file := io.BytesIO(), convert="png")
    assert file.getvalue() == Path("c.png").read_bytes()
    assert ccwb.estimate(os.fsencode("a.jpg")).path == "a.jpg"


def test_bad_streams_raise_and_an_open_input_is_not_overwritten():
    data = scenes.write("a.jpg").read_bytes()
    with pytest.raises(ccwb.PhotoError, match="cut short"):
        ccwb.correct(data[: len(data) // 2])
    with open("a.jpg", "rb") as file, pytest.raises(ccwb.PhotoError, match="replace the input"):
        ccwb.correct(file, "a.jpg", force=True)
    with pytest.raises(ccwb.UsageError, match="binary"):
        ccwb.estimate(io.StringIO("a"))


@pytest.mark.parametrize(
    "name, dtype",
    [("a.png", "uint8"), ("a16.png", "uint16"), ("a.dng", "uint16"), ("float.tif", "float32")],
)
def test_a_path_alone_gives_an_array(name, dtype):
    pixels = ccwb.correct(scenes.write(name), patch=(0.36, 0.8, 0.1, 0.15))
    assert (pixels.shape, pixels.dtype) == ((96, 144, 3), dtype)
    assert angle(scenes.patch(pixels), np.ones(3)) < 1
    assert os.listdir() == [name]


def test_an_array_and_an_image_are_reduced_too():
    image = Image.open(scenes.write("a.png"))
    assert ccwb.correct(image, light="as-shot", max_size=72).size == (72, 48)
    assert ccwb.correct(np.asarray(image), max_size=72).shape == (48, 72, 3)


@pytest.mark.parametrize("name", ["a.png", "a.dng"])
@pytest.mark.parametrize("method", ["auto", "gray-world"])
def test_a_record_as_the_light_gives_its_picture_again(name, method):
    record = ccwb.estimate(scenes.write(name), method=method, preset="neutral")
    own, again = (
        ccwb.correct(name, method=method, preset="neutral"),
        ccwb.correct(name, light=record),
    )
    assert np.abs(own.astype(int) - again).max() <= np.iinfo(own.dtype).max / 255
    with pytest.raises(ccwb.UsageError, match="has no light"):
        ccwb.estimate(name, light=ccwb.Record(path="b.jpg"))


def test_evaluate_gives_each_photographs_error(run):
    scenes.write("a.dng")
    Path("truth.csv").write_text(
        f"path,r,g,b\na.dng,{','.join(map(str, scenes.WARM))}\nno.dng,1,1,1\n"
    )
    found = ccwb.evaluate("truth.csv", ["gray-world", "white-patch"], jobs=1)
    light = np.array(ccwb.estimate("a.dng", method="gray-world").rgb)
    assert found.errors[0].degrees == pytest.approx(angle(light, scenes.WARM))
    assert found.summaries["white-patch"].mean == found.errors[1].degrees
    assert [Path(record.path).name for record in found.failures] == ["no.dng"]
    row = run("evaluate", "--truth", "truth.csv", "--method", "gray-world", "--details").record
    assert (row["path"], row["degrees"]) == ("a.dng", round(found.errors[0].degrees, 5))
    assert len(ccwb.evaluate(synthetic=True, scenes=3, method="gray-world").errors) == 3


def test_a_run_with_a_record_as_its_light_is_no_job():
    """A job would hold the raw's R,G,B, which is another light in a picture."""
    light = ccwb.estimate(scenes.write("card.dng"))
    scenes.write("in/a.jpg")
    assert [each.action for each in ccwb.correct_many("in", "out", light=light)] == ["corrected"]
    with pytest.raises(ccwb.UsageError, match="has no job"):
        list(ccwb.correct_many(None, "out"))
    with pytest.raises(ccwb.UsageError, match="a light as text"):
        list(ccwb.correct_many("in", "out", light=light, remember=True))


def test_empty_bytes_are_called_empty():
    with pytest.raises(ccwb.PhotoError, match="the input is empty"):
        ccwb.correct(b"")
