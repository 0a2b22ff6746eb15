"""A contact sheet: one HTML file without scripts, which works offline."""

import base64
import html
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, BinaryIO
from urllib.parse import quote

from ccwb.access import EVERYONE, readers_to_keep
from ccwb.atomic import atomic_write
from ccwb.errors import UsageError
from ccwb.record import Record
from ccwb.report.escaping import for_terminal
from ccwb.report.words import is_doubtful, outcome_of

_GROUPS = ("Failed", "Doubtful", "Changed", "Unchanged", "Skipped")
_OF_CHANGES = ("cast", "raw", "stated")  # reasons that show an up-to-date file was corrected
_CARDS_IN_A_BLOCK = 120
_MARK = b'<meta name="generator" content="ccwb">'
_HEAD = (
    b"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
%s
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width">
<title>ccwb contact sheet</title>
<style>
body { background: #262626; color: #ddd; font: 14px/1.4 system-ui, sans-serif; margin: 1.5em }
a { color: #9cf; margin-right: 1.5em }
svg { width: 100%%; max-width: 1100px; display: block; margin-top: 1em }
svg text { fill: #aaa; font-size: 12px }
.block { display: grid; grid-template-columns: repeat(auto-fill, 360px); gap: 12px;
  margin-bottom: 12px; content-visibility: auto; contain-intrinsic-size: auto 6000px }
figure { margin: 0; background: #303030; overflow-wrap: anywhere }
figcaption { padding: 4px 8px 8px }
img { display: block; width: 360px; height: 135px }
b, i { display: block } i { color: #aaa; font-style: normal } .warning { color: #eb8 }
</style>
<h1>ccwb contact sheet</h1>
<p>Before on the left, after on the right.</p>
"""
    % _MARK
)
_WIDTH, _HEIGHT, _LEFT, _MARGIN = 1100, 200, 60, 22
_TICKS = (2000, 2500, 3000, 3500, 4000, 5000, 6500, 10000, 20000)


@contextmanager
def open_sheet(path: str, force: bool) -> Iterator[Callable[[Record], None]]:
    """Yield a function that adds a record to the contact sheet, which is written on exit.

    The cards wait in a temporary file, so that memory holds no pictures.
    """
    if (
        os.path.lexists(path)
        and not _is_sheet(path)
        and not (force and path.lower().endswith((".html", ".htm")))
    ):
        raise UsageError(f"{path} exists, and is not a contact sheet of ccwb's")
    folder = os.path.dirname(path) or "."
    os.makedirs(folder, exist_ok=True)
    with tempfile.TemporaryFile(dir=folder) as spool:
        sheet = _Sheet(spool, path)
        yield sheet.add
        with atomic_write(path, readers=sheet.readers) as file:
            sheet.write(file)


def _is_sheet(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return _MARK in file.read(256)


class _Sheet:
    """A contact sheet in the making. Its cards are in `spool`, and only their order in memory."""

    def __init__(self, spool: IO[bytes], path: str) -> None:
        self._spool, self._path, self.readers = spool, path, EVERYONE
        self._cards: list[tuple[int, float, int, int]] = []
        self._series: list[tuple[str, int, float]] = []

    def add(self, record: Record) -> None:
        if record.reason == "not-a-photo" or record.action == "pruned":
            return
        self.readers &= readers_to_keep(record.path, self._path)
        group = _group_of(record)
        card = _card(record, group, os.path.dirname(self._path) or ".")
        worst_first = -(record.radius or 180) if group == "Doubtful" else 0
        self._cards.append((_GROUPS.index(group), worst_first, self._spool.tell(), len(card)))
        self._spool.write(card)
        if record.cct:
            self._series.append((record.taken, len(self._series), record.cct))

    def write(self, file: BinaryIO) -> None:
        counts = Counter(_GROUPS[card[0]] for card in self._cards)
        links = (
            f'<a href="#{g.lower()}">{counts[g]} {g.lower()}</a>' for g in _GROUPS if counts[g]
        )
        series = (
            sorted(self._series) if all(taken for taken, _, _ in self._series) else self._series
        )
        chart = temperature_chart([kelvin for _, _, kelvin in series])
        file.write(_HEAD + f"<nav>{''.join(links)}</nav>\n{chart}\n<div>".encode())
        group, shown = None, 0
        for number, _, offset, size in sorted(self._cards):
            if (name := _GROUPS[number]) != group:
                file.write(
                    f'</div><h2 id="{name.lower()}">{name}</h2><div class="block">\n'.encode()
                )
                group, shown = name, 0
            elif shown % _CARDS_IN_A_BLOCK == 0:  # a browser lays out only the blocks in view
                file.write(b'</div><div class="block">\n')
            self._spool.seek(offset)
            file.write(self._spool.read(size))
            shown += 1
        file.write(b"</div></html>\n")


def _group_of(record: Record) -> str:
    if record.status == "failed" or record.reason == "failed-before":
        return "Failed"
    if record.rgb is None:
        return "Skipped"
    if is_doubtful(record):
        return "Doubtful"
    return (
        "Changed"
        if record.action == "corrected" or record.reason in _OF_CHANGES or _is_pinned_light(record)
        else "Unchanged"
    )


def _is_pinned_light(record: Record) -> bool:
    return record.reason in ("pinned", None) and (record.source == "raw" or record.rgb != (1, 1, 1))


def _card(record: Record, group: str, folder: str) -> bytes:
    """Return the HTML of one record. Its links are relative to `folder`."""
    picture = ""
    if record.thumbnail:
        data = base64.b64encode(record.thumbnail).decode()
        picture = f'<img loading="lazy" alt="before and after" src="data:image/jpeg;base64,{data}">'
    light = record.cct and f"{record.cct:.0f} K, tint {record.tint:+z.0f}"
    facts = [
        outcome_of(record),
        light,
        record.radius and f"radius {record.radius:.1f}°",
        record.method,
    ]
    path, message = (
        html.escape(for_terminal(text or "")) for text in (record.path, record.message)
    )
    is_warning = group in ("Failed", "Doubtful") or record.is_warning
    links = "".join(
        f'<a href="{_address(target, folder)}">{title}</a>'
        for title, target in (("original", record.path), ("output", record.output))
        if target and os.path.isfile(target)
    )
    caption = f"<b>{path}</b>{html.escape(' · '.join(map(str, filter(None, facts))))}"
    caption += f'<i class="{"warning" * is_warning}">{message}</i>{links}'
    return f"<figure>{picture}<figcaption>{caption}</figcaption></figure>\n".encode()


def _address(path: str, folder: str) -> str:
    """Return the URL of `path` as seen from `folder`.

    The URL is relative, so that the sheet can move with the pictures. It is quoted, so that no file
    name can be taken for a scheme or a query.
    """
    with suppress(ValueError):
        return "./" + quote(os.fsencode(os.path.relpath(path, folder).replace(os.sep, "/")))
    return Path(path).absolute().as_uri()  # it is on another drive


def temperature_chart(kelvins: Sequence[float]) -> str:
    """Return an SVG chart of the temperatures in their order, or "" if there are none.

    The axis is linear in mired, because equal steps in mired look equally large.
    """
    if not kelvins:
        return ""
    coolest, warmest = min(1e6 / max(kelvins), 150) - 10, max(1e6 / min(kelvins), 210) + 10

    def y(kelvin: float) -> float:
        return _MARGIN / 2 + (1e6 / kelvin - coolest) / (warmest - coolest) * (
            _HEIGHT - 1.5 * _MARGIN
        )

    step = (_WIDTH - _LEFT - _MARGIN) / len(kelvins)
    points = [f"{_LEFT + (n + 0.5) * step:.1f},{y(k):.1f}" for n, k in enumerate(kelvins)]
    grid = "".join(
        f'<path d="M{_LEFT},{y(tick):.1f}H{_WIDTH - _MARGIN}" stroke="#484848"/>'
        f'<text x="{_LEFT - 6}" y="{y(tick) + 4:.1f}" text-anchor="end">{tick} K</text>'
        for tick in _TICKS
        if coolest <= 1e6 / tick <= warmest
    )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="color temperature">{grid}'
        f'<polyline points="{" ".join(points)}" fill="none" stroke="#876"/>'
        f'<path d="M{"h0M".join(points)}h0" stroke="#fc8" stroke-linecap="round" '
        f'stroke-width="{min(max(step, 1.5), 5):.1f}"/>'
        f'<text x="{_LEFT}" y="{_HEIGHT - 4}">{len(kelvins)} photographs, in order</text></svg>'
    )
