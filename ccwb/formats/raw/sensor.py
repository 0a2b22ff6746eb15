"""Camera raws and DNGs: their color, their sample, and their development."""

from typing import Any, BinaryIO

import numpy as np
import rawpy

from ccwb.color import spaces
from ccwb.color.spaces import ColorSpace
from ccwb.errors import Skipped
from ccwb.formats.raw import libraw, mosaic
from ccwb.formats.raw.metadata import read_raw_metadata
from ccwb.images.orientation import OF_LIBRAW_FLIP, as_stored, upright
from ccwb.images.picture import Frame, nothing_to_balance, strips
from ccwb.options.groups import RawOptions
from ccwb.sample import LONG_SIDE, Sample, apply_matrix, block_reduce, channel_max

_ALGORITHMS = {"best": rawpy.DemosaicAlgorithm.AHD, "fast": rawpy.DemosaicAlgorithm.PPG}
_CLIPPED = 0.98  # sensors bend a little before they clip
_BLACK_FRAME = 0.001  # ten stops under white, in all but a few hot pixels


class Raw:
    """An unpacked raw. The RGB of a four-color sensor is that of the working space."""

    def __init__(self, file: BinaryIO) -> None:
        self._raw = raw = libraw.unpack(file)
        self.notes: list[str] = []
        self.metadata = read_raw_metadata(file, raw)
        if raw.num_colors == 1:
            self.close()
            raise nothing_to_balance("monochrome")
        self._sensor_matrix = _xyz_to_sensor(raw)
        self._colors = raw.num_colors
        self._orientation = OF_LIBRAW_FLIP.get(raw.sizes.flip, 1)
        self.space = ColorSpace(None)
        if self._sensor_matrix is not None:
            is_rgb = self._colors == 3
            to_xyz = np.linalg.inv(self._sensor_matrix) if is_rgb else spaces.WORKING_TO_XYZ
            self.space = ColorSpace(to_xyz)
        self._white = _stated_white(raw)
        self._blocks = self._read_blocks(LONG_SIDE)
        self._white = mosaic.clipping_level(self._blocks.peaks, self._white)

    @property
    def content(self) -> np.ndarray:
        """Values that no edit of the tags changes."""
        return self._blocks.means

    def close(self) -> None:
        self._raw.close()

    def as_shot(self) -> np.ndarray | None:
        """The light that the camera was set to, if the file says."""
        gains = np.array(self._raw.camera_whitebalance[: self._colors], float)
        if not (np.isfinite(gains) & (gains > 0)).all():
            return None
        return 1 / gains if self._colors == 3 else self._sensor_to_rgb() @ (1 / gains)

    def sample(self) -> Sample:
        """Upright, like the developed picture, with 1 at the clipping level."""
        pixels = self._rgb_of(self._blocks)
        brightest = channel_max(pixels)
        usable = (self._blocks.peaks < _CLIPPED * self._white).all(axis=-1) & (brightest > 0)
        if np.count_nonzero(brightest > _BLACK_FRAME) <= brightest.size // 5000:
            return Sample.of(np.zeros_like(pixels))
        pixels, usable = (upright(values, self._orientation).copy() for values in (pixels, usable))
        return Sample(pixels, usable, np.ones_like(usable))

    def reduced(self, long_side: int) -> np.ndarray:
        """The sample's pixels, at up to this size."""
        return upright(self._rgb_of(self._read_blocks(long_side)), self._orientation).copy()

    def _rgb_of(self, blocks: mosaic.Blocks) -> np.ndarray:
        pixels = blocks.means / np.float32(self._white)
        return apply_matrix(self._sensor_to_rgb(), pixels) if self._colors == 4 else pixels

    @property
    def can_finish(self) -> bool:
        return self._colors == 3 and self._sensor_matrix is not None

    def scaling(self, light: np.ndarray) -> np.ndarray:
        """The matrix from the sample's RGB to that of the pixels that `develop` gives."""
        return np.diag(self._sensor_white(light).max() / light)

    def develop(
        self, light: np.ndarray, options: RawOptions, exposure: float | None = None
    ) -> Frame:
        """Demosaic with `light` made white, and close the raw, whose buffers are large.

        The pixels have 16 bits. They are linear camera RGB or, given an `exposure`, finished sRGB.
        """
        white = self._sensor_white(light)
        gains = white.max() / white  # none under 1, so that clipped white stays white
        is_mosaic = self._raw.raw_type == rawpy.RawType.Flat
        libraw.make_room()
        pixels = self._postprocess(gains, options.half_size, options.demosaic, exposure)
        self.close()
        if options.half_size and not is_mosaic:  # LibRaw halves only by merging a mosaic's cells
            pixels = (block_reduce(np.add, pixels.astype(np.uint32), 2) // 4).astype(np.uint16)
        if self._colors == 4:
            to_rgb, four = self._sensor_to_rgb(white), pixels
            pixels = np.empty((*four.shape[:2], 3), np.uint16)
            for rows in strips(*four.shape[:2]):
                pixels[rows] = np.clip(
                    apply_matrix(to_rgb, four[rows].astype(np.float32)), 0, 65535
                )
        return Frame(pixels, spaces.SRGB if exposure else spaces.balanced_space(self.space))

    def _postprocess(
        self,
        gains: np.ndarray,
        half_size: bool,
        demosaic: str = "fast",
        exposure: float | None = None,
    ) -> np.ndarray:
        return self._raw.postprocess(
            demosaic_algorithm=_ALGORITHMS[demosaic],
            half_size=half_size,
            user_wb=[*gains.tolist(), float(gains[1])][:4],
            user_sat=round(self._white),  # LibRaw counts this from black
            adjust_maximum_thr=0,
            output_color=rawpy.ColorSpace.sRGB if exposure else rawpy.ColorSpace.raw,
            output_bps=16,
            gamma=(2.4, 12.92) if exposure else (1, 1),
            no_auto_bright=True,
            bright=exposure or 1.0,
        )

    def _read_blocks(self, long_side: int) -> mosaic.Blocks:
        raw, sizes = self._raw, self._raw.sizes
        black = np.array(raw.black_level_per_channel)
        if raw.raw_type == rawpy.RawType.Stack:
            return mosaic.stacked_blocks(raw.raw_image_visible, black, self._colors, long_side)
        if sizes.top_margin + sizes.height > sizes.raw_height or (
            sizes.left_margin + sizes.width > sizes.raw_width
        ):
            return self._read_diagonal_blocks(long_side)
        period = len(raw.raw_pattern)
        sites = np.ndindex(*(8 if period == 4 else period,) * 2)
        colors = [raw.raw_color(sizes.top_margin + y, sizes.left_margin + x) for y, x in sites]
        pattern = np.reshape(colors, (-1, round(len(colors) ** 0.5)))
        return mosaic.mosaic_blocks(raw.raw_image_visible, pattern, black, self._colors, long_side)

    def _read_diagonal_blocks(self, long_side: int) -> mosaic.Blocks:
        """Fujifilm's SuperCCD is stored at 45°; only LibRaw knows how to turn it."""
        pixels = self._postprocess(np.ones(self._colors), half_size=True)
        stored = as_stored(pixels, self._orientation)
        blocks = mosaic.stacked_blocks(stored, np.zeros(4), self._colors, long_side)
        scale = np.float32(self._white / 65535)
        return mosaic.Blocks(blocks.means * scale, blocks.peaks * scale)

    def _sensor_white(self, light: np.ndarray) -> np.ndarray:
        if self._colors == 3:
            return light
        return np.maximum(self._rgb_to_sensor() @ light, 1e-3)

    def _rgb_to_sensor(self) -> np.ndarray:
        if self._sensor_matrix is None:
            raise Skipped("a four-color raw without a color matrix")
        return self._sensor_matrix @ spaces.WORKING_TO_XYZ

    def _sensor_to_rgb(self, white: np.ndarray | None = None) -> np.ndarray:
        """Four colors to three; with `white`, from colors that were balanced for it."""
        to_sensor = self._rgb_to_sensor()
        if white is not None:
            to_sensor = to_sensor / to_sensor.sum(axis=1, keepdims=True)
        return np.linalg.pinv(to_sensor)


def _xyz_to_sensor(raw: Any) -> np.ndarray | None:
    """LibRaw keeps a DNG's own matrix in one form, and that of its camera table in another."""
    colors = raw.num_colors
    to_srgb = np.array(raw.color_matrix, float)[:, :colors]
    daylight = np.array(raw.daylight_whitebalance, float)[:colors]
    table = np.array(raw.rgb_xyz_matrix, float)[:colors]
    candidates = [table]
    if np.isfinite(to_srgb).all() and (daylight > 0).all():
        candidates.insert(0, np.linalg.pinv(spaces.SRGB_TO_XYZ @ to_srgb) / daylight[:, None])
    for matrix in candidates:
        usable = np.isfinite(matrix).all() and (matrix @ spaces.D65 > 0).all()
        if usable and np.linalg.cond(matrix) < 1e3:
            return matrix
    return None


def _stated_white(raw: Any) -> float:
    """The top of the linear range, counted from black."""
    white = raw.white_level
    linear = [level for level in raw.camera_white_level_per_channel or () if level > 0.6 * white]
    return float(max(min([white, *linear]) - max(raw.black_level_per_channel), 1))
