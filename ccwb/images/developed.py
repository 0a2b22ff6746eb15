"""Write a developed raw as a new TIFF, JPEG or PNG."""

import zlib
from typing import BinaryIO

import numpy as np

from ccwb.color import icc, spaces
from ccwb.images import ifd
from ccwb.images.exif import JPEG_PREFIX
from ccwb.images.picture import Frame, Picture, strips
from ccwb.images.raw_metadata import RawMetadata

_JPEG_QUALITY = 95


class Developed(Picture):
    def __init__(self, frame: Frame, file_format: str, space: str, metadata: RawMetadata) -> None:
        name, color_space = spaces.OUTPUT_SPACES[space]
        lost = ", ".join(sorted(metadata.not_carried))
        super().__init__([frame], [f"not carried over: {lost}"] if lost else [])
        self._format, self._metadata, self._is_srgb = file_format, metadata, space == "srgb"
        self._profile = icc.write_profile(color_space, name)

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
            byteorder="<",
        )
        # tifffile writes no EXIF, so its directory is replaced by one that also points to ours.
        structure = ifd.Structure(file)
        entries = structure.directory(structure.first).entries
        data, first = self._metadata.directories(structure.size, dict(entries), self._is_srgb)
        file.seek(structure.size)
        file.write(data)
        file.seek(4)
        file.write(structure.layout.pointer.pack(first))

    def _write_jpeg(self, file: BinaryIO, pixels: np.ndarray, quality: int) -> None:
        from PIL import Image

        height, width, _ = pixels.shape
        image = Image.new("RGB", (width, height))
        for rows in strips(height, width):
            eight_bits = ((pixels[rows].astype(np.uint32) + 128) // 257).astype(np.uint8)
            image.paste(Image.fromarray(eight_bits), (0, rows.start))
        exif = JPEG_PREFIX + self._metadata.block(self._is_srgb)
        image.save(
            file, "JPEG", quality=quality, subsampling=0, icc_profile=self._profile, exif=exif
        )

    def _write_png(self, file: BinaryIO, pixels: np.ndarray) -> None:
        from ccwb.images import png, png_chunks

        header, *rest = png.encode(pixels)
        profile = png_chunks.Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(self._profile))
        exif = png_chunks.Chunk(b"eXIf", self._metadata.block(self._is_srgb))
        png_chunks.write(file, [header, profile, exif, *rest, png_chunks.Chunk(b"IEND", b"")])
