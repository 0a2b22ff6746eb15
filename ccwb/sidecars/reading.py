"""The sidecars beside a raw, and what its developed picture takes from them."""

import os
from contextlib import suppress

from ccwb.digests import stamp_at

_MAX_BYTES = 64 << 20


def xmp_beside(path: str) -> dict[str, str]:
    """Return the stamps of darktable's and Lightroom's sidecars of a raw by path, newest first."""
    names = (
        stem + suffix for stem in (path, os.path.splitext(path)[0]) for suffix in (".xmp", ".XMP")
    )
    found = [(name, stamp) for name in names if (stamp := stamp_at(name, follow_links=True))]
    return dict(sorted(found, key=lambda each: -int(each[1].partition(":")[2])))


def descriptive_xmp(path: str, embedded: bytes, notes: list[str]) -> bytes:
    """Return an XMP packet with a raw's ratings, keywords and captions, but no develop settings.

    The sidecars win over the `embedded` packet, being later. Anything unreadable is named in
    `notes`.
    """
    sidecars = xmp_beside(path)
    if not (sidecars or embedded):
        return b""
    from ccwb.images import xmp

    documents = []
    for name in (*sidecars, None) if embedded else sidecars:
        try:
            xmp.drop_develop_settings(
                document := xmp.parse(read_sidecar(name) if name else embedded)
            )
            documents.append(document)
        except (ValueError, OSError):
            notes.append(
                f"not carried over: {os.path.basename(name) if name else 'its XMP'} (unreadable)"
            )
    for other in documents[1:]:
        xmp.fill_in(documents[0], other)
    return xmp.packed(documents[0]) if documents else b""


def orientation_beside(path: str) -> int | None:
    """Return the EXIF orientation that a raw's newest sidecar to state one gives it, or None."""
    for name in xmp_beside(path):
        from ccwb.images import xmp

        with suppress(ValueError, OSError):  # `descriptive_xmp` names an unreadable one
            stated = xmp.get(xmp.descriptions(xmp.parse(read_sidecar(name))), *xmp.ORIENTATION)
            if 1 <= int(stated) <= 8:
                return int(stated)
    return None


def read_sidecar(path: str) -> bytes:
    """Return a sidecar's bytes, or b"" if it is missing. Raises `ValueError` if it is huge."""
    with suppress(FileNotFoundError), open(path, "rb") as file:
        if len(data := file.read(_MAX_BYTES + 1)) > _MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {_MAX_BYTES >> 20} MB")
        return data
    return b""
