"""Other programs' view of a file."""

import json
import re
import subprocess

import imagecodecs
import numpy as np
import pillow_heif
import tifffile
from PIL import Image, ImageOps

# What describes the coded data and not the photograph.
_OF_THE_CODING = re.compile(
    "^(System|ExifTool|Composite):|Offset|ByteCounts|(MP|Preview)Image(Length|Start)|MediaData|Copy\\d"
)


def tags(*paths):
    """ExifTool's tags for each file."""
    command = ["exiftool", "-json", "-G1", "-a", "-n", "-u", *map(str, paths)]
    files = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    return [
        {k: v for k, v in file.items() if ":" in k and not _OF_THE_CODING.search(k)}
        for file in files
    ]


def stored(path):
    """The pixels at their full depth."""
    if path.suffix == ".png":
        return imagecodecs.png_decode(path.read_bytes())
    if path.suffix == ".tif":
        with tifffile.TiffFile(path) as tiff:
            if (
                tiff.pages.first.photometric == 2
                and "ycbcr" not in path.name
                and "old" not in path.name
            ):
                return tiff.pages.first.asarray()
    return shown(path)


def shown(path):
    """Eight bits, the way up that a viewer shows it."""
    if path.suffix == ".heic":
        return np.array(pillow_heif.open_heif(path))
    with Image.open(path) as image:
        return np.asarray(
            ImageOps.exif_transpose(image).convert("RGBA" if image.has_transparency_data else "RGB")
        )
