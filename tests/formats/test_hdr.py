"""Pictures with the PQ or the HLG curve, and pictures with a gain map."""

import io
import struct
import zlib
from pathlib import Path

import colour
import imagecodecs
import numpy as np
import pytest
from PIL import Image
from skimage import data as pictures

import ccwb
from ccwb.color import icc, spaces
from ccwb.color.curves import SRGB
from ccwb.color.difference import angle
from ccwb.formats.heif.container import Item, Property, Reference, parse
from ccwb.formats.jxl.picture import Field, read_header, relabelled
from ccwb.images.gain_maps import gains_in_xmp, read_gains
from tests import heifs
from tests.conftest import made_with

PQ, HLG = 16, 18
LIGHT = np.array([1.3, 1, 0.65])
LEVELS = 0.18, 0.04, 1.0, 2.5
CARD = 0.04, 0.85, 0.16, 0.1


def scene(light=LIGHT):
    """Linear light, with white at 1: a portrait over four gray patches and a clipped white."""
    linear = SRGB.decode(pictures.astronaut()[:256, 96:416] / 255) * 0.7 * light
    for number, level in enumerate(LEVELS):
        linear[208:, 64 * number : 64 * number + 64] = level * light
    linear[208:, 256:] = 3.5
    return linear


def patches(linear):
    return linear[216:248, :, :3].reshape(32, 5, 64, 3)[:, :, 12:-12].mean(axis=(0, 2))


def light_of(record):
    return record.r, record.g, record.b


def assert_balanced(linear, within=2.0):
    assert angle(patches(linear), np.ones(3)).max() < within
    assert np.allclose(patches(linear).mean(axis=1), [*LEVELS, 3.5], rtol=0.2)


def encoded(linear, transfer, top):
    if transfer == PQ:
        signal = colour.models.eotf_inverse_ST2084(203 * linear)
    else:
        signal = colour.models.oetf_BT2100_HLG(0.265 * linear)
    return np.rint(signal * top).astype(np.uint16)


def decoded(stored, transfer, top):
    if transfer == PQ:
        return colour.models.eotf_ST2084(stored / top) / 203
    return colour.models.oetf_inverse_BT2100_HLG(stored / top) / 0.265


def png(stored, name, data):
    plain, chunk = bytes(imagecodecs.png_encode(stored)), name + data
    return plain[:33] + len(data).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) + plain[33:]


def jxl(linear, transfer, is_lossy):
    """libjxl's own decoder then says what the pixels mean."""
    peak = 10000 if transfer == PQ else 1000
    code, size = (0b10 | 14 << 2, 6) if transfer == PQ else (0b11, 8)
    # Not all defaults, no profile, RGB, D65, the primaries of sRGB, no gamma; the curve; an intent.
    color = Field(0, 11 + size, 0b0_01_01_00_0_0 | code << 9 | 1 << 9 + size)
    tone = Field(0, 50, int.from_bytes(struct.pack("<e", peak), "little") << 1)
    pixels = encoded(linear, transfer, 65535)
    if is_lossy:
        shown = colour.models.eotf_BT2100_HLG(pixels / 65535) if transfer == HLG else 203 * linear
        pixels = (shown / 255).astype(np.float32)
    coded = imagecodecs.jpegxl_encode(pixels, 99 if is_lossy else None, lossless=not is_lossy)
    coded = bytes(coded)[bytes(coded).index(b"\xff\x0a") :]
    depth = Field(0, 9, 0b001111_11_0)
    like = read_header(coded)._replace(
        color_field=color, tone_field=tone, transfer=transfer, depth_field=depth
    )
    return relabelled(coded, like)


def written(kind, linear, transfer):
    """Write an HDR file, and return its name and a function from its bytes to linear light."""
    if kind in ("heic", "avif"):
        top, read = 1023, heifs.decoded
        data = heifs.coded(encoded(linear, transfer, top), kind, 10, (1, transfer)).packed()
    elif kind == "png":
        top, read = 65535, imagecodecs.png_decode
        data = png(encoded(linear, transfer, top), b"cICP", bytes([1, transfer, 0, 1]))
    else:
        top, read = 65535, imagecodecs.jpegxl_decode
        data = jxl(linear, transfer, kind == "lossy.jxl")
    Path(name := f"a.{kind}").write_bytes(data)
    return name, lambda path: decoded(read(Path(path).read_bytes()), transfer, top)


@pytest.mark.parametrize("transfer", [PQ, HLG])
@pytest.mark.parametrize("kind", ["heic", "avif", "png", "jxl", "lossy.jxl"])
def test_an_hdr_picture_is_balanced_at_every_level_and_keeps_its_range(kind, transfer):
    name, read = written(kind, scene(), transfer)
    assert np.allclose(patches(read(name)), patches(scene()), rtol=0.03)
    record = ccwb.correct(name, "out", patch=CARD)
    assert (record.action, record.message) == ("corrected", None)
    assert_balanced(read(record.output))
    assert angle(light_of(ccwb.estimate(record.output, patch=CARD)), np.ones(3)) < 0.7


@pytest.mark.parametrize("transfer", [PQ, HLG])
def test_a_bright_card_gives_the_same_correction(transfer):
    name, read = written("png", scene(), transfer)
    assert_balanced(read(ccwb.correct(name, "out", patch=(0.64, 0.85, 0.12, 0.1)).output))


@pytest.mark.parametrize("transfer", [PQ, HLG])
def test_auto_finds_an_hdr_pictures_cast_as_it_does_a_standard_ones(transfer):
    linear = scene(np.array([1.4, 1, 0.5]))[:208]
    Image.fromarray(np.rint(255 * SRGB.encode(linear.clip(0, 1))).astype(np.uint8)).save("b.png")
    record, standard = ccwb.estimate(written("png", linear, transfer)[0]), ccwb.estimate("b.png")
    assert record.action == standard.action == "corrected"
    assert angle(light_of(record), light_of(standard)) < 3


def test_retinex_gives_an_hdr_picture_the_tones_of_a_standard_one():
    linear = 0.5 * scene()[:208]
    Image.fromarray(np.rint(255 * SRGB.encode(linear)).astype(np.uint8)).save("b.png")
    name, read = written("png", linear, PQ)
    new, standard = (ccwb.correct(each, "out", mode="retinex").output for each in (name, "b.png"))
    assert np.abs(read(new) - SRGB.decode(np.asarray(Image.open(standard)) / 255)).mean() < 0.02


def test_a_stated_light_leaves_clipped_white_white():
    name, read = written("png", scene(), PQ)
    assert_balanced(read(ccwb.correct(name, "out", light=tuple(LIGHT)).output), within=3.5)


def test_a_png_of_narrow_range_stays_in_it():
    stored = np.rint(4096 + encoded(scene(), HLG, 219 * 256)).astype(np.uint16)
    Path("a.png").write_bytes(png(stored, b"cICP", bytes([1, HLG, 0, 0])))
    new = imagecodecs.png_decode(Path(ccwb.correct("a.png", "out", patch=CARD).output).read_bytes())
    assert new.min() >= 4096
    assert_balanced(decoded(new - 4096, HLG, 219 * 256))


def test_hdr_is_converted_to_a_standard_picture_with_a_message():
    record = ccwb.correct(written("avif", scene(), PQ)[0], "b.jpg", patch=CARD)
    assert "the HDR range" in record.message
    shown = patches(SRGB.decode(np.asarray(Image.open("b.jpg")) / 255)).mean(axis=1)
    assert shown[0] == pytest.approx(0.18, rel=0.15)
    assert 0.6 < shown[2] < shown[3] < 1


OFFSET = 1 / 64


HDR = scene()
HDR[208:, 256:] *= LIGHT  # so that the map has too little room for the new blue


def renditions():
    """Return a standard picture whose highlights have lost their cast, and its stops to HDR."""
    standard = np.rint(255 * SRGB.encode(HDR / (1 + HDR**2) ** 0.5)).astype(np.uint8)
    return standard, np.log2((HDR + OFFSET) / (SRGB.decode(standard / 255) + OFFSET))


def iso_block(low, high, headrooms=(0, 2)):
    rows = [(a, b, 1, OFFSET, OFFSET) for a, b in zip(low, high, strict=True)]
    numbers = [*headrooms, *np.ravel(rows)]
    return b"\0\0\0\0\xc0" + b"".join(struct.pack(">iI", round(n * 6400), 6400) for n in numbers)


def stored_map(stops):
    low, high = stops.min(axis=(0, 1)), stops.max(axis=(0, 1))
    return np.rint(255 * (stops - low) / (high - low)).astype(np.uint8), low, high


def applied(base, gain_map, low, high, sign=1):
    stops = low + gain_map / 255 * (high - low)
    return (base + OFFSET) * 2 ** (sign * stops) - OFFSET


def segment(marker, payload):
    return bytes([255, marker]) + (len(payload) + 2).to_bytes(2) + payload


def jpeg_with(standard, gain_map, metadata):
    def jpeg(pixels, extra):
        options = {"quality": 95, "subsampling": 0, "extra": extra}
        Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", **options)
        return file.getvalue()

    def first(size, offset):
        index = b"MM\0*" + struct.pack(">IHHHIII", 8, 1, 0xB002, 7, 32, 26, 0)
        index += struct.pack(">4I4I", 0x030000, size, 0, 0, 0, len(second), offset, 0)
        return jpeg(standard, segment(0xE2, b"MPF\0" + index))

    second = jpeg(gain_map, metadata)
    draft = first(0, 0)
    return first(len(draft), len(draft) - draft.index(b"MPF\0") - 4) + second


def xmp_segment(low, high):
    lists = "".join(
        f"<h:{name}><r:Seq>{''.join(f'<r:li>{n}</r:li>' for n in numbers)}</r:Seq></h:{name}>"
        for name, numbers in (("GainMapMin", low), ("GainMapMax", high))
    )
    packet = (
        '<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><r:Description '
        f'xmlns:h="http://ns.adobe.com/hdr-gain-map/1.0/">{lists}</r:Description></r:RDF>'
    )
    return segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0" + packet.encode())


def second_image(data):
    return data[data.index(b"\xff\xd9\xff\xd8") + 2 :]


def corrected(name, data):
    Path(name).write_bytes(data)
    record = ccwb.correct(name, "out", patch=CARD)
    return record, Path(record.output).read_bytes()


@pytest.mark.parametrize("step", [1, 4])
def test_a_gain_map_as_lightroom_writes_it_is_corrected(step):
    standard, stops = renditions()
    gain_map, low, high = stored_map(stops[step // 2 :: step, step // 2 :: step])
    record, new = corrected("a.jpg", jpeg_with(standard, gain_map, xmp_segment(low, high)))
    assert record.message is None
    second = second_image(new)
    assert len(second).to_bytes(4) in new[:200]
    low, high = (float(second.split(b'GainMap%s="' % end)[1][:6]) for end in (b"Min", b"Max"))
    base = SRGB.decode(imagecodecs.jpeg8_decode(new) / 255)
    gain_map = np.asarray(Image.open(io.BytesIO(second)).resize((320, 256)))
    assert_balanced(applied(base, gain_map, low, high), within=2.5)


@pytest.mark.parametrize("transfer", [PQ, HLG])
def test_an_hdr_picture_is_brightened_under_its_highlights(transfer):
    name, read = written("png", scene(1), transfer)
    after = patches(read(ccwb.correct(name, "out", light="1,1,1", brighten=1).output))
    gains = (after / patches(scene(1))).mean(axis=1)
    assert gains[1] > gains[0] > 1.3
    assert gains[3:] == pytest.approx(1, abs=0.06)
    assert angle(after, np.ones(3)).max() < 0.5


@pytest.mark.parametrize("channels", [[0, 1, 2], [1, 1, 1]])
def test_a_gain_map_stays_true_to_a_brightened_picture(channels):
    standard, stops = renditions()
    gain_map, low, high = stored_map(stops[..., channels])
    Path("a.jpg").write_bytes(old := jpeg_with(standard, gain_map, xmp_segment(low, high)))
    record = ccwb.correct("a.jpg", "out", light="1,1,1", brighten=1)
    shown = []
    for data in (old, Path(record.output).read_bytes()):
        stored = imagecodecs.jpeg8_decode(second := second_image(data))
        gains = gains_in_xmp(second[second.index(b"<r:RDF") : second.index(b"</r:RDF>") + 8])
        base = SRGB.decode(imagecodecs.jpeg8_decode(data) / 255)
        shown.append(
            [patches(p).mean(axis=1) for p in (base, applied(base, stored, gains.low, gains.high))]
        )
    base_gains, hdr_gains = np.divide(shown[1], shown[0])
    assert record.message is None and base_gains[1] > 1.6
    assert hdr_gains == pytest.approx(base_gains, rel=0.08)


def test_libultrahdr_finds_no_cast_in_its_own_corrected_file():
    rgba = np.dstack([scene(), np.ones((256, 320))]).astype(np.float16)
    old = bytes(imagecodecs.ultrahdr_encode(rgba, 95, gamut=0, scale=1))
    before, after = (
        patches(imagecodecs.ultrahdr_decode(data).astype(float))
        for data in (old, corrected("a.jpg", old)[1])
    )
    assert angle(before[:4], np.ones(3)).min() > 10
    assert angle(after, np.ones(3)).max() < 3


def test_a_gain_map_as_photoshop_puts_it_in_an_avif_is_corrected():
    standard, stops = renditions()
    gain_map, low, high = stored_map(stops)
    container = heifs.coded(standard, "avif", chroma=444)
    item = heifs.coded(gain_map, "avif", chroma=444).items[1]
    item.properties[Property(b"auxC", bytes(4) + b"urn:com:photo:aux:hdrgainmap\0", -1)] = False
    number, packet = heifs.add(container, item, b"auxl"), xmp_segment(low, high).split(b"\0")[-1]
    described = heifs.add(container, Item(b"mime", bytes(3), b"\0application/rdf+xml\0", packet))
    container.references.append(Reference(b"cdsc", described, (number,)))
    record, new = corrected("a.avif", container.packed())
    assert record.message is None
    gains = gains_in_xmp(parse(new).items[described].data)
    base, gain_map = heifs.decoded(new, container.primary), heifs.decoded(new, number)
    assert_balanced(applied(SRGB.decode(base / 255), gain_map, gains.low, gains.high), 2.5)


def test_a_gain_map_of_equal_channels_is_copied():
    standard, stops = renditions()
    gain_map, low, high = stored_map(stops[..., [1, 1, 1]])
    old = jpeg_with(standard, gain_map, xmp_segment(low, high))
    assert second_image(corrected("a.jpg", old)[1]) == second_image(old)


def test_a_gain_map_that_cannot_be_read_is_copied_with_a_message():
    standard, stops = renditions()
    old = jpeg_with(standard, stored_map(stops)[0], xmp_segment(["x"] * 3, [1] * 3))
    record, new = corrected("a.jpg", old)
    assert "gain map was copied" in record.message
    assert second_image(new) == second_image(old)


@made_with("pillow", "11.3")
@pytest.mark.parametrize("is_base_hdr", [False, True])
@pytest.mark.parametrize("kind", ["avif", "heic"])
def test_a_gain_map_in_a_heif_is_corrected(kind, is_base_hdr):
    standard, stops = renditions()
    gain_map, low, high = stored_map(stops)
    container = heifs.coded(standard, kind, chroma=444)
    if is_base_hdr:
        container = heifs.coded(encoded(HDR, PQ, 1023), kind, 10, (1, PQ), chroma=444)
    number = heifs.add(container, heifs.coded(gain_map, kind, chroma=444).items[1])
    block = iso_block(low, high, (2, 0) if is_base_hdr else (0, 2))
    described = heifs.add(container, Item(b"tmap", bytes(3), b"\0", b"\0" + block))
    container.references.append(Reference(b"dimg", described, (container.primary, number)))
    record, new = corrected(f"a.{kind}", container.packed())
    assert record.message is None
    gains = read_gains(parse(new).items[described].data[1:])
    base, gain_map = heifs.decoded(new, container.primary), heifs.decoded(new, number)
    if is_base_hdr:
        other = applied(decoded(base, PQ, 1023), gain_map, gains.low, gains.high, -1)
        assert angle(patches(other), np.ones(3)).max() < 3
        assert patches(other).max() < 1.05
    else:
        assert_balanced(applied(SRGB.decode(base / 255), gain_map, gains.low, gains.high), 2.5)


def test_a_profile_that_names_pq_is_believed():
    profile = bytearray(icc.write_profile(spaces.SRGB, "PQ"))
    place = profile.index(b"cprt")
    start = int.from_bytes(profile[place + 4 : place + 8])
    profile[place : place + 4], profile[start : start + 12] = b"cicp", b"cicp\0\0\0\0\1\x10\0\1"
    data = png(encoded(scene(), PQ, 65535), b"iCCP", b"PQ\0\0" + zlib.compress(profile))
    assert_balanced(decoded(imagecodecs.png_decode(corrected("a.png", data)[1]), PQ, 65535))
