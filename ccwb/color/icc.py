"""Read and write RGB profiles (ICC.1:2022)."""

import functools
import struct

import numpy as np

from ccwb.color.curves import Curve, ParametricCurve, TableCurve
from ccwb.color.spaces import D65, ColorSpace, adaptation

_PCS_WHITE = np.array([0.9642, 1.0, 0.8249])
_HEADER_SIZE = 128
_COLORANTS = (b"rXYZ", b"gXYZ", b"bXYZ")
_CURVES = (b"rTRC", b"gTRC", b"bTRC")


class ProfileError(ValueError):
    """The profile does not describe an RGB space that ccwb can work in."""


@functools.lru_cache(maxsize=8)
def read_profile(profile: bytes) -> ColorSpace:
    """Return the color space of an RGB profile, or raise `ProfileError`."""
    if len(profile) < _HEADER_SIZE + 4 or profile[36:40] != b"acsp":
        raise ProfileError("it is not an ICC profile")
    if profile[16:20] != b"RGB ":
        raise ProfileError("it is not for RGB")
    try:
        tags = _tags(profile)
        to_pcs = np.array([_fixed(tags[name], 8, 3) for name in _COLORANTS]).T
        red, green, blue = (_curve(tags[name]) for name in _CURVES)
    except (KeyError, IndexError, struct.error, ValueError) as error:
        raise ProfileError("it has no usable primaries and curves") from error
    return _adapted(to_pcs, (red, green, blue))


def coding_points(profile: bytes) -> tuple[int, int] | None:
    """Return the H.273 codes of primaries and transfer, if the profile states them."""
    codes = _tags_if_any(profile).get(b"cicp", b"")[8:10]
    return (codes[0], codes[1]) if len(codes) == 2 else None


def has_only_tables(profile: bytes) -> bool:
    """Return whether a profile has look-up tables but no primaries, as scanners' often do."""
    tags = _tags_if_any(profile)
    return profile[16:20] == b"RGB " and b"A2B0" in tags and _COLORANTS[0] not in tags


@functools.lru_cache(maxsize=8)
def approximate_profile(profile: bytes) -> ColorSpace:
    """Return the space of one curve and one matrix that best fits a profile of tables."""
    import imagecodecs

    ramp = np.linspace(0, 1, 256)[:, None].repeat(3, axis=1)
    lattice = 0.2 + 0.15 * np.indices((5, 5, 5)).reshape(3, -1).T
    probes = np.concatenate([ramp, lattice])[None].astype(np.float32)
    try:
        target = imagecodecs.cms_profile("xyz")
        xyz = imagecodecs.cms_transform(
            probes, profile, target, colorspace="rgb", outcolorspace="xyz", intent=1
        )[0].astype(float)
        xyz -= xyz[0]
        gray = np.maximum.accumulate(xyz[:256, 1] / xyz[255, 1])
        curve = TableCurve(tuple(gray.tolist()))
        to_pcs = np.linalg.lstsq(curve.decode(lattice), xyz[256:], rcond=None)[0].T
    except (RuntimeError, ValueError) as error:
        raise ProfileError("its tables cannot be read") from error
    return _adapted(to_pcs, (curve, curve, curve))


def _adapted(to_pcs: np.ndarray, curves: tuple[Curve, Curve, Curve]) -> ColorSpace:
    white = to_pcs.sum(axis=1)
    if not white.min() > 0.1 or np.linalg.cond(to_pcs) > 1e3:
        raise ProfileError("its primaries are degenerate")
    return ColorSpace(adaptation(white, D65) @ to_pcs, curves)


def _tags_if_any(profile: bytes) -> dict[bytes, memoryview]:
    try:
        return _tags(profile)
    except struct.error:
        return {}


def _tags(profile: bytes) -> dict[bytes, memoryview]:
    (count,) = struct.unpack_from(">I", profile, _HEADER_SIZE)
    table = profile[_HEADER_SIZE + 4 : _HEADER_SIZE + 4 + 12 * count]
    whole = memoryview(profile)
    return {name: whole[at : at + size] for name, at, size in struct.iter_unpack(">4sII", table)}


def _fixed(data: memoryview, offset: int, count: int) -> list[float]:
    return [value / 65536 for value in struct.unpack_from(f">{count}i", data, offset)]


def _curve(tag: memoryview) -> Curve:
    curve = _sampled_curve(tag) if bytes(tag[:4]) == b"curv" else _parametric_curve(tag)
    with np.errstate(all="ignore"):
        ramp = curve.decode(np.linspace(0, 1, 17))
    if not (np.diff(ramp) >= 0).all() or not 0.5 < ramp[-1] - ramp[0] < 2:
        raise ValueError("the curve does not rise from black to white")
    return curve


def _sampled_curve(tag: memoryview) -> Curve:
    (count,) = struct.unpack_from(">I", tag, 8)
    values = np.frombuffer(tag, ">u2", count, 12)
    if count < 2:
        return ParametricCurve(float(values[0]) / 256 if count else 1.0)
    return TableCurve(tuple((np.maximum.accumulate(values) / 65535).tolist()))


def _parametric_curve(tag: memoryview) -> Curve:
    signature, kind = struct.unpack_from(">4s4xH", tag)
    values = _fixed(tag, 12, (1, 3, 4, 5, 7)[kind])
    if signature != b"para" or min(values[:2]) <= 0:
        raise ValueError("not a curve")
    if kind in (1, 2):
        gamma, a, b, offset = [*values, 0.0][:4]
        return ParametricCurve(gamma, a, b, 0.0, -b / a, offset, offset)
    return ParametricCurve(*values)


def can_describe(space: ColorSpace) -> bool:
    """Return whether `write_profile` has a form for a space's curves."""
    return all(isinstance(curve, ParametricCurve) for curve in space.curves)


def write_profile(space: ColorSpace, name: str) -> bytes:
    """Return a version 4 profile of a space. Its date is fixed, so that outputs repeat."""
    assert space.to_xyz is not None
    to_pcs = adaptation(D65, _PCS_WHITE)
    tags = {
        b"desc": _text(name),
        b"cprt": _text("No copyright, use freely"),
        b"wtpt": b"XYZ \0\0\0\0" + _packed(_PCS_WHITE),
        b"chad": b"sf32\0\0\0\0" + _packed(to_pcs),
    }
    for tag, column in zip(_COLORANTS, (to_pcs @ space.to_xyz).T, strict=True):
        tags[tag] = b"XYZ \0\0\0\0" + _packed(column)
    for tag, curve in zip(_CURVES, space.curves, strict=True):
        assert isinstance(curve, ParametricCurve)
        terms = np.array([curve.gamma, curve.a, curve.b, curve.c, curve.d])
        tags[tag] = b"para\0\0\0\0\0\3\0\0" + _packed(terms)

    start = _HEADER_SIZE + 4 + 12 * len(tags)
    table, body = struct.pack(">I", len(tags)), b""
    for tag, data in tags.items():
        table += struct.pack(">4sII", tag, start + len(body), len(data))
        body += data + b"\0" * (-len(data) % 4)
    header = struct.pack(
        ">I4xI4s4s4s6H4s28x", start + len(body), 0x04300000, b"mntr", b"RGB ", b"XYZ ",
        2026, 1, 1, 0, 0, 0, b"acsp",
    )  # fmt: skip
    return (header + _packed(_PCS_WHITE)).ljust(_HEADER_SIZE, b"\0") + table + body


def _packed(values: np.ndarray) -> bytes:
    return np.rint(values * 65536).astype(">i4").tobytes()


def _text(text: str) -> bytes:
    encoded = text.encode("utf-16-be")
    return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", len(encoded), 28) + encoded
