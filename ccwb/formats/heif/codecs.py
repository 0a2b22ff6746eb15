"""AV1 through libavif and HEVC through libheif, each on a whole small file, and their quality."""

import io
import math
import struct
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ccwb.color.cicp import UNSPECIFIED, codes_for
from ccwb.errors import Skipped, Transient, require_extra
from ccwb.formats.heif.container import Item, Property, Reference, parse
from ccwb.images.new_picture import NewPicture

_AV1_QUALITY, _HEVC_QUALITY = 88, 76
_IDENTITY, _BT601 = 0, 6
_LEVEL_FIVE = 2_228_224  # from so many pixels on, HEVC allows no blocks of 16
_GROWTH = 1.15  # the trial overrates the size by up to a quarter, for the seams in its mosaic
_LOWEST, _FIRST, _HIGHEST = 46, 60, 76  # under the lowest, coding again begins to show
_PER_STEP = 0.05  # how the logarithm of the size usually grows with quality
_BLOCK, _BLOCKS_A_SIDE = 64, 10


class Codes(NamedTuple):
    """The `nclx` color box."""

    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int = _BT601
    is_full_range: bool = True

    @classmethod
    def of(cls, *items: Item) -> "Codes":
        box = next(filter(None, (item.find(b"colr", b"nclx") for item in items)), None)
        if not box:
            return cls()
        primaries, transfer, matrix = struct.unpack_from(">3H", box, 4)
        return cls(primaries, transfer, matrix, box[10:11] >= b"\x80")


class Codec(NamedTuple):
    is_av1: bool
    bits: int
    chroma: int  # 400, 420, 422 or 444
    codes: Codes
    effort: tuple[tuple[str, str], ...] = (("preset", "superfast"),)  # x265's parameters

    @classmethod
    def of(cls, coded: Item, codes: Codes) -> "Codec":
        if av1 := coded.find(b"av1C"):
            bits = 12 if av1[2] & 0x20 else 10 if av1[2] & 0x40 else 8
            chroma = 400 if av1[2] & 0x10 else {0: 444, 8: 422}.get(av1[2] & 0x0C, 420)
            return cls(True, bits, chroma, codes)
        if hevc := coded.find(b"hvcC"):
            return cls(False, 8 + (hevc[17] & 7), (400, 420, 422, 444)[hevc[16] & 3], codes)
        raise Skipped(f"a HEIF coded as '{coded.kind.decode('latin-1')}', which ccwb does not read")

    def decode(self, file: bytes) -> np.ndarray:
        if self.is_av1:
            import imagecodecs

            return imagecodecs.avif_decode(file, numthreads=1)
        options = {"convert_hdr_to_8bit": False, "hdr_to_16bit": False}
        # A copy, because pillow-heif 0.22 frees the pixels under a view of them.
        return np.array(_libheif().open_heif(io.BytesIO(file), **options))

    @property
    def is_lossless(self) -> bool:
        """Whether the picture may have been coded without loss, which needs plain RGB."""
        return self.codes.matrix == _IDENTITY and self.chroma == 444

    def hurried(self, pixels: int) -> "Codec":
        """Return the codec for parts of so many pixels, at a seventh of the time and 1 dB less.

        Most of that is saved by trying only one size of block.
        """
        blocks = ("x265:ctu", "16") if pixels < _LEVEL_FIVE else ("x265:min-cu-size", "32")
        return self._replace(effort=(("preset", "ultrafast"), ("tu-intra-depth", "1"), blocks))

    def encode(self, rgb: np.ndarray, quality: int | None) -> bytes:
        lossless = self.is_lossless
        matrix = (
            _IDENTITY if lossless else self.codes.matrix if self.codes.matrix in (1, 9) else _BT601
        )
        if self.is_av1:
            import imagecodecs

            return imagecodecs.avif_encode(
                np.ascontiguousarray(rgb),
                100 if lossless else min(quality or _AV1_QUALITY, 99),
                speed=9,
                bitspersample=self.bits,
                pixelformat=f"yuv{self.chroma}",
                primaries=self.codes.primaries,
                transfer=self.codes.transfer,
                matrix=matrix,
                numthreads=1,
            )
        buffer, mode = io.BytesIO(), "RGBA"[: rgb.shape[2]] + f";{self.bits}" * (self.bits > 8)
        _libheif().from_bytes(mode, (rgb.shape[1], rgb.shape[0]), rgb.tobytes()).save(
            buffer,
            quality=-1 if lossless else quality or _HEVC_QUALITY,
            chroma=self.chroma,
            save_nclx_profile=True,
            color_primaries=self.codes.primaries,
            transfer_characteristics=self.codes.transfer,
            matrix_coefficients=matrix,
            full_range_flag=1,
            enc_params=dict(self.effort),
        )
        return buffer.getvalue()


def _libheif() -> Any:
    require_extra("pillow_heif", "heic", "HEIC", Transient)
    import pillow_heif

    return pillow_heif


def quality_for(pixels: np.ndarray, old_size: int, codec: Codec) -> int:
    """Return the quality at which `pixels` take a little more than `old_size` bytes."""
    trial = _mosaic(pixels)
    wanted = _GROWTH * old_size * trial.size / pixels.size
    excess = math.log(_coded_size(trial, codec, _FIRST) / wanted)
    second = _within_range(_FIRST - excess / _PER_STEP)
    if abs(second - _FIRST) < 3:
        return second
    left = math.log(_coded_size(trial, codec, second) / wanted)
    per_step = max((excess - left) / (_FIRST - second), _PER_STEP / 2)
    return _within_range(second - left / per_step)


def _coded_size(pixels: np.ndarray, codec: Codec, quality: int) -> int:
    return sum(len(item.data) for item in parse(codec.encode(pixels, quality)).items.values())


def _within_range(quality: float) -> int:
    return min(max(round(quality), _LOWEST), _HIGHEST)


def _mosaic(pixels: np.ndarray) -> np.ndarray:
    """Return blocks from all over the picture, side by side and on the codec's own grid."""
    rows, columns = (_blocks_along(side) for side in pixels.shape[:2])
    return pixels[rows[:, None], columns]


def _blocks_along(side: int) -> np.ndarray:
    whole = max(side // _BLOCK, 1)
    count = min(whole, _BLOCKS_A_SIDE)
    starts = ((np.arange(count) + 0.5) * whole / count).astype(int) * _BLOCK
    return (starts[:, None] + np.arange(min(_BLOCK, side))).ravel()


_SRGB = Codes(primaries=1, transfer=13)


def create(file: BinaryIO, picture: NewPicture, is_av1: bool) -> None:
    if (space := picture.frame.space).is_hdr:
        pixels, codec = picture.frame.pixels >> 6, Codec(is_av1, 10, 420, Codes(*codes_for(space)))
    else:
        picture = picture.at_8_bits()
        codes = Codes() if picture.profile else _SRGB
        pixels, codec = picture.frame.pixels, Codec(is_av1, 8, 420, codes)
    container = parse(codec.encode(pixels, picture.quality))
    if picture.profile:
        described = container.items[container.primary].properties
        profile = Property(b"colr", b"prof" + picture.profile, -1)
        container.items[container.primary].properties = {profile: False} | described
    items = [Item(b"Exif", bytes(3), b"\0", struct.pack(">I", 0) + picture.exif)]
    if picture.tags.xmp:
        items.append(Item(b"mime", bytes(3), b"\0application/rdf+xml\0", picture.tags.xmp))
    for number, item in enumerate(items, max(container.items) + 1):
        container.items[number] = item
        container.references.append(Reference(b"cdsc", number, (container.primary,)))
    file.write(container.packed())
