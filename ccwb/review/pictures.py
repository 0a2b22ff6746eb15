"""The pictures that the page shows, made by the pipeline's own steps."""

import functools
import io
import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Generic, TypeVar

from PIL import Image

from ccwb.digests import stamp_at
from ccwb.errors import Skipped, UsageError
from ccwb.formats.reading import open_photo
from ccwb.images.limits import limited_to
from ccwb.images.orientation import upright
from ccwb.images.picture import Frame, Picture
from ccwb.images.sampled import Sampled
from ccwb.pipeline.deciding import assess
from ccwb.pipeline.decision import Assessment, as_it_is
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.previews import Closeup, MosaicCloseup, Preview, closeup_of, in_srgb
from ccwb.pipeline.setup import Setup

TILE = 512  # the side of the squares in which a picture is sent at full size
_LONG_SIDE, _ON_CARD = 1600, 400
T = TypeVar("T")
Full = Closeup | MosaicCloseup


class Pictures:
    """Makes the page's previews and tiles, and keeps the latest decoded photographs.

    A method that takes a `setup` shows what that setup would write, or the original for None.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._previews = {False: _Recent[Preview](48), True: _Recent[Preview](6)}
        self._originals, self._results = _Recent[Full](1), _Recent[Full](1)
        self._decoders = threading.Semaphore(3)  # each may hold a whole raw

    def sampled(self, path: str, *, is_large: bool = True) -> Sampled:
        """Return a photograph's sample, from its large or its small preview."""
        return self._preview(path, is_large=is_large).sampled

    def jpeg(self, path: str, setup: Setup | None, *, is_large: bool) -> bytes:
        """Return the whole photograph as a JPEG that fills a screen, or a card."""
        try:
            preview = self._preview(path, is_large=is_large)
        except Skipped:
            image = in_srgb(self._unbalanced(path, _LONG_SIDE if is_large else _ON_CARD))
            return _encoded(image, is_large)
        if setup is None:
            return _encoded(preview.before(self._setup), is_large)
        return _encoded(preview.after(assess(preview.sampled, setup), setup), is_large)

    def full_size(self, path: str) -> tuple[int, int]:
        """Return a photograph's height and width, and keep its pixels for `tile`."""
        return self._original(path).size

    def tile(self, path: str, setup: Setup | None, column: int, row: int) -> bytes:
        """Return one square of the photograph at full size, as a JPEG."""
        closeup = self._original(path) if setup is None else self._result(path, setup)
        height, width = closeup.size
        if column * TILE >= width or row * TILE >= height:
            raise UsageError("that tile lies outside the picture")
        return _encoded(closeup.square(column * TILE, row * TILE, TILE), is_large=True)

    def frame(self, path: str, long_side: int) -> Frame:
        """Return the upright original, with about `long_side` pixels or more if it has as many."""
        if long_side <= _LONG_SIDE:
            return self._preview(path, is_large=True).frame
        with self._decoders, open_sampled(path, self._setup) as (opened, sampled):
            return Preview.of(opened, sampled, long_side).frame

    def _preview(self, path: str, *, is_large: bool) -> Preview:
        def make() -> Preview:
            with self._decoders, open_sampled(path, self._setup) as (opened, sampled):
                if is_large:
                    return Preview.of(opened, sampled, _LONG_SIDE)
                return Preview.of_sample(sampled)

        return self._previews[is_large].get(_version_of(path), make)

    def _unbalanced(self, path: str, long_side: int | None) -> Frame:
        """Return a picture that has no light, such as a gray one, upright and about this large."""
        limit = self._setup.options.running.pixel_limit
        with self._decoders, limited_to(limit), open_photo(path, any_kind=True) as opened:
            if not isinstance(photo := opened.photo, Picture):
                raise Skipped("this raw cannot be shown")
            frame = photo.reduced(long_side) if long_side else opened.main_frame(None)
            return replace(frame, pixels=upright(frame.pixels, photo.orientation).copy())

    def _original(self, path: str) -> Full:
        def make() -> Full:
            try:
                return self._decoded(path, as_it_is(self.sampled(path)), self._setup)
            except Skipped:
                return Closeup(self._unbalanced(path, None))

        return self._originals.get(_version_of(path), make)

    def _result(self, path: str, setup: Setup) -> Full:
        def make() -> Full:
            assessed = assess(self.sampled(path), setup)
            return self._original(path).under(assessed, setup) or self._decoded(
                path, assessed, setup
            )

        return self._results.get((_version_of(path), setup.is_pinned and setup.decision), make)

    def _decoded(self, path: str, assessed: Assessment, setup: Setup) -> Full:
        plain = self._setup.with_options(look="plain")  # the assessment has the look already
        with self._decoders, open_sampled(path, plain) as (opened, _):
            return closeup_of(path, opened, assessed, setup)


class _Recent(Generic[T]):
    """A cache of the last `count` values. Threads that want the same key compute it once."""

    def __init__(self, count: int) -> None:
        self._lock = threading.Lock()
        self._slot: Callable[[Hashable], tuple[threading.Lock, list[T]]]
        self._slot = functools.lru_cache(count)(lambda key: (threading.Lock(), []))

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            making, made = self._slot(key)
        with making:
            if not made:
                made.append(make())
            return made[0]


def _version_of(path: str) -> tuple[str, str]:
    return path, stamp_at(path, follow_links=True)


def _encoded(image: Image.Image, is_large: bool) -> bytes:
    image.save(buffer := io.BytesIO(), "JPEG", quality=92 if is_large else 85, subsampling=0)
    return buffer.getvalue()
