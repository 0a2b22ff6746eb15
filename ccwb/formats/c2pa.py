"""Content Credentials sign a file's bytes. Passed on after a change, they would call it forged."""

NOTE = "its C2PA signature would no longer hold, and was left out"
PNG_CHUNK, WEBP_CHUNK, TIFF_TAG = b"caBX", b"C2PA", 52545
_BOX_UUID = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")


def is_manifest(jumbf: bytes) -> bool:
    return b"jumdc2pa" in jumbf[:48]


def is_in_box(name: bytes, data: bytes) -> bool:
    return (name == b"uuid" and data.startswith(_BOX_UUID)) or (
        name == b"jumb" and is_manifest(data)
    )
