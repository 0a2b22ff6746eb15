"""A white balance in darktable's history, with every other edit kept."""

import base64
import re
import struct
import zlib
from xml.dom import minidom

import numpy as np

from ccwb.images import xmp
from ccwb.images.xmp import DARKTABLE, OURS, RDF
from ccwb.sidecars.balance import Balance

# Color calibration's parameters: 24 weights and 6 switches, then these, counted in bytes.
_ILLUMINANT, _ADAPTATION, _WHITE = 120, 132, 136
_AS_IN_CAMERA, _NO_ADAPTATION = 10, 4
_NEVER_BY_ITSELF = 1, 3, 4, 5, 8, 9  # the illuminants A, E, F and LED, and the two detected ones
_PRESET, _BY_HAND = 16, (1, 2)  # after white balance's four gains: picked from a spot, or typed
_UNSET_WHITE = 0.333, 0.333  # darktable's white for a raw that has no as-shot setting
_IDENTITY = np.eye(6, 4).ravel() * (np.arange(24) < 12)
_PLAIN_MIXER = struct.pack(
    "<24f10i4f2i", *_IDENTITY, *[0] * 7, 2, 4, _NO_ADAPTATION, *_UNSET_WHITE, 5003, 1, 1, 2
)
_SAME_GAINS, _SAME_WHITE = 0.03, 0.012


def has_choice(document: minidom.Document) -> bool:
    """Return whether the history in an exported picture shows a white balance set by hand."""
    descriptions = xmp.descriptions(document)
    items = xmp.children(_history(document, descriptions), RDF, "li")
    _, balances, mixers = _applied(descriptions, items)
    if balances:
        first, last = _params(balances[0]), _params(balances[-1])
        if first[:12] != last[:12] or struct.unpack_from("<i", last, _PRESET)[0] in _BY_HAND:
            return True
    return bool(mixers) and _adapts(mixers[-1]) and _white_was_changed(mixers)


def merged(old: bytes, balance: Balance, force: bool) -> bytes | None:
    """Return the sidecar `old` with `balance` added to its history.

    Without `force`, return None if a person has chosen a white balance. One that ccwb wrote does
    not count as chosen.
    """
    document = xmp.parse(old)
    descriptions = xmp.descriptions(document)
    history = _history(document, descriptions)
    items = xmp.children(history, RDF, "li")
    end, balances, mixers = _applied(descriptions, items)
    is_ours = bool(balances) and _params(balances[-1])[:12].hex() == xmp.get(
        descriptions, OURS, "Gains"
    )
    was_pinned = xmp.is_marked_pinned(descriptions)
    if not force and (
        _adapts_by_choice(mixers, balance) or (not is_ours and _has_chosen_gains(balances, balance))
    ):
        return None

    gains = struct.pack("<4f", *balance.light[1] / balance.light, 1)
    is_there = is_ours and _params(balances[-1])[:12] == gains[:12]
    if is_there and mixers and not _adapts(mixers[-1]) and was_pinned == balance.is_pinned:
        return old
    new = []
    if is_ours:
        _set(balances[-1], modversion=3, params=gains.hex())
    else:
        new.append(_item(document, "temperature", True, gains))
    # Color calibration would adapt a second time, but its other settings are somebody's work.
    if not mixers:
        new.append(_item(document, "channelmixerrgb", False, _PLAIN_MIXER))
    elif _adapts(mixers[-1]):
        params, copy = bytearray(_params(mixers[-1])), document.importNode(mixers[-1], True)
        struct.pack_into("<i", params, _ADAPTATION, _NO_ADAPTATION)
        _set(copy, params=params.hex())
        new.append(copy)
    _insert(document, history, items, end, new)

    if not items:  # without these darktable drops its default look, or does not read the history
        for name, value in (
            ("xmp_version", "5"),
            ("iop_order_version", "2"),
            ("auto_presets_applied", "0"),
        ):
            if not xmp.get(descriptions, DARKTABLE, name):
                xmp.put(descriptions, DARKTABLE, "darktable", name, value)
    xmp.put(descriptions, DARKTABLE, "darktable", "history_end", str(end + len(new)))
    xmp.put(descriptions, OURS, "ccwb", "Gains", gains[:12].hex())
    xmp.mark_pinned(descriptions, balance.is_pinned)
    xmp.remove(descriptions, DARKTABLE, "history_current_hash")
    return xmp.packed(document)


def _applied(
    descriptions: list[minidom.Element], items: list[minidom.Element]
) -> tuple[int, list[minidom.Element], list[minidom.Element]]:
    """Return the number of history items in force, and two lists of those items.

    The first list is of the white balance module, and the second of color calibration.
    """
    end = min(int(xmp.get(descriptions, DARKTABLE, "history_end") or len(items)), len(items))
    balances, mixers = (
        [item for item in items[:end] if _is(item, name)]
        for name in ("temperature", "channelmixerrgb")
    )
    return end, balances, mixers


def _white_was_changed(mixers: list[minidom.Element]) -> bool:
    """Return whether a person changed the white. A compressed history has only its last state."""
    first, last = (_params(mixers[n])[_ILLUMINANT : _WHITE + 8] for n in (0, -1))
    (illuminant,) = struct.unpack_from("<i", last)
    return illuminant in _NEVER_BY_ITSELF or (first != last and illuminant != _AS_IN_CAMERA)


def _has_chosen_gains(balances: list[minidom.Element], balance: Balance) -> bool:
    """Return whether a person set the gains of the white balance module.

    Left to itself, darktable uses the camera's gains or daylight's.
    """
    if not balances:
        return False
    params = _params(balances[-1])
    if struct.unpack_from("<i", params, _PRESET)[0] in _BY_HAND:
        return True
    gains = np.array(struct.unpack_from("<3f", params))
    lights = (light for each in balance.readings for light in (each.as_shot, each.daylight))
    usual = (light for light in lights if light is not None and light.min() > 0)
    return not (
        gains.min() > 0 and any(np.ptp(np.log(gains * light)) < _SAME_GAINS for light in usual)
    )


def _adapts(mixer: minidom.Element) -> bool:
    is_on = mixer.getAttributeNS(DARKTABLE, "enabled") == "1"
    return is_on and struct.unpack_from("<i", _params(mixer), _ADAPTATION) != (_NO_ADAPTATION,)


def _adapts_by_choice(mixers: list[minidom.Element], balance: Balance) -> bool:
    """Return whether color calibration adapts to a white that a person chose.

    Left to itself, the module adapts to the camera's white, and does so in its first item.
    """
    if not (mixers and _adapts(mixers[-1])):
        return False
    last = _params(mixers[-1])
    if struct.unpack_from("<i", last, _ILLUMINANT) == (_AS_IN_CAMERA,):
        return False
    if _white_was_changed(mixers):
        return True
    # By default, x and y are those of the camera's white once daylight has been made D50.
    seen = np.array(struct.unpack_from("<2f", last, _WHITE))
    usual = [reading.as_shot_under_d50 for reading in balance.readings]
    usual += [_UNSET_WHITE] * (balance.as_shot is None)
    return all(np.abs(seen - white).max() > _SAME_WHITE for white in usual)


def _history(document: minidom.Document, descriptions: list[minidom.Element]) -> minidom.Element:
    """Return the element that holds the history's items, adding it if there is none."""
    for description in descriptions:
        if xmp.children(description, DARKTABLE, "history_operation"):
            raise ValueError("it is of darktable 2.0 or older; open it in a later one first")
        for history in xmp.children(description, DARKTABLE, "history"):
            for sequence in xmp.children(history, RDF, "Seq"):
                return sequence
    xmp.remove(descriptions, DARKTABLE, "history")
    descriptions[0].setAttribute("xmlns:darktable", DARKTABLE)
    descriptions[0].setAttribute("xmlns:rdf", RDF)
    history = descriptions[0].appendChild(document.createElementNS(DARKTABLE, "darktable:history"))
    return history.appendChild(document.createElementNS(RDF, "rdf:Seq"))


def _insert(
    document: minidom.Document,
    history: minidom.Element,
    items: list[minidom.Element],
    end: int,
    new: list[minidom.Element],
) -> None:
    """Insert `new` items after the first `end`, and renumber the undone items that follow."""
    first = 1 + max(
        (int(item.getAttributeNS(DARKTABLE, "num") or -1) for item in items[:end]), default=-1
    )
    for element in document.getElementsByTagNameNS(RDF, "li"):
        for name in ("num", "mask_num"):
            if int(element.getAttributeNS(DARKTABLE, name) or -1) >= first:
                _set(element, **{name: int(element.getAttributeNS(DARKTABLE, name)) + len(new)})
    for number, item in enumerate(new, first):
        _set(item, num=number)
        history.insertBefore(item, items[end] if end < len(items) else None)


def _is(item: minidom.Element, operation: str) -> bool:
    """Return whether an item is for a module's first instance. The others are local edits."""
    is_first = item.getAttributeNS(DARKTABLE, "multi_priority") in ("", "0")
    return is_first and item.getAttributeNS(DARKTABLE, "operation") == operation


def _item(
    document: minidom.Document, operation: str, is_on: bool, params: bytes
) -> minidom.Element:
    item = document.createElementNS(RDF, "rdf:li")
    _set(
        item,
        num=0,
        operation=operation,
        enabled=int(is_on),
        modversion=3,
        params=params.hex(),
        multi_name="",
        multi_priority=0,
    )
    return item


def _set(item: minidom.Element, **values: object) -> None:
    for name, value in values.items():
        item.setAttributeNS(DARKTABLE, f"darktable:{name}", str(value))


def _params(item: minidom.Element) -> bytes:
    """Return an item's parameters as bytes, padded so that missing ones read as zero.

    They are stored as hex, or compressed: `gz`, two digits, and Base64.
    """
    text = item.getAttributeNS(DARKTABLE, "params")
    try:
        packed = re.match(r"gz\d\d", text)
        data = (
            zlib.decompressobj().decompress(base64.b64decode(text[4:]), 4096)
            if packed
            else bytes.fromhex(text)
        )
    except zlib.error as error:
        raise ValueError("its history is damaged") from error
    return data.ljust(_WHITE + 8, b"\0")
