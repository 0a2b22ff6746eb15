"""The scripts that ccwb is timed against: `python peers.py NAME OUTPUT FILE...`."""

import os
import sys

_QUALITY = 92  # of the generated JPEGs, which ccwb keeps


def unpack(path: str, output: str) -> None:
    import rawpy

    with rawpy.imread(path) as raw:
        raw.unpack()


def reduced_decode(path: str, output: str) -> None:
    from PIL import Image

    with Image.open(path) as image:
        image.draft("RGB", (image.width // 8, image.height // 8))
        image.load()


def decode_and_encode(path: str, output: str) -> None:
    from PIL import Image

    with Image.open(path) as image:
        image.save(output, quality="keep")


def decode_heic(path: str, output: str) -> None:
    import pillow_heif

    len(pillow_heif.open_heif(path).data)


def opencv(path: str, output: str) -> None:
    import cv2

    library = vars(cv2)
    library["setNumThreads"](1)
    balanced = library["xphoto"].createGrayworldWB().balanceWhite(library["imread"](path))
    library["imwrite"](output, balanced, [library["IMWRITE_JPEG_QUALITY"], _QUALITY])


if __name__ == "__main__":
    name, folder, *paths = sys.argv[1:]
    for file in paths:
        globals()[name](file, os.path.join(folder, os.path.basename(file)))
