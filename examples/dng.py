"""Write linear camera values as a DNG, for the demo, the tests and the benchmarks."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

# Adobe's XYZ → camera matrix for the Nikon D810 under D65.
XYZ_TO_CAMERA = np.array(
    [[0.9369, -0.3195, -0.0791], [-0.4488, 1.2430, 0.2301], [-0.0893, 0.1796, 0.6872]]
)
BAYER = np.array([[0, 1], [1, 2]])
X_TRANS = np.array(
    [
        [1, 1, 0, 1, 1, 2],
        [1, 1, 2, 1, 1, 0],
        [2, 0, 1, 0, 2, 1],
        [1, 1, 2, 1, 1, 0],
        [1, 1, 0, 1, 1, 2],
        [0, 2, 1, 2, 0, 1],
    ]
)
_TILE = 256
_UNSIGNED = 50714, 50727, 50728, 50729, 51125
BLACK, WHITE = 512, 16383


def write_dng(
    path: Path,
    camera_rgb: np.ndarray,
    *,
    pattern: np.ndarray | None = BAYER,
    xyz_to_camera: np.ndarray | None = XYZ_TO_CAMERA,
    clips_at: float = 1.0,
    orientation: int = 1,
    camera: tuple[str, str] = ("Generated", "Camera"),
    compressed: bool = False,
    as_shot: tuple[float, float, float] | None = None,
    jpeg_xl: bool = False,
    more_tags: Mapping[int, Any] | None = None,
    preview: np.ndarray | None = None,
) -> Path:
    """Write linear camera RGB as a DNG at `path`, and return the path.

    A value of 1 is the stated white level. With no `pattern`, the DNG is a linear one.

    `more_tags` are bytes, integers or reals, and replace those with the same number.
    A `preview` has 8-bit RGB, and is embedded as a JPEG.
    """
    values = camera_rgb if pattern is None else _mosaic(camera_rgb, pattern)
    counts = np.rint(BLACK + np.clip(values, 0, clips_at) * (WHITE - BLACK)).astype(np.uint16)
    samples = 3 if pattern is None else 1
    tags: list[Any] = [
        (271, "s", 0, camera[0]),
        (272, "s", 0, camera[1]),
        (274, "H", 1, orientation),
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (50708, "s", 0, " ".join(camera)),
        (50714, "H", samples, (BLACK,) * samples),
        (50717, "H", samples, (WHITE,) * samples),
    ]
    if pattern is not None:
        tags += [
            (33421, "H", 2, pattern.shape),
            (33422, "B", pattern.size, pattern.ravel().tolist()),
        ]
    more = dict(more_tags or {})
    if xyz_to_camera is not None:
        more = {50721: xyz_to_camera, 50778: 21} | more  # ColorMatrix1, for D65
    if as_shot is not None:
        more[50728] = np.array(as_shot, float)
    tags += [dng_tag(code, value) for code, value in more.items()]
    layout: dict[str, Any] = {"photometric": 32803}
    if pattern is None:
        layout = {"photometric": 34892, "planarconfig": "contig", "extrasamples": ()}
    data: Any = counts
    if compressed:
        data = _lossless_jpeg_tiles(counts)
        layout |= {"shape": counts.shape, "dtype": "u2", "tile": (_TILE, _TILE), "compression": 7}
    if jpeg_xl:
        layout |= {"compression": 52546, "compressionargs": {"lossless": True, "effort": 1}}
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(data, subfiletype=0, metadata=None, extratags=tags, **layout)
        if preview is not None:
            one_jpeg: dict[str, Any] = {"compression": "jpeg", "rowsperstrip": len(preview)}
            tiff.write(preview, subfiletype=1, metadata=None, **one_jpeg)
    return path


def dng_tag(code: int, value: Any) -> tuple[int, str, int, Any]:
    """Return a tag of bytes, integers or reals in the form that tifffile writes."""
    if isinstance(value, bytes):
        return code, "B", len(value), value
    values = np.ravel(value)
    if values.dtype.kind == "i":
        return code, "H", values.size, values.tolist()
    if values.dtype == np.float32:
        return code, "f", values.size, values.tolist()
    fractions = [n for real in values for n in (round(real * 10000), 10000)]
    return code, "2I" if code in _UNSIGNED else "2i", values.size, fractions


def _mosaic(rgb: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    mosaic, period = np.empty(rgb.shape[:2], rgb.dtype), len(pattern)
    for (row, column), color in np.ndenumerate(pattern):
        mosaic[row::period, column::period] = rgb[row::period, column::period, color]
    return mosaic


def _lossless_jpeg_tiles(mosaic: np.ndarray) -> Iterator[bytes]:
    """Yield a mosaic's tiles as lossless JPEGs, coded as Adobe's converter does.

    The two colors of a row are the JPEG's two components.
    """
    padded = np.pad(mosaic, [(0, -size % _TILE) for size in mosaic.shape], mode="wrap")
    for band in padded.reshape(-1, _TILE, padded.shape[1] // _TILE, _TILE).swapaxes(1, 2):
        for tile in band:
            pairs = tile.reshape(_TILE, -1, 2).copy()
            yield bytes(
                imagecodecs.jpeg8_encode(pairs, lossless=True, bitspersample=16, predictor=1)
            )
