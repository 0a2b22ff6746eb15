"""An output is overwritten only when its input is shown to hold all that it held before."""

import io
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from ccwb.archive.ledger import Ledger
from ccwb.formats.heif.container import Item
from ccwb.formats.jpeg import segments
from tests import heifs
from tests.archive.photos import binned, jpeg, pixels, put, read, shoot


def saved(kind, *pictures, **options):
    first, *others = map(Image.fromarray, pictures)
    first.save(file := io.BytesIO(), kind, save_all=bool(others), append_images=others, **options)
    return file.getvalue()


def cut_mpo(cast):
    data = saved("MPO", pixels(1, cast), pixels(2, cast))
    return "a.jpg", data, data[: segments.split(data).end]


def cut_tiff(cast):
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        tiff.write(pixels(1, cast), metadata=None), tiff.write(pixels(2, cast), metadata=None)
    with tifffile.TiffFile(io.BytesIO(data := file.getvalue())) as tiff:
        return "a.tif", data, data[: tiff.pages[1].offset]


def resaved_tiff(cast):
    return "a.tif", saved("TIFF", pixels(1, cast), pixels(2, cast)), saved("TIFF", pixels(1, cast))


def cut_video(cast, gray=False):
    data = jpeg(pixels(1, cast)[..., 0] if gray else pixels(1, cast)) + b"ftypmp42" * 500
    return "a.jpg", data, data[:-2000]


def cut_video_of_gray(cast):
    return cut_video(cast, gray=True)


def avif_without_its_depth(cast):
    data = (container := heifs.coded(pixels(1, cast), "avif")).packed()
    heifs.add(container, Item(b"dpth", bytes(3), b"\0", b"depth" * 100))
    return "a.avif", container.packed(), data


def flipped_quantizer(cast):
    """The reduced decode of so wide a JPEG does not use that entry."""
    noise = np.random.default_rng(0).integers(0, 30, (128, 2560, 1), np.uint8)
    data = bytearray(whole := jpeg(np.tile(pixels(1, cast) // 2, (2, 27, 1))[:, :2560] + noise))
    data[data.index(b"\xff\xdb") + 5 + 20] ^= 0x80
    return "a.jpg", whole, bytes(data)


LOSSES = [
    cut_mpo,
    cut_tiff,
    resaved_tiff,
    cut_video,
    cut_video_of_gray,
    avif_without_its_depth,
    flipped_quantizer,
]


def forget_parts():
    """As a ledger of version 3 has none."""
    with closing(Ledger("out/.ccwb/ledger.sqlite")) as ledger:
        for entry in ledger.entries():
            outputs = {s: [own._replace(parts=None)] for s, (own,) in entry.outputs.items()}
            ledger.put(entry.with_outputs(outputs))


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("cast", [True, False])
@pytest.mark.parametrize("options", [(), ("--force", "--warmth", 20), ("--only-changed",)])
def test_the_output_of_a_file_that_has_lost_something_stays_in_sight(cron, loss, cast, options):
    name, whole, lessened = loss(cast)
    put(f"in/{name}", whole), cron("--copy-skipped")
    good = read("out")[name]
    put(f"in/{name}", lessened)
    first, second = cron("--copy-skipped", *options), cron("--copy-skipped", *options)
    assert good in read("out").values()
    assert ("is kept as" in first.err, second.err) == (True, "")


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("cast", [True, False])
def test_nor_is_it_lost_where_an_earlier_release_made_it(cron, run, loss, cast):
    name, whole, lessened = loss(cast)
    put(f"in/{name}", whole), cron("--copy-skipped"), forget_parts()
    good = read("out")[name]
    put(f"in/{name}", lessened)
    assert "what was there" in cron("--copy-skipped").err
    listed = [Path(r["output"]).read_bytes() for r in run("status", "-o", "out").records]
    assert listed == [good]


def test_nor_when_a_lesser_copy_is_moved_over_it(sync):
    _, whole, lessened = cut_mpo(cast=True)
    put("in/a.jpg", whole), put("in/b.jpg", lessened), sync()
    before = read("out")
    Path("in/b.jpg").replace("in/a.jpg")
    assert sync("--prune").actions == {"a.jpg": "moved"}
    assert sorted(read("out").values()) == sorted(before.values())


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("cast", [True, False])
@pytest.mark.parametrize(("is_older", "options"), [(False, ("--warmth", 20)), (True, ())])
def test_a_rating_leaves_nothing_behind(exiftool, cron, loss, cast, is_older, options):
    name, whole, _ = loss(cast)
    put(f"in/{name}", whole), cron("--copy-skipped"), is_older and forget_parts()
    before = read("out")
    subprocess.run(["exiftool", "-q", "-m", "-overwrite_original", "-Rating=4", "in"], check=True)
    assert cron("--copy-skipped", *options).err == ""
    assert (list(read("out")), read("out") != before, binned()) == ([name], True, {})


@pytest.mark.parametrize("cast", [True, False])
def test_nor_does_a_jpeg_that_is_packed_again_without_loss(cron, cast):
    put("in/a.jpg", saved("JPEG", pixels(1, cast))), cron()
    put("in/a.jpg", saved("JPEG", pixels(1, cast), optimize=True))
    assert (cron().err, list(read("out")), binned()) == ("", ["a.jpg"], {})


def test_an_older_state_keeps_and_names_the_output_of_a_pin_that_it_lacks(attributes, run, cron):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), cron(), shutil.copytree("out/.ccwb", "backup")
    run("pin", "in/a.jpg", "-o", "out", "--light", "9000K"), cron("--warmth", 30)
    pinned = read("out")["a.jpg"]
    shutil.rmtree("out/.ccwb"), shutil.copytree("backup", "out/.ccwb")
    first = cron()
    assert (first.err.count("\n"), "under a pin" in first.err, cron().err) == (1, True, "")
    assert (pinned in read("out").values(), len(read("out"))) == (True, 3)
