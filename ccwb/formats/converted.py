"""A picture on its way into a new file: a developed raw, or one that is converted or reduced."""

from dataclasses import replace
from typing import BinaryIO

from ccwb.color import cicp, icc, spaces
from ccwb.formats.base import Format
from ccwb.images.new_picture import NewPicture
from ccwb.images.orientation import upright
from ccwb.images.picture import Frame, Picture, coded_space
from ccwb.images.pixels import recoded
from ccwb.images.tags import Tags, read_tags


class Converted(Picture):
    """A frame that is to be written in the `target` format.

    `profile` describes the pixels as they will be written. sRGB and HDR need none.
    """

    def __init__(
        self, frame: Frame, target: Format, profile: bytes | None, tags: Tags, notes: list[str]
    ) -> None:
        super().__init__([frame], notes)
        self._target, self._profile, self._tags = target, profile, tags

    @classmethod
    def of(
        cls, picture: Picture, frame: Frame, target: Format, max_size: int | None
    ) -> "Converted":
        """Return a frame with a picture's metadata, upright, since not all formats can turn it."""
        from ccwb.images.regions import xmp_for_copy

        embedded = picture.embedded()
        frame = replace(frame, pixels=upright(frame.pixels, picture.orientation))
        profile, tags = embedded.profile, read_tags(embedded)
        tags.xmp = xmp_for_copy(bytes(tags.xmp), picture.orientation, max_size)
        if frame.space.is_hdr and target.holds_hdr:
            frame, profile = recoded(frame, coded_space(*cicp.codes_for(frame.space), [])), None
            return cls(frame, target, profile, tags, picture.notes)
        if frame.space.is_hdr:
            frame, profile = recoded(frame, frame.space.standard), None
            tags.not_carried.add("the HDR range")
        elif frame.space.is_linear and target.is_lossy and frame.space.to_xyz is not None:
            # Eight bits of linear light would leave the shadows in bands.
            tags.not_carried.update(["floating point"] * frame.is_float)
            is_srgb, encoded = frame.space.has_srgb_primaries, spaces.SRGB.curves[0]
            space = spaces.SRGB if is_srgb else frame.space.with_curve(encoded)
            frame, profile = recoded(frame, space), None
        if not profile and frame.space is not spaces.SRGB and frame.space.to_xyz is not None:
            if not icc.can_describe(frame.space):
                frame = recoded(frame, frame.space.with_curve(spaces.SRGB.curves[0]))
            profile = icc.write_profile(frame.space, "RGB")
        return cls(frame, target, profile, tags, picture.notes)

    def write(self, file: BinaryIO, quality: int | None) -> None:
        assert self._target.create is not None
        frame, lost = self.frames[0], set(self._tags.not_carried)
        if self._tags.iptc and not self._target.holds_iptc:
            lost.add("IPTC")
        frame = replace(frame, space=frame.output_space or frame.space, output_space=None)
        self._target.create(file, NewPicture(frame, self._profile, self._tags, quality, lost))
        self.notes += [f"not carried over: {', '.join(sorted(lost))}"] if lost else []
