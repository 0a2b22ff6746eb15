"""Put a record's outcome into words for people, and judge whether it is doubtful."""

from ccwb.record import Record

# The radius from which a correction deserves a look. sRGB's angles are wider than a camera's.
_DOUBTFUL_RADIUS, _DOUBTFUL_IF_RENDERED = 8.0, 12.0
_LEFT_BECAUSE = {
    "balanced": "balanced",
    "mood": "color is its point",
    "graphic": "a graphic",
    "finished": "balanced in an editor",
    "negative": "a negative",
    "underwater": "under water",
    "pinned": "pinned",
    "monochrome": "it has no color",
    "unsupported": "it cannot be balanced",
}


def is_doubtful(record: Record) -> bool:
    return is_doubtful_light(record.reason, record.source, record.radius or 0)


def is_doubtful_light(reason: str | None, source: str | None, radius: float) -> bool:
    """Return whether ccwb found a light to remove, and is unsure of it (docs/guide.md)."""
    limit = _DOUBTFUL_IF_RENDERED if source == "rendered" else _DOUBTFUL_RADIUS
    return reason in ("fallback", "doubtful") or (reason in ("cast", "raw") and radius > limit)


def outcome_of(record: Record, *, foreseen: bool = False) -> str:
    """Return what became of a file in a few words, such as "left: balanced".

    With `foreseen` the words say what would become of it, for a run that writes no pictures.
    """
    if record.action in ("corrected", "unchanged") and record.reason == "converted":
        return "to convert" if foreseen else "converted"
    if record.action == "unchanged":
        because = _LEFT_BECAUSE.get(record.reason or "", "balanced")
        because = "close call" if record.is_close_call else because
        return f"{'leave' if foreseen else 'left'}: {because}"
    if record.reason == "brightened" and record.action == "corrected":
        return "to brighten" if foreseen else "brightened"
    if record.action == "corrected":
        doubt = ", doubtful" if is_doubtful(record) else ", close call" * record.is_close_call
        detail = ", pinned" if record.reason == "pinned" else doubt
        return ("to correct" if foreseen else "corrected") + detail
    if record.reason == "failed-before":
        return ""  # the record's message says so already
    if record.action:
        return record.action.replace("-", " ")
    if record.reason == "doubtful" and record.status == "ok":
        return "to skip, doubtful"
    return "" if record.status == "ok" else record.status
