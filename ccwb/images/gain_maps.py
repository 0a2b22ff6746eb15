"""A gain map, which leads from a picture to its other rendition, HDR or standard (ISO 21496-1).

A map with one channel only brightens, so it stays true when its picture is corrected. A map with
three also holds color. Its rendition is therefore built, corrected beside the picture, and divided
by that picture again.
"""

import struct
from dataclasses import dataclass, replace
from xml.dom import minidom

import numpy as np

from ccwb.color import hdr
from ccwb.color.planes import mixed
from ccwb.color.spaces import ColorSpace
from ccwb.images import xmp
from ccwb.images.picture import Frame, strips
from ccwb.images.pixels import store_planes, to_planes

XMP_SPACE = "http://ns.adobe.com/hdr-gain-map/1.0/"
_GAIN_DEFAULTS = {
    "GainMapMin": 0,
    "GainMapMax": 1,
    "Gamma": 1,
    "OffsetSDR": 1 / 64,
    "OffsetHDR": 1 / 64,
}
_MULTICHANNEL, _IN_BASE_SPACE, _ONE_DENOMINATOR, _BACKWARD = 0x80, 0x40, 0x08, 0x04
_DENOMINATOR = 1_000_000
_TINY = np.float32(1e-6)
_MOST_POINTS = 3  # a side, of the picture's pixels that stand for one of a smaller map
_NOISE = 2  # in 255ths; channels that differ by no more are one
_OUTLIERS = 0.002  # the share of gains at each end that may be cut off


@dataclass(frozen=True, eq=False)
class Gains:
    """The numbers that say what a map's values mean, with one for each channel in each array.

    `low` and `high` are the stops, from the standard rendition to the HDR one, at its two ends.
    """

    low: np.ndarray
    high: np.ndarray
    gamma: np.ndarray
    base_offset: np.ndarray
    other_offset: np.ndarray
    is_base_hdr: bool = False
    in_base_space: bool = True  # or else they apply in the other rendition's primaries

    def __post_init__(self) -> None:
        numbers = np.array([self.low, self.high, self.gamma, self.base_offset, self.other_offset])
        if (
            not (np.abs(numbers) < 64).all()
            or self.gamma.min() <= 0
            or (self.low > self.high).any()
        ):
            raise ValueError("the gain map's numbers make no sense")

    def hold_color(self, gain_map: Frame) -> bool:
        """Return whether these gains, with this map, treat the three channels differently."""
        if any(np.ptp(each) > 1e-6 for each in (self.low, self.high, self.gamma)):
            return True
        spread = np.ptp(gain_map.pixels[::3, ::3, :3], axis=2)
        return bool(spread.max() > _NOISE * gain_map.top / 255)


def read_gains(block: bytes) -> Gains:
    """Return the gains in ISO 21496-1's binary form. Raises `ValueError` if it is unreadable."""
    flags, fractions = _fractions(block)
    values = fractions[:, 0] / fractions[:, 1]
    columns = np.broadcast_to(values[2:].reshape(-1, 5), (3, 5)).T
    low, high, gamma, base_offset, other_offset = columns
    is_base_hdr = bool(flags & _BACKWARD or values[0] > values[1])
    return Gains(
        low, high, gamma, base_offset, other_offset, is_base_hdr, bool(flags & _IN_BASE_SPACE)
    )


def with_range(block: bytes, gains: Gains) -> bytes:
    """Return a block in ISO 21496-1's form with the `low` and `high` of these gains."""
    flags, fractions = _fractions(block)
    for channel, rows in enumerate(fractions[2:].reshape(-1, 5, 2)):
        for row, stops in zip(rows, (gains.low, gains.high), strict=False):
            row[:] = round(stops[channel] * _DENOMINATOR), _DENOMINATOR
    return block[:4] + bytes([flags & ~_ONE_DENOMINATOR]) + fractions.astype(">u4").tobytes()


def gains_in_xmp(packet: bytes) -> Gains:
    """Return the gains in Adobe's form. Raises `ValueError` if they are unreadable."""
    tops = xmp.descriptions(xmp.parse(packet))
    low, high, gamma, standard, hdr = (_numbers(tops, name) for name in _GAIN_DEFAULTS)
    if xmp.get(tops, XMP_SPACE, "BaseRenditionIsHDR").lower() == "true":
        return Gains(low, high, gamma, hdr, standard, is_base_hdr=True)
    return Gains(low, high, gamma, standard, hdr)


def xmp_with_range(packet: bytes, gains: Gains) -> bytes:
    """Return a packet with the range of these gains, which is the same for every channel."""
    tops = xmp.descriptions(document := xmp.parse(packet))
    for name, stops in (("GainMapMin", gains.low), ("GainMapMax", gains.high)):
        xmp.put(tops, XMP_SPACE, "hdrgm", name, f"{stops[0]:.4f}")
    return xmp.packed(document)


def _numbers(tops: list[minidom.Element], name: str) -> np.ndarray:
    """Return a property for each channel, whether it is one number or a list of three."""
    lists = (element for top in tops for element in xmp.children(top, XMP_SPACE, name))
    items = [item for each in lists for item in each.getElementsByTagNameNS(xmp.RDF, "li")]
    texts = ["".join(node.toxml() for node in item.childNodes) for item in items]
    numbers = map(float, texts or [xmp.get(tops, XMP_SPACE, name) or str(_GAIN_DEFAULTS[name])])
    return np.broadcast_to(list(numbers), 3)


def _fractions(block: bytes) -> tuple[int, np.ndarray]:
    """Return the flags, and rows of a numerator and a denominator."""
    if len(block) < 5 or block[:2] != bytes(2):
        raise ValueError("the gain map is of an unknown version")
    flags = block[4]
    kinds = "II" + "iiIii" * (3 if flags & _MULTICHANNEL else 1)
    try:
        if flags & _ONE_DENOMINATOR:
            denominator, *numerators = struct.unpack_from(f">I{kinds}", block, 5)
            fractions = np.array([(each, denominator) for each in numerators])
        else:
            layout = ">" + "".join(f"{kind}I" for kind in kinds)
            fractions = np.array(struct.unpack_from(layout, block, 5)).reshape(-1, 2)
    except struct.error as error:
        raise ValueError("the gain map's numbers are cut short") from error
    if not fractions[:, 1].all():
        raise ValueError("the gain map's numbers make no sense")
    return flags, fractions


class Rendition:
    """The other rendition, as a `frame` of the map's size that is to be corrected like any other.

    `other_space` gives the primaries in which the gains apply, if those are not the picture's own.
    """

    def __init__(self, base: Frame, gain_map: Frame, gains: Gains, other_space: ColorSpace) -> None:
        self._base, self._map, self._gains = replace(base), gain_map, gains
        to_xyz = (base.space if gains.in_base_space else other_space).to_xyz
        assert to_xyz is not None and base.space.to_xyz is not None
        self._from_base = np.linalg.solve(to_xyz, base.space.to_xyz).astype(np.float32)
        space = ColorSpace(to_xyz, (hdr.PQ,) * 3, hdr.PQ_HEADROOM)
        self._space = space.standard if gains.is_base_hdr else space
        self.frame = Frame(np.empty((*gain_map.size, 3), np.uint16), self._space)
        self._sign = -1 if gains.is_base_hdr else 1
        for rows in strips(*gain_map.size):
            shares = np.moveaxis(gain_map.pixels[rows, :, :3], -1, 0) / np.float32(gain_map.top)
            stops = shares ** _each(1 / gains.gamma) * _each(gains.high - gains.low)
            other = self._base_at(rows) * np.exp2(self._sign * (stops + _each(gains.low)))
            other = (other - _each(gains.other_offset)) / np.float32(self._space.headroom)
            store_planes(self.frame, other, self.frame.pixels[rows])

    def remake_map(self) -> Gains | None:
        """Fill the map from the corrected frames, and return new gains if its range grew."""
        wider = self._wider_gains()
        gains, top = wider or self._gains, self._map.top
        for rows in strips(*self._map.size):
            span = _each(np.maximum(gains.high - gains.low, _TINY))
            shares = ((self._stops_at(rows) - _each(gains.low)) / span).clip(0, 1)
            stored = np.rint(shares ** _each(gains.gamma) * top)
            self._map.pixels[rows, :, :3] = np.moveaxis(stored, 0, -1)
        return wider

    def _wider_gains(self) -> Gains | None:
        gains, height = self._gains, self._map.size[0]
        stops = self._stops_at(slice(0, height, max(1, height // 256)))
        low, high = np.quantile(stops.reshape(3, -1), [_OUTLIERS, 1 - _OUTLIERS], axis=1)
        step = (gains.high - gains.low) * _NOISE / 255
        if (low >= gains.low - step).all() and (high <= gains.high + step).all():
            return None
        ends = np.array([[min(*low, *gains.low)] * 3, [max(*high, *gains.high)] * 3]).round(4)
        return replace(gains, low=ends[0], high=ends[1])

    def _stops_at(self, rows: slice) -> np.ndarray:
        frame, gains = Frame(self.frame.pixels, self._space), self._gains
        other = to_planes(frame, frame.pixels[rows]) * np.float32(self._space.headroom)
        other, base = other + _each(gains.other_offset), self._base_at(rows)
        stops = self._sign * np.log2(np.maximum(other, _TINY) / np.maximum(base, _TINY))
        # No gain changes a channel that is black, so it takes that of the others.
        is_lit = base > _TINY
        usual = (stops * is_lit).sum(axis=0) / np.maximum(is_lit.sum(axis=0, dtype=np.float32), 1)
        return np.where(is_lit, stops, usual)

    def _base_at(self, rows: slice) -> np.ndarray:
        """Return the picture's light, plus its offset, at these rows of the map."""
        base, (height, width) = self._base, self._map.size
        down = _points(np.arange(height)[rows], base.size[0] / height)
        across = _points(np.arange(width), base.size[1] / width)
        points = [to_planes(base, base.pixels[y].take(x, axis=1)) for y in down for x in across]
        planes = np.mean(points, axis=0) * np.float32(base.space.headroom)
        return mixed(self._from_base, planes) + _each(self._gains.base_offset)


def _points(cells: np.ndarray, scale: float) -> list[np.ndarray]:
    """Return a few evenly spread pixels in each of these cells, which are `scale` pixels long."""
    count = min(max(round(scale), 1), _MOST_POINTS)
    return [((cells + (n + 0.5) / count) * scale).astype(np.intp) for n in range(count)]


def _each(numbers: np.ndarray) -> np.ndarray:
    """Return one number for each channel, shaped to go with planes."""
    return numbers.astype(np.float32)[:, None, None]
