"""An unpacked raw: its sample, and its development."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np
import rawpy

from ccwb.color import spaces
from ccwb.color.spaces import ColorSpace
from ccwb.errors import Skipped
from ccwb.formats.raw import defects, libraw, mosaic
from ccwb.formats.raw.color import SensorColor, sensor_color
from ccwb.formats.raw.dng import LOSSY_JPEG, Dng
from ccwb.formats.raw.gain_table_tag import read_gain_table
from ccwb.formats.raw.levels import TOP, Levels
from ccwb.formats.raw.linearizing import is_beyond_libraw, relevel
from ccwb.formats.raw.metadata import read_raw_metadata
from ccwb.formats.raw.opcodes import Sensor, apply_opcodes, bad_pixels
from ccwb.formats.raw.preview import read_preview
from ccwb.images.orientation import OF_LIBRAW_FLIP, upright
from ccwb.images.picture import nothing_to_balance, strips
from ccwb.options.groups import RawOptions
from ccwb.sample import LONG_SIDE, Sample, apply_matrix, block_reduce, channel_max

_ALGORITHMS = {"best": rawpy.DemosaicAlgorithm.AHD, "fast": rawpy.DemosaicAlgorithm.PPG}
_CLIPPED = 0.98  # sensors bend a little before they clip
_BLACK_FRAME = 0.001  # ten stops under white, in all but a few hot pixels
_DARKEST_FLOATS = 1 / 32  # a float DNG is raised until a quarter of its values are above this
_MARK_DEAD_WITH_ZERO = "panasonic", "leica"
_CORRECTED_BY_LIBRAW = "phase", "leaf", "mamiya"  # their black and flat field, as it develops


class Raw:
    """A raw that LibRaw has unpacked, to be sampled and then developed or closed.

    Its RGB is the sensor's own, or the working space if the sensor has four colors.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._values: np.ndarray | None = None
        self._file, self._stretch = file, 1.0
        self._own_black: int | None = None  # set where `relevel` has replaced LibRaw's black
        self.notes: list[str] = []
        self.opcodes: set[str] = set()  # the names of the DNG opcodes that were applied
        dng, source = Dng.of(file), file
        if dng:
            libraw.check_whole(dng)
        if dng and is_beyond_libraw(dng):
            from ccwb.formats.raw.uncompressed import uncompressed

            source = uncompressed(file, dng)
        self._raw = raw = libraw.unpack(source)
        try:
            if raw.num_colors == 1:
                raise nothing_to_balance("monochrome")
            self.metadata = read_raw_metadata(file, raw)
            self._colors, self.orientation = raw.num_colors, OF_LIBRAW_FLIP.get(raw.sizes.flip, 1)
            # A gain under 1 would turn clipped white gray.
            self.baseline_gain = 2 ** max(dng.baseline_stops, 0) if dng else 1.0
            self.color = SensorColor(None, None)
            self._dng = dng
            self._read_sensor(dng if source is file else Dng.of(source))
            self.gain_table = (
                read_gain_table(dng, self._shown(), self.orientation, self.notes) if dng else None
            )
            # Last, since it may try a development, after which LibRaw describes that instead.
            self.color = sensor_color(raw, dng, self.metadata.camera)
            if dng and self._own_black is not None and (neutral := dng.as_shot_neutral) is not None:
                # LibRaw has folded the channels' unequal ranges into the camera's gains.
                self.color = replace(self.color, as_shot=neutral)
        except BaseException:
            self.close()
            raise

    @property
    def space(self) -> ColorSpace:
        if (matrix := self.color.xyz_to_sensor) is None:
            return ColorSpace(None)
        return ColorSpace(np.linalg.inv(matrix) if self._colors == 3 else spaces.WORKING_TO_XYZ)

    @property
    def has_three_colors(self) -> bool:
        return self._colors == 3

    @property
    def content(self) -> np.ndarray:
        """The values from which the raw's identity is hashed, which no edit of tags changes."""
        return self._content

    def close(self) -> None:
        self._values = None  # a view of memory that is about to be freed
        self._raw.close()

    def as_shot(self) -> np.ndarray | None:
        """Return the light that the camera was set to, or None if the file does not say."""
        light = self.color.as_shot
        return light if light is None or self._colors == 3 else self._sensor_to_rgb() @ light

    @property
    def clipping(self) -> np.ndarray:
        """The value in the sample at which each of red, green and blue clips."""
        return self._clipping / self._white if self._colors == 3 else np.ones(3)

    @property
    def to_sensor(self) -> np.ndarray | None:
        """The matrix from the sample's RGB to the sensor's colors, if it has four."""
        return None if self._colors == 3 else self._rgb_to_sensor()

    def turn_to(self, orientation: int) -> None:
        """Take another of EXIF's orientations than the camera's for upright."""
        self.orientation = orientation
        self.gain_table = self.gain_table and replace(self.gain_table, orientation=orientation)

    def sample(self) -> Sample:
        """Return the raw's sample: upright like the developed picture, and 1 at its white level."""
        pixels = self._rgb_of(self._blocks)
        brightest = channel_max(pixels)
        usable = (self._blocks.peaks < _CLIPPED * self._clipping).all(axis=-1) & (brightest > 0)
        is_lit = brightest * max(self.baseline_gain, 1) > _BLACK_FRAME
        if np.count_nonzero(is_lit) <= brightest.size // 5000:
            pixels, usable = np.zeros_like(pixels), np.zeros_like(usable)
        pixels, usable = (upright(values, self.orientation).copy() for values in (pixels, usable))
        return Sample(pixels, usable, np.ones_like(usable))

    def reduced(self, long_side: int) -> np.ndarray:
        """Return pixels like the sample's, with up to `long_side` along the longer side."""
        return upright(self._rgb_of(self._read_blocks(long_side)), self.orientation).copy()

    def preview(self) -> np.ndarray | None:
        """Return the camera's own picture as `read_preview` does."""
        return read_preview(self._file)

    def noise(self) -> float:
        """Return the sensor's noise as `mosaic.noise_in` does, or 0 if it cannot be measured."""
        if self._values is None:
            return 0.0
        period = 2 if self._pattern is None else len(self._pattern)
        noise = mosaic.noise_in(self._values, period, self._black.max(), self._white)
        return noise if self._colors == 3 else 2 * noise  # RGB comes from their differences

    def unclip_for(self, exposure: float) -> bool:
        """Lower floats that were raised by more than `exposure` will; return whether they were.

        That brings back the lamps which the raising had clipped.
        """
        gain, was = exposure * self.baseline_gain, self._stretch
        if gain < 1 < was:
            self._read_floats(most=max(was * gain, 1))
        return self._stretch != was

    def bayer(self) -> mosaic.Bayer | None:
        """Return the mosaic, until the raw is closed; or None if only LibRaw can develop it."""
        values, pattern = self._values, self._pattern
        if values is None or pattern is None or self._colors != 3 or self._has_oblong_pixels:
            return None
        is_bayer = (pattern % 2).tolist() in ([[1, 0], [0, 1]], [[0, 1], [1, 0]])  # greens are odd
        if not is_bayer or self._is_made_by(_CORRECTED_BY_LIBRAW):
            return None
        corners = np.pad(pattern, [(0, size % 2) for size in values.shape], "wrap")
        cell = upright(corners, self.orientation)[:2, :2]
        colors = np.where(cell == 3, 1, cell)
        return mosaic.Bayer(
            upright(values, self.orientation), colors, self._black[cell], self._white
        )

    def develop(self, light: np.ndarray, options: RawOptions) -> np.ndarray:
        """Have LibRaw demosaic with `light` made white, and close the raw, whose buffers are large.

        The pixels are upright and linear, and have 16 bits.
        """
        white = self._sensor_white(light)
        gains = white.max() / white  # none under 1, so that clipped white stays white
        is_mosaic = self._raw.raw_type == rawpy.RawType.Flat
        libraw.make_room()
        pixels = self._postprocess(gains, options.half_size, options.demosaic)
        self.close()
        pixels = upright(self._cropped(pixels), self.orientation)
        if options.half_size and not is_mosaic:  # LibRaw halves only by merging a mosaic's cells
            pixels = (block_reduce(np.add, pixels.astype(np.uint32), 2) // 4).astype(np.uint16)
        if self._colors == 3:
            return np.ascontiguousarray(pixels)
        to_rgb = (white.max() / light)[:, None] * self._sensor_to_rgb() / gains
        rgb = np.empty((*pixels.shape[:2], 3), np.uint16)
        for rows in strips(*pixels.shape[:2]):
            rgb[rows] = apply_matrix(to_rgb, pixels[rows].astype(np.float32)).clip(0, 65535)
        return rgb

    def _postprocess(
        self, gains: np.ndarray, half_size: bool, demosaic: str = "fast"
    ) -> np.ndarray:
        """Return LibRaw's linear development, lying as the sensor does."""
        given = gains * self.color.libraw_divides_by
        return self._raw.postprocess(
            demosaic_algorithm=_ALGORITHMS[demosaic],
            half_size=half_size,
            user_wb=[*given.tolist(), float(given[1])][:4],
            **({} if self._own_black is None else libraw.one_black(self._raw, self._own_black)),
            user_sat=round(self._white),  # LibRaw counts this from black
            user_flip=0,
            adjust_maximum_thr=0,
            output_color=rawpy.ColorSpace.raw,
            output_bps=16,
            gamma=(1, 1),
            no_auto_bright=True,
        )

    def _is_made_by(self, makers: tuple[str, ...]) -> bool:
        """Return whether the file is one of these makers' own raws."""
        return not self._dng and self.metadata.camera.lower().startswith(makers)

    def _read_sensor(self, dng: Dng | None) -> None:
        """Find the crop, the levels and the blocks, and apply what a DNG asks for.

        Stored identities hold the blocks as the first releases read them. So those are taken
        first, and whatever was added since comes after.
        """
        raw, sizes = self._raw, self._raw.sizes
        self._size, self._has_oblong_pixels = (sizes.height, sizes.width), sizes.pixel_aspect != 1
        self._black, self._white = np.array(raw.black_level_per_channel), libraw.stated_white(raw)
        self._cut_to(libraw.crop_of(sizes))
        self._content, bad = self._blocks.means, self._bad_pixels()
        if dng and (black := relevel(raw, dng)) is not None:
            self._take_levels(black)
        if dng and self._apply_opcodes(dng):
            self._content = self._blocks.means
        if len(bad) and (pattern := libraw.pattern_of(raw, 0, 0)) is not None:
            defects.repair(raw.raw_image, pattern, bad)
        if (
            dng
            and dng.is_float
            and np.quantile(self._blocks.means, 0.75) < _DARKEST_FLOATS * self._white
        ):
            self._read_floats()
        if dng and (len(bad) or dng.user_crop is not None):
            self._cut_to(_part_of(self._crop, dng.user_crop))
        self._clipping = mosaic.clipping_levels(self._blocks.peaks, self._white)
        if self._colors == 4:  # their highlights are white only if LibRaw cuts all four alike
            self._white = self._clipping.min()

    def _cut_to(self, crop: tuple[slice, slice]) -> None:
        raw, self._crop = self._raw, crop
        self._values = None if libraw.is_diagonal(raw.sizes) else raw.raw_image_visible[crop]
        self._pattern = libraw.pattern_of(raw, *(part.start for part in self._shown()))
        self._blocks = self._read_blocks(LONG_SIDE)

    def _take_levels(self, black: int) -> None:
        """Go on with values that were rescaled to lie between `black` and `TOP`."""
        self._own_black, self._black, self._white = black, np.full(4, black), TOP - black
        self._blocks = self._read_blocks(LONG_SIDE)

    def _bad_pixels(self) -> np.ndarray:
        """Return the flat indexes of the pixels that the file marks as bad in the whole raster."""
        found, raw = [np.empty(0, np.intp)], self._raw
        if self._values is not None and self._pattern is not None:
            if self._is_made_by(_MARK_DEAD_WITH_ZERO):
                found.append(defects.equal_to(raw.raw_image, 0))
            elif self._dng and (opcodes := self._dng.opcode_lists[0]):
                found += bad_pixels(opcodes, raw.raw_image, raw.tone_curve)
        return np.concatenate(found)

    def _read_floats(self, most: float = 2.0**24) -> None:
        """Read a dark float DNG again, raised so that 16 bits hold its middle tones.

        An HDR merge has its white at its brightest lamp, which leaves all else a count or two.
        """
        from ccwb.formats.raw.uncompressed import decoded

        if not (dng := self._dng) or self._colors != 3 or not (levels := Levels.of(dng)):
            return
        floats = decoded(self._file, dng)
        quartile = np.quantile(np.nan_to_num(floats[::7, ::7].astype(np.float32)), 0.75)
        share = (quartile - levels.pattern.mean()) / levels.spans.max()
        if share > 0 and floats.shape[:2] == self._raw.raw_image.shape[:2]:
            stretch = float(np.clip(_DARKEST_FLOATS / share, 1, most))
            levels.normalize(floats, self._raw.raw_image, stretch)
            self.baseline_gain *= self._stretch / stretch
            self._stretch = stretch
            self._take_levels(levels.pedestal)
            self._apply_opcodes(dng)

    def _apply_opcodes(self, dng: Dng) -> bool:
        """Apply a DNG's opcodes for color, and return whether it had any."""
        if not any(dng.opcode_lists):
            return False
        rows, columns = libraw.active_area(self._raw.sizes, dng)
        pattern = libraw.pattern_of(self._raw, rows.start, columns.start)
        clips_at = mosaic.clipping_level(self._blocks.peaks, self._white)
        self.opcodes, left = apply_opcodes(
            dng.opcode_lists,
            Sensor(self._raw.raw_image[rows, columns], pattern, self._black, self._white, clips_at),
            is_linearized=dng.compression == LOSSY_JPEG,
        )
        if left and (note := f"not applied: {', '.join(sorted(left))}") not in self.notes:
            self.notes.append(note)
        if self.opcodes:
            self._blocks = self._read_blocks(LONG_SIDE)
        return bool(self.opcodes)

    def _shown(self) -> tuple[slice, slice]:
        """Return the crop's rows and columns in the whole raster, margins included."""
        (rows, columns), sizes = self._crop, self._raw.sizes
        return (
            slice(sizes.top_margin + rows.start, sizes.top_margin + rows.stop),
            slice(sizes.left_margin + columns.start, sizes.left_margin + columns.stop),
        )

    def _cropped(self, pixels: np.ndarray) -> np.ndarray:
        """Return developed pixels cut to the camera's crop. They lie as stored, at any scale."""
        rows, columns = (
            slice(part.start * now // whole, part.stop * now // whole)
            for part, now, whole in zip(self._crop, pixels.shape, self._size, strict=False)
        )
        return pixels[rows, columns]

    def _read_blocks(self, long_side: int) -> mosaic.Blocks:
        if (values := self._values) is None:
            return self._read_diagonal_blocks(long_side)
        if self._pattern is None:
            return mosaic.stacked_blocks(values, self._black, self._colors, long_side)
        return mosaic.mosaic_blocks(values, self._pattern, self._black, self._colors, long_side)

    def _read_diagonal_blocks(self, long_side: int) -> mosaic.Blocks:
        """Return the blocks of a sensor stored at 45°, which only LibRaw knows how to turn."""
        stored = self._postprocess(np.ones(self._colors), half_size=True)
        blocks = mosaic.stacked_blocks(stored, np.zeros(4), self._colors, long_side)
        scale = np.float32(self._white / 65535)
        return mosaic.Blocks(blocks.means * scale, blocks.peaks * scale)

    def _rgb_of(self, blocks: mosaic.Blocks) -> np.ndarray:
        pixels = blocks.means / np.float32(self._white)
        return apply_matrix(self._sensor_to_rgb(), pixels) if self._colors == 4 else pixels

    def _sensor_white(self, light: np.ndarray) -> np.ndarray:
        if self._colors == 3:
            return light
        return np.maximum(self._rgb_to_sensor() @ light, 1e-3)

    def _rgb_to_sensor(self) -> np.ndarray:
        if self.color.xyz_to_sensor is None:
            raise Skipped("a four-color raw without a color matrix")
        return self.color.xyz_to_sensor @ spaces.WORKING_TO_XYZ

    def _sensor_to_rgb(self) -> np.ndarray:
        return np.linalg.pinv(self._rgb_to_sensor())


def _part_of(crop: tuple[slice, slice], edges: np.ndarray | None) -> tuple[slice, slice]:
    """Return the part of a crop between a top, left, bottom and right that are shares of it."""
    if edges is None:
        return crop
    starts, sizes = np.array([(part.start, part.stop - part.start) for part in crop]).T
    (top, left), (bottom, right) = (
        np.rint(starts + edges.reshape(2, 2) * sizes).astype(int).tolist()
    )
    return (
        (slice(top, bottom), slice(left, right)) if min(bottom - top, right - left) >= 16 else crop
    )
