"""Tell from a picture's own XMP whether a person set its white balance in an editor."""

from ccwb.images import xmp
from ccwb.sidecars import darktable, lightroom


def shows_chosen_balance(packet: bytes) -> bool:
    """Return whether an XMP packet shows a white balance set in Adobe's editors or darktable.

    Damaged XMP gives False.
    """
    try:
        document = xmp.parse(packet)
        tops = xmp.descriptions(document)
        # Camera Raw also stores settings in a JPEG whose pixels it has left as they were.
        is_applied = xmp.get(tops, xmp.CRS, "AlreadyApplied").lower() != "false"
        return (is_applied and lightroom.has_choice(tops)) or darktable.has_choice(document)
    except ValueError:
        return False
