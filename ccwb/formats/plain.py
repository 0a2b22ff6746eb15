"""A picture that ccwb cannot balance, such as a gray one, decoded only to be converted."""

import io
from contextlib import suppress
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageCms, UnidentifiedImageError

from ccwb.color import spaces
from ccwb.errors import Skipped, Transient, require_extra
from ccwb.images.exif import read_exif
from ccwb.images.limits import check_size
from ccwb.images.picture import Embedded, Frame, Picture

_FORMATS = ("JPEG", "PNG", "TIFF", "PPM", "GIF", "BMP", "AVIF", "JPEG2000")
_MODES = ("1", "L", "LA", "I;16", "I;16B", "P", "RGB", "RGBA", "CMYK", "LAB")
_IPTC = 0x0404  # among Photoshop's resources


class Plain(Picture):
    """A still picture as Pillow reads it, in sRGB. Raises `Skipped` if Pillow cannot."""

    def __init__(self, file: BinaryIO, is_heic: bool) -> None:
        image = _opened(file, is_heic)
        has_more = getattr(image, "is_animated", False)
        if image.mode not in _MODES or (has_more and image.format not in ("TIFF", "MPO")):
            raise Skipped("it cannot be converted")
        check_size(image.width * image.height)
        pixels, is_tiff = _pixels_of(image), image.format == "TIFF"
        xmp = image.info.get("xmp") or image.info.get("XML:com.adobe.xmp", "").encode()
        others = ["further pages"] * has_more + ["a comment"] * ("comment" in image.info)
        exif = file if is_tiff else image.info.get("exif")
        iptc = image.info.get("photoshop", {}).get(_IPTC, b"")
        dpi = None if is_tiff else image.info.get("dpi")
        self._embedded = Embedded(exif, xmp, None, others, iptc=iptc, dpi=dpi)
        frame = Frame(pixels, spaces.SRGB, "straight" if pixels.shape[2] == 4 else None)
        super().__init__([frame], [], None if is_tiff else read_exif(self._embedded.exif))

    def embedded(self) -> Embedded:
        return self._embedded

    def write(self, file: BinaryIO, quality: int | None) -> None:
        raise NotImplementedError("it is only ever converted")


def _opened(file: BinaryIO, is_heic: bool) -> Image.Image:
    Image.init()
    file.seek(0)
    try:
        if is_heic:
            require_extra("pillow_heif", "heic", "HEIC", Transient)
            from pillow_heif import HeifImageFile

            return HeifImageFile(file)
        return Image.open(file, formats=[name for name in _FORMATS if name in Image.OPEN])
    except (SyntaxError, UnidentifiedImageError, Image.DecompressionBombError) as error:
        raise Skipped("it cannot be converted") from error


def _pixels_of(image: Image.Image) -> np.ndarray:
    """Return RGB, or RGBA. Pillow turns a TIFF upright, and no other format."""
    if image.mode.startswith("I"):
        return np.asarray(image).astype(np.uint16)[..., None].repeat(3, axis=2)
    if image.mode in ("L", "CMYK") and (profile := image.info.get("icc_profile")):
        with suppress(ImageCms.PyCMSError):  # as viewers ignore a profile that is unusable
            srgb = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")  # type: ignore[assignment]
    return np.array(image.convert("RGBA" if image.has_transparency_data else "RGB"))
