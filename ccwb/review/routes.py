"""What the page can ask of the server, and the answers as JSON or JPEG."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from flask import Blueprint, Response, abort, request
from werkzeug.exceptions import BadRequest

from ccwb.errors import CcwbError
from ccwb.modes.registry import DEFAULT_MODE, MODES, get_mode
from ccwb.pipeline.decision import unpacked
from ccwb.record import Record
from ccwb.report.escaping import for_terminal
from ccwb.report.words import outcome_of
from ccwb.review.catalog import Catalog, Filter, Photo
from ccwb.review.deciding import Decided, Decisions
from ccwb.review.forecast import Forecast
from ccwb.review.pictures import TILE
from ccwb.review.pinning import Ring, Sliders
from ccwb.review.session import Session
from ccwb.sidecars.writing import Sidecar

T = TypeVar("T")
Json = dict[str, Any]
_PATIENCE = 0.25  # seconds for a plan, after which the page is told that it is still being made
_COLOR_STAYS = "converted", "brightened"
_SAME_LIGHT = 1e-6  # a stored record is rounded


def routes_of(session: Session) -> Blueprint:
    """Return the routes through which the page reads and changes a session."""
    routes, catalog = Blueprint("review", __name__), session.catalog

    @routes.get("/api/state")
    def state() -> Json:
        return _state(session)

    @routes.get("/api/look-again")
    def look_again() -> Json:
        session.job.survey.planning.ask()
        return {}

    @routes.get("/api/order")
    def order() -> list[int]:
        return catalog.numbers(_filter(), request.args.get("sort", ""))

    @routes.get("/api/photos")
    def photos() -> list[Json]:
        numbers = _field(request.args, "numbers", lambda text: list(map(int, text.split(","))))
        return [_described(session, catalog[number]) for number in numbers if number in catalog]

    @routes.get("/api/photos/<int:number>/sliders")
    def sliders(number: int) -> Json:
        photo, pinning = _photo(catalog, number), session.job.pinning
        if photo.cannot_be_balanced:
            return {"why_nothing": "it has nothing to balance"}
        instead = get_mode(pinning.to_keep(photo).mode).instead_of_light
        why_no_light = f"it is {instead}" if instead else "it has no color matrix"
        return pinning.sliders_of(photo)._asdict() | {"why_no_light": why_no_light}

    @routes.get("/api/photos/<int:number>/size")
    def size(number: int) -> Json:
        height, width = session.job.pictures.full_size(_photo(catalog, number).path)
        return {"width": width, "height": height, "tile": TILE}

    @routes.get("/pictures/<int:number>/<any(small, large, tile):size>/<any(before, after):side>")
    def picture(number: int, size: str, side: str) -> Response:
        photo, job, asked = _photo(catalog, number), session.job, request.args
        decision_key = photo.decision_key
        is_changed = side == "after" and not photo.cannot_be_balanced
        setup = job.pinning.setup_for(photo, _sliders(asked)) if is_changed else None
        if size == "tile":
            column, row = (_field(asked, key, _index) for key in ("column", "row"))
            data = job.pictures.tile(photo.path, setup, column, row)
        else:
            data = job.pictures.jpeg(photo.path, setup, is_large=size == "large")
        # The URL names a file and a decision, so only a picture of just those may be cached.
        is_as_asked = asked.get("file") == _file_version(session, photo) and (
            setup is None or asked.get("key") == decision_key == photo.decision_key
        )
        caching = "private, max-age=600" if is_as_asked else "no-store"
        return Response(data, mimetype="image/jpeg", headers={"Cache-Control": caching})

    @routes.post("/api/decide")
    def decide() -> Json:
        return _told(_decide(session, _body()))

    @routes.post("/api/undo")
    def undo() -> Json:
        undone = _decisions(session).undo()
        return {
            "numbers": [photo.number for photo in undone.photos],
            "left": [for_terminal(os.path.basename(photo.path)) for photo in undone.left],
        }

    @routes.get("/api/forecast")
    def forecast() -> Json:
        session.refresh(wait=True)
        found = session.writer.fresh_forecast()
        asks = {"decided": len(found.decided), "others": found.others, "asks": found.needs_consent}
        return asks | _counts(found)

    @routes.get("/api/obstacles")
    def obstacles() -> list[list[str]]:
        lines = session.writer.forecast().obstacles
        return [[line.kind, for_terminal(line.path), for_terminal(line.words)] for line in lines]

    @routes.post("/api/write")
    def write() -> Json:
        session.refresh(wait=True)
        session.writer.start(only_decided=bool(_body().get("only_decided")))
        return {"writing": session.writer.progress.number}

    return routes


def _state(session: Session) -> Json:
    """Return what the page polls for: the catalog's summary, and the progress of any work."""
    problem = ""
    try:
        session.refresh()
    except CcwbError as error:
        problem = str(error)
    # These come first, so that a page which sees the work finished also sees its results.
    job, writing = session.job, dict(vars(session.writer.progress))
    job.survey.planning.wait(_PATIENCE)
    is_busy, is_unfinished = job.survey.is_busy, session.writer.is_unfinished()
    summary = session.catalog.summary(_filter())
    return (
        summary
        | _counts(session.writer.forecast())
        | {
            "folders": [
                [os.fsencode(name).hex(), for_terminal(name)] for name in summary["folders"]
            ],
            "output": for_terminal(job.folder.path),
            "writes": "sidecar" if job.survey.sidecars else "file",
            "unfinished": is_unfinished,
            "busy": is_busy,
            "problem": for_terminal(problem or job.survey.problem),
            "writing": writing,
            "undoable": len(_decisions(session).history),
        }
    )


def _counts(forecast: Forecast) -> Json:
    blocked = sum(line.kind == "blocked" for line in forecast.obstacles)
    warnings = len(forecast.obstacles) - blocked
    return {"unwritten": len(forecast.due), "blocked": blocked, "warnings": warnings}


def _decisions(session: Session) -> Decisions:
    return session.decisions[request.headers.get("X-Page", "")]


def _decide(session: Session, asked: Json) -> Decided:
    catalog, decisions = session.catalog, _decisions(session)
    numbers = _field(asked, "numbers", lambda numbers: list(map(int, numbers)))
    # Of many, some may have gone since the page listed them.
    first = _photo(catalog, next((n for n in numbers if n in catalog), -1))
    chosen = [catalog[number] for number in numbers if number in catalog]
    match asked.get("decision"):
        case "accept" if "key" in asked:
            return decisions.accept_as_seen(first, _field(asked, "key", str))
        case "accept":
            return decisions.accept(chosen)
        case "leave":
            return decisions.leave(chosen)
        case "clear":
            return decisions.clear(chosen)
        case str(mode) if mode in MODES and not get_mode(mode).takes_light:
            return decisions.give_mode(chosen, mode)
        case "interior":
            return decisions.give_preset(chosen, "interior")
        case "copy":
            return decisions.copy(_photo(catalog, _field(asked, "like", int)), chosen)
        case "folder":
            folder = os.path.dirname(first.path)
            beside = [photo for photo in catalog.photos() if os.path.dirname(photo.path) == folder]
            return decisions.copy(first, beside, are_chosen=False)
        case "scene":
            return decisions.copy_to_scene(first)
        case "adjust":
            return decisions.adjust(first, _sliders(asked))
        case "chart":
            return decisions.use_chart(first)
        case "gray":
            return decisions.make_gray(
                first, Ring(*(_field(asked, k, _finite) for k in Ring._fields))
            )
    raise BadRequest("the request names no decision")


def _told(decided: Decided) -> Json:
    """Return the answer to a request that made a decision."""
    pinned = decided.photos[0].pinned if decided.photos else None
    return {
        "numbers": [photo.number for photo in decided.photos],
        "note": for_terminal(pinned.note) if pinned else "",
        "passed_over": decided.passed_over,
        "replaced": decided.replaced,
    }


def _described(session: Session, photo: Photo) -> Json:
    """Return what the page shows on a photograph's card."""
    record, pinned = photo.record, photo.pinned
    words = "estimating…" if record is None else outcome_of(record, foreseen=not photo.is_written)
    is_balanced = record and record.action == "corrected" and record.reason not in _COLOR_STAYS
    if record and record.cct and is_balanced:
        words += f" · {_what_was_measured(photo, record)}{record.cct:.0f} K, {record.tint:+z.0f}"
    is_plain = pinned or not record or record.action == "unchanged"
    message = "" if is_plain or not record else record.message or ""
    words = f"pinned: {for_terminal(pinned.note)}" if pinned else words
    sidecar, answer = "", (plan := session.job.survey.sidecars) and plan.answer(photo)
    if isinstance(answer, Sidecar):
        sidecar = f"sidecar {'gets' if answer.is_changed else 'has'} {answer.setting}"
    elif plan and (answer or (record and record.rgb and not photo.is_raw)):
        sidecar = f"no sidecar: {answer.message if answer else 'it is not a raw'}"
    folder, name = os.path.split(photo.file_name)
    is_shown = pinned or not record or record.rgb or photo.lacks_light or photo.cannot_be_balanced
    return {
        "number": photo.number,
        "name": for_terminal(name),
        "folder": for_terminal(folder),
        "group": session.catalog.group_of(photo),
        "words": words,
        "sidecar": for_terminal(sidecar),
        "message": for_terminal(message),
        "pinned": bool(pinned),
        "raw": photo.is_raw,
        "decidable": not photo.cannot_be_balanced,
        "file": _file_version(session, photo) if is_shown else None,
        "key": photo.decision_key,
    }


def _what_was_measured(photo: Photo, record: Record) -> str:
    """Return a label for a record's temperature, unless it is the one on the sliders and pins."""
    decision = unpacked(photo.entry.decision)
    if not (decision and decision.light and decision.light.rgb and record.rgb):
        return ""
    if math.dist(decision.light.rgb, record.rgb) < _SAME_LIGHT:
        return ""
    # A tone curve strengthens a cast, so a card in a JPEG shows more of one than its light has.
    return "gray reads " if decision.mode == DEFAULT_MODE else "mean "


def _file_version(session: Session, photo: Photo) -> str:
    return f"{photo.entry.stamp}-{session.job.number}"


def _photo(catalog: Catalog, number: int) -> Photo:
    if number not in catalog:
        abort(404, "that file has gone")
    return catalog[number]


def _body() -> Json:
    if not isinstance(body := request.get_json(), dict):
        abort(400, "the request is not a JSON object")
    return body


def _field(values: Mapping[str, Any], key: str, convert: Callable[[Any], T]) -> T:
    """Return one value of a request, converted. A missing or bad value gives status 400."""
    try:
        return convert(values[key])
    except (KeyError, TypeError, ValueError, OverflowError):
        abort(400, f"the request has no usable '{key}'")


def _filter() -> Filter:
    asked = dict.fromkeys(("folder", "group", "action", "reason"), "") | request.args.to_dict()
    folder = os.fsdecode(_field(asked, "folder", bytes.fromhex))
    return Filter(folder, asked["group"], asked["action"], asked["reason"])


def _sliders(values: Mapping[str, Any]) -> Sliders:
    moved = [key for key in Sliders._fields if values.get(key) is not None]
    return Sliders(**{key: _field(values, key, _finite) for key in moved})


def _finite(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(value)
    return number


def _index(text: str) -> int:
    if (number := int(text)) < 0:
        raise ValueError(text)
    return number
