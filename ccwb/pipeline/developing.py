"""Develop a raw: its demosaic, the removal of its light, and its look."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ccwb import kernel
from ccwb.color import icc, spaces
from ccwb.color.cube import Cube
from ccwb.color.planes import mixed
from ccwb.color.spaces import ColorSpace
from ccwb.corrections import noise, whitening
from ccwb.corrections.camera_look import Look
from ccwb.corrections.correction import Chain, Correction
from ccwb.formats import jpeg, tiff
from ccwb.formats.base import Format
from ccwb.formats.converted import Converted
from ccwb.images.picture import Frame, Picture
from ccwb.images.pixels import recolor, to_planes
from ccwb.images.reducing import reduced_to
from ccwb.images.sampled import Sampled
from ccwb.matrices.shipped import release_tables
from ccwb.pipeline import compiled
from ccwb.pipeline.decision import Assessment
from ccwb.pipeline.setup import Setup
from ccwb.sidecars.reading import descriptive_xmp

if TYPE_CHECKING:
    from ccwb.formats.raw.gain_table import GainTable
    from ccwb.formats.raw.mosaic import Bayer
    from ccwb.formats.raw.sensor import Raw

Parts = Callable[[slice, slice], np.ndarray]
"""From some rows and columns of a picture to their finished pixels."""

_ALL = slice(0, None)
_HEADROOM = 4.0  # without a look, a channel that is so far over white may as well be cut off


@dataclass(frozen=True, eq=False)
class Development:
    """All that is done to a raw.

    Its channels are multiplied by `gains` before they are demosaiced, and then are in `space`.
    `rest` is what is left of the correction. A `cube` holds a DNG's color tables and the look.
    """

    gains: np.ndarray
    clipping: np.ndarray  # the level at which each channel clips, after the gains
    space: ColorSpace
    output: ColorSpace
    rest: Correction
    cube: Cube | None
    gain_table: "GainTable | None"
    noise: float  # in the finished picture, where that is to be smoothed
    sample: np.ndarray

    @classmethod
    def of(
        cls, assessed: Assessment, setup: Setup, output: ColorSpace = spaces.SRGB
    ) -> "Development":
        """Return the development that carries out an assessment, with the setup's look."""
        sampled, light, correction = assessed.sampled, assessed.removed_light, assessed.correction
        gains, asked = sampled.gains_for(light), setup.options.raws.exposure_gain
        sets_tones = correction.curves or (correction.varies and not correction.keeps_luminance)
        table = None if sets_tones else sampled.gain_table
        exposure, look = 1.0, setup.look_for(sampled)
        if look and not sets_tones:
            # It holds the camera's exposure, and was learned under the camera's gains.
            by_camera = sampled.gains_for(sampled.light_as_it_is)
            exposure = (asked or 1) * max(by_camera[1] / gains[1], 1)
        elif setup.look != "plain" and not sets_tones:
            look = sampled.standard_look(light, asked)
        elif asked or correction.keeps_luminance or not correction.varies:
            exposure = sampled.raw_exposure(light, asked, table)
        if setup.look != "plain" and sets_tones:  # the camera's curve would brighten them again
            look = replace(Look.standard(1), matrix=look.matrix) if look else Look.standard(1)
        rest = replace(
            correction,
            light=correction.light * gains if correction.varies else np.ones(3),
            exposure=exposure,
            holds_clipped=correction.holds_clipped and correction.varies,
        )
        return cls(
            gains,
            gains * sampled.clipping,
            sampled.balanced_space(light),
            output,
            rest,
            _cube(sampled, light, exposure, look, output),
            table,
            sampled.noise * (look.gain * exposure * 2**rest.stops) ** 0.5 if look else 0,
            sampled.sample.pixels,
        )

    def of_reduced(self, pixels: np.ndarray) -> np.ndarray:
        """Return the finished pixels of a reduced copy in the sample's RGB, which has no noise."""
        balanced = pixels * (65535 * self.gains).astype(np.float32)
        return replace(self, noise=0).finished(balanced.clip(0, 65535).astype(np.uint16))

    def finished(self, pixels: np.ndarray) -> np.ndarray:
        """Take balanced, demosaiced pixels of 16 bits through all the further steps, in place."""
        frame = Frame(pixels, self.space, output_space=self.output)
        chain = self._chain(frame.size)
        if self.gain_table:  # in one pass, so that nothing clips between the two
            gains = self.gain_table.gains_over(self.space, frame.size)
            ramps, chain = chain.sensor_clipping, replace(chain, sensor_clipping=None)

            def toned(planes: np.ndarray, rows: slice) -> np.ndarray:
                planes = planes if ramps is None else whitening.whiten(planes, ramps)
                return chain(planes * gains(planes, rows), rows)

            recolor(frame, toned)
        else:
            compiled.recolor(frame, chain)
        self._calm(frame)
        return pixels

    def parts_of(self, bayer: "Bayer", dtype: type) -> Parts:
        """Return a function with which the kernel makes any part of the picture, in one pass.

        Pixels of 8 bits are padded to four bytes, which Pillow codes without a copy.
        """
        chain, channels = self._chain(bayer.size), 4 if dtype is np.uint8 else 3
        margin = 2 * noise.CELL if self.noise or self.rest.calming else 0

        def part(rows: slice, columns: slice) -> np.ndarray:
            top, left = (max(each.start - margin, 0) for each in (rows, columns))
            bottom, right = (each.stop and each.stop + margin for each in (rows, columns))
            size = bayer.values[top:bottom, left:right].shape
            pixels: np.ndarray = np.empty((*size, channels), dtype)
            frame = Frame(pixels, self.output)
            compiled.develop(frame, bayer, self.gains, (top, left), chain)
            self._calm(frame)
            height, width = bayer.values[rows, columns].shape
            return pixels[rows.start - top :, columns.start - left :][:height, :width]

        return part

    def _chain(self, size: tuple[int, int]) -> Chain:
        chain = self.rest.chain(self.space, None if self.cube else self.output, size)
        if self.rest.retouches:
            bare = replace(self, rest=replace(self.rest, evening=0, stops=0))
            small = Frame(bare.of_reduced(self.sample), self.output)
            retouching = self.rest.retouching(to_planes(small, small.pixels), self.output, size)
            chain = replace(chain, retouching=retouching)
        return replace(chain, sensor_clipping=whitening.ramps_for(self.clipping), cube=self.cube)

    def _calm(self, frame: Frame) -> None:
        if self.noise:
            compiled.calm(frame, noise.Calming.for_noise(self.noise, frame.top))
        elif amount := self.rest.calming:
            compiled.calm(frame, noise.Calming.of(amount, frame.top))


def _cube(
    sampled: Sampled, light: np.ndarray, exposure: float, look: Look | None, output: ColorSpace
) -> Cube | None:
    """Return the table from a raw's balanced and exposed channels to the output's linear RGB.

    Returns None where one matrix does all that.
    """
    if not (look or (sampled.profile and sampled.profile.tables_for(light))):
        return None
    assert output.to_xyz is not None
    to_output = np.linalg.solve(output.to_xyz, spaces.SRGB_TO_XYZ).astype(np.float32)

    def change(planes: np.ndarray) -> np.ndarray:
        srgb = sampled.in_srgb(planes / np.float32(exposure), light) * np.float32(exposure)
        return mixed(to_output, look(srgb) if look else srgb)

    return Cube.of(change, look.top if look else min(max(exposure, 1), _HEADROOM))


def bayer_for_kernel(raw: "Raw", setup: Setup) -> "Bayer | None":
    """Return a raw's mosaic if the kernel is to demosaic it, and None if LibRaw is."""
    return raw.bayer() if kernel.library() and not setup.options.raws.half_size else None


def develop(path: str, raw: "Raw", assessed: Assessment, setup: Setup, target: Format) -> Picture:
    """Return a developed raw, to be written as `target` while the raw's file is still open."""
    from ccwb.formats.raw.banded_tiff import MOST_BYTES, BandedTiff
    from ccwb.images.regions import xmp_for_copy

    options, sampled = setup.options.raws, assessed.sampled
    name, space = spaces.OUTPUT_SPACES[options.output_space]
    # The camera's look was learned from the values as they are.
    if (asked := options.exposure_gain) and not setup.look_for(sampled) and raw.unclip_for(asked):
        sampled = replace(sampled, baseline_gain=raw.baseline_gain, clipping=np.ones(3))
    development = Development.of(replace(assessed, sampled=sampled), setup, space)
    if sampled.gain_table and not development.gain_table:
        raw.notes.append("not applied: ProfileGainTableMap (this mode sets the tones itself)")
    packet, max_size = (
        descriptive_xmp(path, raw.metadata.xmp, raw.notes),
        setup.options.output.max_size,
    )
    tags = replace(raw.metadata, xmp=xmp_for_copy(packet, raw.orientation, max_size), of_raw=True)
    profile = icc.write_profile(space, name)
    if (bayer := bayer_for_kernel(raw, setup)) is None:
        release_tables()  # LibRaw's development is the peak of a worker's memory
        pixels = development.finished(raw.develop(assessed.removed_light, options))
    elif development.gain_table:
        frame = Frame(np.empty((*bayer.size, 3), np.uint16), spaces.LINEAR_SRGB)
        compiled.develop(frame, bayer, development.gains, (0, 0), Chain())
        pixels = development.finished(frame.pixels)
    else:
        part = development.parts_of(bayer, np.uint8 if target is jpeg.FORMAT else np.uint16)
        unmade = Frame(np.broadcast_to(np.uint16(0), (*bayer.size, 3)), space)
        if target is tiff.FORMAT and unmade.pixels.nbytes < MOST_BYTES and not max_size:
            return BandedTiff(unmade, lambda rows: part(rows, _ALL), profile, tags, raw.notes)
        pixels = part(_ALL, _ALL)
    raw.close()
    frame = Frame(pixels, space, is_padded=pixels.shape[2] == 4)
    return Converted(reduced_to(frame, max_size), target, profile, tags, raw.notes)
