"""The order in which people expect numbered files."""

import re


def natural_order(name: str) -> list[tuple[str, int]]:
    """Return a sort key by which IMG_9 comes before IMG_10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,30})", name)]
