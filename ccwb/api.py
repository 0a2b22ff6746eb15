"""The Python API (docs/python.md).

Keyword options are the command line's, with `_` for `-`; `settings` is `--set` as a mapping.
"""

import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO, Unpack, overload

import numpy as np

from ccwb.batch.spread import Records
from ccwb.errors import CcwbError, PhotoError, Skipped, UsageError, as_ccwb_error
from ccwb.evaluation.errors import Evaluation
from ccwb.formats.memory import InMemory
from ccwb.formats.registry import format_of_stream
from ccwb.keywords import EvaluateKeywords, Keywords, Path
from ccwb.matrices.matrix import Matrix
from ccwb.operations import single
from ccwb.operations.build_matrix import make_matrix, save_matrix
from ccwb.operations.single import Source
from ccwb.options import FIELDS as OPTIONS
from ccwb.options.declaration import Scale, Verb, declaration_of
from ccwb.pipeline.choices import SETTING_OPTIONS
from ccwb.pipeline.setup import Setup, make_setup
from ccwb.record import FIELDS, Record, record_of
from ccwb.report.files import with_reports
from ccwb.settings import field_name, key_name, kind_of

if TYPE_CHECKING:
    from PIL.Image import Image

Stream = bytes | bytearray | memoryview | BinaryIO
_STREAM = "<bytes>"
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


def estimate(image: "Path | Stream | np.ndarray | Image", **options: Unpack[Keywords]) -> Record:
    """Estimate the light of one photograph, and return it as a `Record`.

    `image` is a file's path, its bytes, an open file, a Pillow image, or an array of shape (height,
    width, 3 or 4). Arrays of `uint8` and `uint16` are taken as sRGB and floats as linear, unless
    `input_space` says otherwise.

    `options` are the flags of `ccwb estimate` with `_` for `-`, such as `method="gray-world"`.
    `settings` is `--set` as a mapping. An option that does not apply gives a warning.

    A picture with nothing to balance gives a record whose `status` is "skipped". Raises
    `PhotoError` if the image cannot be read, and `UsageError` for a wrong option.
    """
    return _estimate(image, _setup(options, Verb.ESTIMATE, _scale_of(image)))


def classify_cct(
    image: "Path | Stream | np.ndarray | Image", **options: Unpack[Keywords]
) -> Record:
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
def correct(image: Path, **options: Unpack[Keywords]) -> np.ndarray: ...
@overload
def correct(image: Stream, **options: Unpack[Keywords]) -> bytes: ...
@overload
def correct(
    image: Path | Stream, output: Path | BinaryIO, **options: Unpack[Keywords]
) -> Record: ...
def correct(
    image: "Path | Stream | np.ndarray | Image",
    output: Path | BinaryIO | None = None,
    **options: Unpack[Keywords],
) -> "Record | bytes | np.ndarray | Image":
    """White-balance one photograph. The input is never changed.

    With `output`, write the result there and return a `Record`. `output` is an open file, or the
    new file's name if it ends in a format's suffix, or else a folder. An existing file is
    overwritten only with `force=True`.

    Without `output`, return the result: a file's bytes for bytes or an open file, an upright array
    for a path, and a copy of the same kind for an array or a Pillow image.

    `options` are the flags of `ccwb correct` with `_` for `-`, such as `strength=0.8`. Raises
    `PhotoError` if the image cannot be read or written, and `UsageError` for a wrong option.
    """
    setup = _setup(options, Verb.CORRECT, scale := _scale_of(image))
    if scale is Scale.ARRAY:
        if output is not None:
            raise UsageError("an array or an image is returned, not written: leave out `output`")
        return _corrected_in_memory(image, setup)
    if output is not None and not hasattr(output, "write"):
        name, target = _name_of(image), _path(output)
        return _one(name, setup, lambda own: single.correct_one(_source(image), target, own))
    if output is not None or _is_stream(image):
        record, data = _corrected_bytes(image, setup, output)
        return data if output is None else record
    if "convert" in setup.flags:
        raise UsageError("a path alone gives an array: for `convert`, give `output` or bytes")
    data = _corrected_bytes(image, setup.with_options(convert="array"))[1]
    return np.load(io.BytesIO(data), allow_pickle=False)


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


def evaluate(
    truth: Path | None = None,
    methods: str | Iterable[str] = (),
    **options: Unpack[EvaluateKeywords],
) -> Evaluation:
    """Measure methods against known lights, and return an `Evaluation`.

    `truth` is a CSV of path,r,g,b; or give `synthetic=True`. `methods` are all by default.
    `options` are the flags of `ccwb evaluate` with `_` for `-`. Raises `UsageError` for a wrong
    option or an unusable table. A photograph that cannot be read is among the `failures`.
    """
    from ccwb.operations.evaluate import comparisons, evaluation_of

    names = [methods] if isinstance(methods, str) else list(methods)
    setup = _setup({"truth": truth, **options}, Verb.EVALUATE, Scale.MANY, names)
    with _only_ccwb_errors():
        return evaluation_of(comparisons(setup)[1])


def _setup(
    given: Mapping[str, Any], verb: Verb, scale: Scale, methods: Sequence[str] = ()
) -> Setup:
    """Return the setup for a call's keywords, and warn of each that would have no effect."""
    with _only_ccwb_errors():
        setup = make_setup(given, verb, methods=methods)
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
    return setup


def _estimate(image: Any, setup: Setup) -> Record:
    if _scale_of(image) is Scale.FILE:
        return _one(_name_of(image), setup, lambda own: single.estimate_one(_source(image), own))
    return _one(
        single.IN_MEMORY, setup, lambda own: single.estimate_in_memory(_picture(image), own)[0]
    )


def _corrected_bytes(image: Any, setup: Setup, file: Any = None) -> tuple[Record, bytes]:
    """Return a record and a new file's bytes, which also go into an open `file`."""
    if setup.options.output.dry_run:
        raise UsageError("dry_run needs a path as `output`; `estimate` tells what would be done")
    result = b""

    def correct_to_bytes(own: Setup) -> Record:
        nonlocal result
        source = _source(image)
        if file is not None:
            source.refuse_as_output(file)
        record, data = single.correct_to_bytes(source, own.with_options(copy_skipped=True))
        if data is None:
            raise PhotoError(record.message or "there is no picture")
        if file is not None:
            single.write_whole(file, data, "the output")
        result = data
        return replace(record, output=None)

    return _one(_name_of(image), setup, correct_to_bytes), result


def _corrected_in_memory(image: Any, setup: Setup) -> "np.ndarray | Image":
    result = image.copy() if isinstance(image, np.ndarray) else None

    def correct_copy(own: Setup) -> Record:
        nonlocal result
        size = (picture := _picture(image if result is None else result)).size
        record = single.correct_in_memory(picture, own)
        if isinstance(image, np.ndarray):
            result = picture.frames[0].pixels
        elif record.action == "corrected" or picture.size != size:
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
                yield work(single.own_setup(path, setup))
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
    if isinstance(image, str | bytes | os.PathLike) or _is_stream(image):
        return Scale.FILE
    kind = type(image).__name__
    raise UsageError(f"an image is a path, bytes, a file, an array or a Pillow image, not {kind}")


def _is_stream(image: object) -> bool:
    """Return whether an image is a file's content. Bytes that start otherwise are a path."""
    if isinstance(image, bytes):
        is_content = not image or bool(format_of_stream(image[: single.HEAD]))
        return is_content and not os.path.lexists(image[:4096])
    if isinstance(image, io.TextIOBase):
        raise UsageError("a file must be open in binary mode")
    return isinstance(image, bytearray | memoryview) or hasattr(image, "read")


def _name_of(image: Any) -> str:
    if not _is_stream(image):
        return _path(image)
    return name if isinstance(name := getattr(image, "name", None), str) else _STREAM


def _source(image: Any) -> Source:
    if not _is_stream(image):
        return Source.of_file(_path(image))
    return Source.of_stream(_name_of(image), image if hasattr(image, "read") else io.BytesIO(image))


def _picture(image: "np.ndarray | Image") -> InMemory:
    return InMemory(image) if isinstance(image, np.ndarray) else InMemory.of_pillow(image)


def _path(value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise UsageError(f"expected a path, not {type(value).__name__}")
    if "\0" in (path := _decoded(value)):
        raise UsageError("a path cannot hold a NUL, and these bytes do not start like a picture")
    return path


def _decoded(path: str | bytes | os.PathLike) -> str:
    try:
        return os.fsdecode(path)
    except UnicodeDecodeError as error:  # only on Windows
        raise UsageError("a path must be in UTF-8, and these bytes are no picture") from error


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
