"""Write a developed raw as a new TIFF, JPEG or PNG."""

import zlib
from typing import BinaryIO

import numpy as np

from ccwb.color import icc, spaces
from ccwb.images.picture import Frame, Picture, strips

_JPEG_QUALITY = 95


class Developed(Picture):
    def __init__(self, frame: Frame, file_format: str) -> None:
        frame.output_space = spaces.SRGB
        super().__init__([frame], [])
        self._format = file_format
        self._profile = icc.write_profile(spaces.SRGB, "sRGB")

    def write(self, file: BinaryIO, quality: int | None) -> None:
        pixels = self.frames[0].pixels
        if self._format == "jpeg":
            self._write_jpeg(file, pixels, quality or _JPEG_QUALITY)
        elif self._format == "png":
            self._write_png(file, pixels)
        else:
            self._write_tiff(file, pixels)

    def _write_tiff(self, file: BinaryIO, pixels: np.ndarray) -> None:
        import tifffile

        tifffile.imwrite(
            file,
            pixels,
            photometric="rgb",
            rowsperstrip=64,
            iccprofile=self._profile,
            software="ccwb",
            metadata=None,
        )

    def _write_jpeg(self, file: BinaryIO, pixels: np.ndarray, quality: int) -> None:
        from PIL import Image

        height, width, _ = pixels.shape
        image = Image.new("RGB", (width, height))
        for rows in strips(height, width):
            eight_bits = ((pixels[rows].astype(np.uint32) + 128) // 257).astype(np.uint8)
            image.paste(Image.fromarray(eight_bits), (0, rows.start))
        image.save(file, "JPEG", quality=quality, subsampling=0, icc_profile=self._profile)

    def _write_png(self, file: BinaryIO, pixels: np.ndarray) -> None:
        from ccwb.images import png, png_chunks

        header, *rest = png.encode(pixels)
        profile = png_chunks.Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(self._profile))
        png_chunks.write(file, [header, profile, *rest])
