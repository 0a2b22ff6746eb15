"""The Python API (docs/python.md).

Keyword options are the command line's, with `_` for `-`; `settings` is `--set` as a mapping.
"""

import io
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO, Unpack, overload

import numpy as np

from ccwb.api.inputs import is_stream, name_of, path_of, paths_of, picture_of, scale_of, source_of
from ccwb.api.messages import for_python, only_ccwb_errors
from ccwb.batch.spread import Records
from ccwb.errors import CcwbError, PhotoError, Skipped, UsageError
from ccwb.evaluation.errors import Evaluation
from ccwb.keywords import EvaluateKeywords, Keywords, Path
from ccwb.matrices.matrix import Matrix
from ccwb.operations import single
from ccwb.operations.build_matrix import make_matrix, save_matrix
from ccwb.options import FIELDS as OPTIONS
from ccwb.options.declaration import Scale, Verb, declaration_of
from ccwb.pipeline.choices import SETTING_OPTIONS
from ccwb.pipeline.setup import Setup, make_setup
from ccwb.record import FIELDS, Record, record_of
from ccwb.report.files import with_reports
from ccwb.settings import field_name

if TYPE_CHECKING:
    from PIL.Image import Image

Stream = bytes | bytearray | memoryview | BinaryIO
_ELSEWHERE = "it is for another function"
_INSTEAD = {
    Scale.FILE: "it is for files",
    Scale.MANY: "it is for estimate_many and correct_many",
    Scale.TERMINAL: "it is for the command line",
}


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
    return _estimate(image, _setup(options, Verb.ESTIMATE, scale_of(image)))


def classify_cct(
    image: "Path | Stream | np.ndarray | Image", **options: Unpack[Keywords]
) -> Record:
    """Estimate the color temperature of one photograph's light, and return a `Record`.

    The record's `cct`, `mired` and `cct_class` hold the answer. The arguments and errors are those
    of `estimate`.
    """
    return _estimate(image, _setup(options, Verb.CLASSIFY, scale_of(image)))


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
    setup = _setup(options, Verb.CORRECT, scale := scale_of(image))
    if scale is Scale.ARRAY:
        if output is not None:
            raise UsageError("an array or an image is returned, not written: leave out `output`")
        return _corrected_in_memory(image, setup)
    if output is not None and not hasattr(output, "write"):
        name, target = name_of(image), path_of(output)
        return _one(name, setup, lambda own: single.correct_one(source_of(image), target, own))
    if output is not None or is_stream(image):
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
    return _many(estimate_files(paths_of(paths), (), setup), setup)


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
        with only_ccwb_errors():
            inputs, setup = job_to_repeat(path_of(output), options)
    else:
        inputs, setup = tuple(paths_of(paths)), _setup(options, Verb.CORRECT, Scale.MANY)
    may_become_job = paths is not None or setup.options.archive.remember
    records = correct_files(inputs, (), path_of(output), setup, may_become_job=may_become_job)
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
    with only_ccwb_errors():
        matrix, _ = make_matrix(setup)
        if output is not None:
            save_matrix(matrix, path_of(output), setup.options.output)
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
    with only_ccwb_errors():
        return evaluation_of(comparisons(setup)[1])


def _setup(
    given: Mapping[str, Any], verb: Verb, scale: Scale, methods: Sequence[str] = ()
) -> Setup:
    """Return the setup for a call's keywords, and warn of each that would have no effect."""
    with only_ccwb_errors():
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
    if scale_of(image) is Scale.FILE:
        return _one(name_of(image), setup, lambda own: single.estimate_one(source_of(image), own))
    return _one(
        single.IN_MEMORY, setup, lambda own: single.estimate_in_memory(picture_of(image), own)[0]
    )


def _corrected_bytes(image: Any, setup: Setup, file: Any = None) -> tuple[Record, bytes]:
    """Return a record and a new file's bytes, which also go into an open `file`."""
    if setup.options.output.dry_run:
        raise UsageError("dry_run needs a path as `output`; `estimate` tells what would be done")
    result = b""

    def correct_to_bytes(own: Setup) -> Record:
        nonlocal result
        source = source_of(image)
        if file is not None:
            source.refuse_as_output(file)
        record, data = single.correct_to_bytes(source, own.with_options(copy_skipped=True))
        if data is None:
            raise PhotoError(record.message or "there is no picture")
        if file is not None:
            single.write_whole(file, data, "the output")
        result = data
        return replace(record, output=None)

    return _one(name_of(image), setup, correct_to_bytes), result


def _corrected_in_memory(image: Any, setup: Setup) -> "np.ndarray | Image":
    result = image.copy() if isinstance(image, np.ndarray) else None

    def correct_copy(own: Setup) -> Record:
        nonlocal result
        size = (picture := picture_of(image if result is None else result)).size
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
            with only_ccwb_errors(path):
                yield work(single.own_setup(path, setup))
        except (Skipped, PhotoError) as error:
            failure = error if isinstance(error, PhotoError) else None
            yield record_of(path, error)

    (record,) = with_reports(records(), setup.options, FIELDS)
    if failure:
        raise PhotoError(f"{path}: {failure}") from failure
    return for_python(record)


def _many(records: Records, setup: Setup) -> Iterator[Record]:
    with only_ccwb_errors(), closing(with_reports(records, setup.options, FIELDS)) as reported:
        yield from map(for_python, reported)
