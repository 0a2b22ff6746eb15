"""TIFF, through tifffile: Pillow would cut 16 bits to 8 and misread planar data."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ccwb.color import spaces
from ccwb.errors import PhotoError, Skipped
from ccwb.formats import c2pa
from ccwb.formats.jpeg.coding import Previews
from ccwb.formats.jpeg.integrity import decode_checked
from ccwb.formats.jpeg.segments import SOI
from ccwb.formats.tiff.rewrite import Coding, rewrite
from ccwb.images import ifd
from ccwb.images.exif import Exif, read_exif
from ccwb.images.limits import check_size
from ccwb.images.orientation import as_stored
from ccwb.images.picture import (
    Alpha,
    Embedded,
    Frame,
    Picture,
    nothing_to_balance,
    palette_holds,
    profile_space,
)

_ALPHAS: dict[int, Alpha] = {
    EXTRASAMPLE.ASSOCALPHA: "premultiplied",
    EXTRASAMPLE.UNASSALPHA: "straight",
}
_COLOR = (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.PALETTE)
_GRAY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_LARGEST_TILE = 4096**2
_COLOR_MAP, _PHOTOSHOP, _LAYERS = 320, 34377, 37724


@dataclass(eq=False)
class _Page:
    page: Any
    frame: Frame
    palette: Frame | None = None
    indexes: np.ndarray | None = None


class Tiff(Picture):
    """A TIFF file, whose frames are its pages in color. Other pages are copied unchanged."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._exif = file, read_exif(file)
        super().__init__([], [], self._exif)
        file.seek(0)
        # tifffile holds nothing open but `file`, which is the caller's to close.
        tiff = tifffile.TiffFile(file, name="", is_ome=False, is_scanimage=False)
        self._all = pages = list(all_pages(tiff))
        if not pages:
            raise PhotoError("cut short or damaged: the TIFF has no directory")
        self._colored = colored = sorted(filter(_is_color, pages), key=lambda page: page.is_reduced)
        if not colored or (colored[0].is_reduced and not all(p.is_reduced for p in pages)):
            raise _why_not(next((page for page in pages if not page.is_reduced), pages[0]))
        check_size(colored[0].imagelength * colored[0].imagewidth)
        self._pages = [self._decode(colored[0], self._exif)]
        self.frames.append(self._pages[0].frame)

    def decode_in_full(self) -> None:
        check_size(sum(page.imagelength * page.imagewidth for page in self._colored))
        self._pages += [self._decode(page, self._exif) for page in self._colored[1:]]
        self.frames += [page.frame for page in self._pages[1:]]
        self.frames += [page.palette for page in self._pages if page.palette]
        self._previews: dict[int, Previews] = {}
        if tag := self._colored[0].tags.get(_PHOTOSHOP):
            block = ifd.Structure(self._file).read(tag.valueoffset, tag.valuebytecount)
            self._previews[tag.valueoffset] = Previews(block, spaces.SRGB)
            self.frames += self._previews[tag.valueoffset].frames

    def xmp_packets(self) -> list[bytes]:
        packet = self._colored[0].tags.valueof(ifd.XMP)
        packet = packet.encode() if isinstance(packet, str) else packet
        return [packet] if isinstance(packet, bytes) else []

    def coded_extras(self) -> Iterator[bytes]:
        first, read = self._colored[0], ifd.Structure(self._file).read
        for page in (page for page in self._all if page is not first and not page.is_reduced):
            checksum = 0
            for offset, size in zip(page.dataoffsets, page.databytecounts, strict=False):
                checksum = zlib.crc32(read(offset, size), checksum)
            yield checksum.to_bytes(4)
        if layers := first.tags.get(_LAYERS):
            yield read(layers.valueoffset, layers.valuebytecount)

    def embedded(self) -> Embedded:
        page = self._colored[0]
        others = {
            "further pages" for other in self._all if other is not page and not other.is_reduced
        }
        others |= {"Photoshop's data" for tag in (_PHOTOSHOP, _LAYERS) if tag in page.tags}
        return Embedded(self._file, b"".join(self.xmp_packets()), page.iccprofile, others)

    def write(self, file: BinaryIO, quality: int | None) -> None:
        structure = ifd.Structure(self._file)
        patches = {at: previews.updated(self.notes) for at, previews in self._previews.items()}
        coded = []
        for each in self._pages:
            if each.palette and each.indexes is not None:
                if palette_holds(each.palette, each.indexes, each.frame):
                    colors = each.palette.pixels[0].T.astype(structure.layout.order + "u2")
                    patches[each.page.tags[_COLOR_MAP].valueoffset] = colors.tobytes()
                    continue
                self.notes.append("the palette became full color")
            coded.append(Coding(each.page, each.frame.pixels, structure, quality, self.notes))
            if _LAYERS in each.page.tags:
                self.notes.append("Photoshop's layers keep the old colors")
        left_alone = {str(_why_not(p)) for p in self._all if p.photometric not in _COLOR + _GRAY}
        self.notes += [f"a page was left as it is: {reason}" for reason in sorted(left_alone)]
        signed = [page.offset for page in self._all if c2pa.TIFF_TAG in page.tags]
        self.notes += [c2pa.NOTE] * bool(signed)
        rewrite(
            structure, file, coded, patches, {offset: {c2pa.TIFF_TAG: None} for offset in signed}
        )

    def _decode(self, page: Any, exif: Exif) -> _Page:
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if (
            max(ends, default=0) > page.parent.filehandle.size
            and page.compression != COMPRESSION.OJPEG
        ):
            raise PhotoError("cut short: the TIFF ends before its picture does")
        if (
            page.dtype is None
            or page.dtype.kind not in "ufb"
            or not isinstance(page.bitspersample, int)
        ):
            raise Skipped("a TIFF whose samples are signed, complex or of unequal sizes")
        check_tiles(page)
        if page.compression == COMPRESSION.JPEG and page.bitspersample == 8:
            self._check_jpeg_strips(page)
        is_float = page.dtype.kind == "f"
        check_size(page.imagelength * page.imagewidth * max(page.samplesperpixel, 5) // 5)
        space = profile_space(
            page.iccprofile, self.notes, spaces.LINEAR_SRGB if is_float else exif.untagged_space
        )
        if page.photometric == PHOTOMETRIC.PALETTE:
            indexes = np.atleast_3d(page.asarray(maxworkers=1))[..., 0].astype(np.uint16)
            colors = np.ascontiguousarray(page.colormap.T)
            frame = Frame(colors[indexes], space, has_palette=True)
            return _Page(page, frame, Frame(colors[None], space), indexes)
        if page.compression == COMPRESSION.OJPEG or (
            page.photometric == PHOTOMETRIC.YCBCR and page.compression != COMPRESSION.JPEG
        ):
            return _Page(page, Frame(self._decode_by_libtiff(page), space))
        pixels = page.asarray(maxworkers=1, squeeze=False)
        pixels = pixels[0, 0] if len(pixels) == 1 else np.moveaxis(pixels[:, 0, :, :, 0], 0, -1)
        alpha = None
        if pixels.shape[2] > 3:
            alpha = _ALPHAS.get(page.extrasamples[0]) if page.extrasamples else "straight"
        return _Page(page, Frame(pixels, space, alpha, (1 << page.bitspersample) - 1))

    def _check_jpeg_strips(self, page: Any) -> None:
        structure = ifd.Structure(self._file)
        for start, size in zip(page.dataoffsets, page.databytecounts, strict=False):
            if (strip := structure.read(start, size)).startswith(SOI):
                decode_checked(
                    page.jpegtables[:-2] + strip[2:] if page.jpegtables else strip, 0, (1, 1)
                )

    def _decode_by_libtiff(self, page: Any) -> np.ndarray:
        """Return the RGB pixels of a page in YCbCr or old JPEG, which tifffile does not convert."""
        from PIL.TiffImagePlugin import TiffImageFile

        self._file.seek(0)
        image = TiffImageFile(self._file)
        image.seek(page.index)
        turned = page.tags.valueof(ifd.ORIENTATION, 1)  # Pillow applies it
        return as_stored(np.array(image.convert("RGB")), turned if 1 <= turned <= 8 else 1)


def all_pages(tiff: tifffile.TiffFile) -> Iterator[Any]:
    """Yield each page of a TIFF, followed by the pages in its subdirectories."""
    for listed in tiff.pages:
        page = listed.aspage()
        yield page
        yield from (smaller.aspage() for smaller in page.pages or ())


def check_tiles(page: Any) -> None:
    """Raise `PhotoError` if a page's tiles are far too large for its picture."""
    if page.is_tiled and page.tilelength * page.tilewidth > max(
        4 * page.imagelength * page.imagewidth, _LARGEST_TILE
    ):
        raise PhotoError(
            f"damaged: its tiles of {page.tilewidth}×{page.tilelength} dwarf the picture"
        )


def _is_color(page: Any) -> bool:
    if page.photometric == PHOTOMETRIC.PALETTE:
        return page.colormap is not None and page.samplesperpixel == 1
    return page.photometric in _COLOR and page.samplesperpixel >= 3 and page.imagedepth == 1


def _why_not(page: Any) -> Skipped:
    """Return the error that says why a page cannot be balanced."""
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return Skipped("a CMYK picture")
    if page.photometric in (*_GRAY, PHOTOMETRIC.YCBCR) and page.samplesperpixel < 3:
        return nothing_to_balance("bilevel" if page.bitspersample == 1 else "grayscale")
    name = getattr(page.photometric, "name", page.photometric)
    return Skipped(f"a TIFF of {page.samplesperpixel} {name} channels, which ccwb does not read")
