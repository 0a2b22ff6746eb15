"""The Python API (docs/python.md).

Keyword options are the command line's, with `_` for `-`; `settings` is `--set` as a mapping.
"""

import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from ccwb.batch.discovery import Input
from ccwb.batch.spread import Records
from ccwb.errors import CcwbError, PhotoError, Skipped, UsageError, as_ccwb_error
from ccwb.formats.memory import InMemory
from ccwb.keywords import Keywords, Path
from ccwb.matrices.matrix import Matrix
from ccwb.operations import single
from ccwb.operations.build_matrix import make_matrix, save_matrix
from ccwb.operations.setups import Setups
from ccwb.options import FIELDS as OPTIONS
from ccwb.options.declaration import Scale, Verb, declaration_of
from ccwb.pipeline.choices import SETTING_OPTIONS
from ccwb.pipeline.setup import Setup, make_setup
from ccwb.record import FIELDS, Record, record_of
from ccwb.report.files import with_reports
from ccwb.settings import field_name, key_name, kind_of

if TYPE_CHECKING:
    from PIL.Image import Image

_ELSEWHERE = "it is for another function"
_INSTEAD = {
    Scale.FILE: "it is for files",
    Scale.MANY: "it is for estimate_many and correct_many",
    Scale.TERMINAL: "it is for the command line",
}
_NAMES = "|".join(map(key_name, OPTIONS))
# The values that messages suggest with a flag.
_VALUE = r"(?: (underwater|camera|kl|\d+:\d+:\d+)\b)?"
_FLAG = rf"(?<![^\s(])--({_NAMES}|preset)(?![^\s,;:)]){_VALUE}"
_SUBJECT = rf"^({_NAMES})(?= must )"
_DEBUG = "--debug shows where", "the logger ccwb shows where, at the level DEBUG"


def estimate(image: "Path | np.ndarray | Image", **options: Unpack[Keywords]) -> Record:
    """Estimate the light of one photograph, and return it as a `Record`.

    `image` is a file's path, a Pillow image, or an array of shape (height, width, 3 or 4). Arrays
    of `uint8` and `uint16` are taken as sRGB and floats as linear, unless `input_space` says
    otherwise.

    `options` are the flags of `ccwb estimate` with `_` for `-`, such as `method="gray-world"`.
    `settings` is `--set` as a mapping. An option that does not apply gives a warning.

    A picture with nothing to balance gives a record whose `status` is "skipped". Raises
    `PhotoError` if the image cannot be read, and `UsageError` for a wrong option.
    """
    return _estimate(image, _setup(options, Verb.ESTIMATE, _scale_of(image)))


def classify_cct(image: "Path | np.ndarray | Image", **options: Unpack[Keywords]) -> Record:
    """Estimate the color temperature of one photograph's light, and return a `Record`.

    The record's `cct`, `mired` and `cct_class` hold the answer. The arguments and errors are those
    of `estimate`.
    """
    return _estimate(image, _setup(options, Verb.CLASSIFY, _scale_of(image)))


@overload
def correct(image: np.ndarray, **options: Unpack[Keywords]) -> np.ndarray: ...
@overload
def correct(image: "Image", **options: Unpack[Keywords]) -> "Image": ...
@overload
def correct(image: Path, output: Path, **options: Unpack[Keywords]) -> Record: ...
def correct(
    image: "Path | np.ndarray | Image", output: Path | None = None, **options: Unpack[Keywords]
) -> "Record | np.ndarray | Image":
    """White-balance one photograph. The input is never changed.

    Given an array or a Pillow image, return a corrected copy of the same kind. Given a file's
    path, write the result to `output` and return a `Record`. `output` is the new file's name if it
    ends in a format's suffix, and otherwise a folder. An existing file is overwritten only with
    `force=True`.

    `options` are the flags of `ccwb correct` with `_` for `-`, such as `strength=0.8`. Raises
    `PhotoError` if the image cannot be read or written, and `UsageError` for a wrong option.
    """
    setup = _setup(options, Verb.CORRECT, scale := _scale_of(image))
    if scale is Scale.ARRAY:
        if output is not None:
            raise UsageError("an array or an image is returned, not written: leave out `output`")
        return _corrected_in_memory(image, setup)
    if output is None:
        raise UsageError("give `output`: a folder or a file name")
    path, target = _path(image), _path(output)
    return _one(path, setup, lambda own: single.correct_one(path, target, own))


def estimate_many(paths: Path | Iterable[Path], **options: Unpack[Keywords]) -> Iterator[Record]:
    """Estimate the light of each photograph in files and folders, and yield a `Record` for each.

    The work is done as the records are taken. `options` are the flags of `ccwb estimate` with `_`
    for `-`. A file that cannot be read gives a record whose `status` is "failed", and a wrong
    option raises `UsageError`.
    """
    from ccwb.operations.estimate import estimate_files

    setup = _setup(options, Verb.ESTIMATE, Scale.MANY)
    return _many(estimate_files(_paths(paths), (), setup), setup)


def correct_many(
    paths: Path | Iterable[Path] | None, output: Path, **options: Unpack[Keywords]
) -> Iterator[Record]:
    """Correct files and folders into the folder `output`, and yield a `Record` for each file.

    This is `ccwb correct`, and `options` are its flags with `_` for `-`. Outputs that are up to
    date are not written again. With None for `paths`, the job that `output` remembers is repeated.

    The work is done as the records are taken. `output` is locked until the last record has been
    taken, or the iterator is dropped. A bad file gives a record whose `status` is "failed", and a
    wrong option raises `UsageError`.
    """
    from ccwb.operations.correct import correct_files
    from ccwb.operations.job import job_to_repeat

    if paths is None:
        with _only_ccwb_errors():
            inputs, setup = job_to_repeat(_path(output), options)
    else:
        inputs, setup = tuple(_paths(paths)), _setup(options, Verb.CORRECT, Scale.MANY)
    may_become_job = paths is not None or setup.options.archive.remember
    records = correct_files(inputs, (), _path(output), setup, may_become_job=may_become_job)
    return _many(records, setup)


def build_matrix(
    camera: Path | None = None, output: Path | None = None, **options: Unpack[Keywords]
) -> Matrix:
    """Return a `Matrix` for one camera, to pass as the `matrix` option of the other functions.

    `camera` is a name from `ccwb list cameras`, or a file of spectral sensitivities. The methods
    that learn from photographs take `from_images` instead. `options` are the flags of `ccwb
    build-matrix` with `_` for `-`.

    A matrix built from spectra is cached. With `output`, the matrix is also saved in that file.
    Raises `UsageError` for a wrong option or an unusable file.
    """
    setup = _setup({"camera": camera, **options}, Verb.BUILD, Scale.MANY)
    with _only_ccwb_errors():
        matrix, _ = make_matrix(setup)
        if output is not None:
            save_matrix(matrix, _path(output), setup.options.output)
    return matrix


def _setup(given: Mapping[str, Any], verb: Verb, scale: Scale) -> Setup:
    """Return the setup for a call's keywords, and warn of each that would have no effect."""
    with _only_ccwb_errors():
        setup = make_setup(given, verb)
    verbs, values = Verb.ESTIMATE if verb is Verb.CLASSIFY else verb, setup.options.by_name()
    if scale < Scale.MANY and (values["series"] or values["report"]):
        raise UsageError("series and report are for many files; use estimate_many or correct_many")
    if scale < Scale.MANY and values["pins"]:
        raise UsageError("pins is for estimate_many, which also takes a single file")
    for name, value in given.items():
        option = OPTIONS.get(key := field_name(name))
        if option is None or key in (*SETTING_OPTIONS, "quiet"):
            continue
        declared = declaration_of(option)
        is_set = value is not None and not (
            isinstance(value, str | int | float) and value == option.default
        )
        if is_set and (verbs not in declared.verbs or scale < declared.scale):
            why = _INSTEAD[declared.scale] if verbs in declared.verbs else _ELSEWHERE
            warnings.warn(f"`{name}` does not apply here: {why}", stacklevel=3)
    if scale < Scale.MANY:  # a preset may hold options for a whole folder
        setup = replace(
            setup, options=replace(setup.options, archive=type(setup.options.archive)())
        )
    return setup


def _estimate(image: Any, setup: Setup) -> Record:
    if _scale_of(image) is Scale.FILE:
        return _one(path := _path(image), setup, lambda own: single.estimate_one(path, own))
    return _one(
        single.IN_MEMORY, setup, lambda own: single.estimate_in_memory(_picture(image), own)[0]
    )


def _corrected_in_memory(image: Any, setup: Setup) -> "np.ndarray | Image":
    result = image.copy() if isinstance(image, np.ndarray) else None

    def correct_copy(own: Setup) -> Record:
        nonlocal result
        record = single.correct_in_memory(
            picture := _picture(image if result is None else result), own
        )
        if result is None and record.action == "corrected":
            result = sys.modules["PIL.Image"].fromarray(picture.frames[0].pixels)
            result.info = {key: value for key, value in image.info.items() if key != "transparency"}
        return record

    _one(single.IN_MEMORY, setup, correct_copy)
    return image.copy() if result is None else result


def _one(path: str, setup: Setup, work: Callable[[Setup], Record]) -> Record:
    """Run `work` on one photograph with its own setup, and return the record.

    A file that is skipped gives a record too. A failure raises a `PhotoError` that names the file.
    """
    failure: CcwbError | None = None

    def records() -> Records:
        nonlocal failure
        try:
            with _only_ccwb_errors(path):
                yield work(Setups(setup).of(Input(path, "")))
        except (Skipped, PhotoError) as error:
            failure = error if isinstance(error, PhotoError) else None
            yield record_of(path, error)

    (record,) = with_reports(records(), setup.options, FIELDS)
    if failure:
        raise PhotoError(f"{path}: {failure}") from failure
    return _for_python(record)


def _many(records: Records, setup: Setup) -> Iterator[Record]:
    with _only_ccwb_errors(), closing(with_reports(records, setup.options, FIELDS)) as reported:
        yield from map(_for_python, reported)


def _for_python(record: Record) -> Record:
    """Return a record whose message names keywords, and not flags."""
    if "--" not in (message := record.message or ""):
        return record
    return replace(record, message=_with_keywords(message, [record.output, record.path]))


@contextmanager
def _only_ccwb_errors(path: str = "") -> Iterator[None]:
    """Raise every error as a `CcwbError` whose message names keywords, and not flags."""
    try:
        try:
            yield
        except CcwbError:
            raise
        except Exception as error:
            raise as_ccwb_error(error) from error
    except CcwbError as error:
        error.args = (_with_keywords(str(error), [path]),)
        raise


def _scale_of(image: object) -> Scale:
    pillow = sys.modules.get("PIL.Image")  # whoever has such an image has imported it
    if isinstance(image, np.ndarray) or (pillow and isinstance(image, pillow.Image)):
        return Scale.ARRAY
    if isinstance(image, str | bytes | os.PathLike):
        return Scale.FILE
    raise UsageError(f"an image is a path, an array or a Pillow image, not {type(image).__name__}")


def _picture(image: "np.ndarray | Image") -> InMemory:
    return InMemory(image) if isinstance(image, np.ndarray) else InMemory.of_pillow(image)


def _path(value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise UsageError(f"expected a path, not {type(value).__name__}")
    if "\0" in (path := _decoded(value)):
        raise UsageError(
            "a path cannot hold a NUL; to pass a picture's bytes, open them with Pillow"
        )
    return path


def _decoded(path: str | bytes | os.PathLike) -> str:
    try:
        return os.fsdecode(path)
    except UnicodeDecodeError as error:  # only on Windows
        raise UsageError(
            "a path must be in UTF-8; to pass a picture's bytes, open them with Pillow"
        ) from error


def _paths(values: Any) -> list[str]:
    is_one = isinstance(values, str | bytes) or not isinstance(values, Iterable)
    return list(map(_path, [values] if is_one else values))


def _with_keywords(message: str, paths: Iterable[str | None] = ()) -> str:
    """Return a message with `--max-radius` as `max_radius`, and `--force` as `force=True`.

    Any of `paths` in the message is left unchanged, even if it looks like a flag.
    """
    kept = "|".join(re.escape(path) for path in paths if path and "--" in path) or "(?!)"
    message = re.sub(_SUBJECT, lambda found: field_name(found[1]), message.replace(*_DEBUG))
    return re.sub(f"{kept}|{_FLAG}", _as_keyword, message)


def _as_keyword(found: re.Match[str]) -> str:
    if found[1] is None:
        return found[0]
    name, value = field_name(found[1]), found[2]
    if name in OPTIONS and kind_of(OPTIONS[name]) is bool:
        return f"{name}=True" + (f" {value}" if value else "")
    return f'{name}="{value}"' if value else f"`{name}`"
