"""Read and write DIR/.ccwb/job.json, the paths and options that an output folder remembers."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from ccwb.access import EVERYONE, readers_to_keep
from ccwb.archive.folder import OutputFolder
from ccwb.atomic import atomic_write, sync_folder
from ccwb.errors import UsageError, cause
from ccwb.options import FIELDS, Options
from ccwb.options.declaration import declaration_of
from ccwb.options.groups import FileOptions
from ccwb.settings import checked, key_name
from ccwb.text.decoding import read_text
from ccwb.text.quoting import shell_words

FORMAT, FORMAT_VERSION = "ccwb-job", 1
_REMEMBERED = [name for name, option in FIELDS.items() if declaration_of(option).is_remembered]


@dataclass(frozen=True, kw_only=True)
class Job:
    """The paths and options of a run, with every file named by its absolute path."""

    paths: tuple[str, ...]
    presets: tuple[str, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)  # by method or mode
    start: str = ""  # the folder from which the paths in a table of lights count

    @property
    def file_options(self) -> FileOptions:
        """The job's own options that choose files, without those of its presets."""
        return Options.of(self.options).files

    def flags(self) -> list[str]:
        """Return the job's options as shell text, with one flag and its value in each item."""
        flags = [["--preset", preset] for preset in self.presets]
        for name, value in sorted(self.options.items()):
            if isinstance(value, bool):
                flags.append([f"--{'no-' * (not value)}{key_name(name)}"])
            else:
                values = value if isinstance(value, tuple) else [value]
                name = "light" if (name, value) == ("patch", "chart") else name
                flags += [[f"--{key_name(name)}", _as_typed(each)] for each in values]
        for table, settings in self.settings.items():
            for key, value in sorted(settings.items()):
                flags.append(["--set", f"{key_name(table)}.{key_name(key)}={_as_typed(value)}"])
        return list(map(shell_words, flags))

    def command(self, output: str) -> str:
        """Return the command line that does this job, with `output` as the output folder."""
        return " ".join(
            [shell_words(["ccwb", "correct", *self.paths, "-o", output]), *self.flags()]
        )


def remembered(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the options that a job stores."""
    return {name: value for name, value in options.items() if name in _REMEMBERED}


def read_job(folder: OutputFolder) -> Job | None:
    """Return a folder's job, or None if there is none. A bad file raises `UsageError`."""
    if not os.path.lexists(folder.job):
        return None
    text = read_text(folder.job)
    try:
        if not text.strip():
            raise ValueError("it is empty")
        return _parse(json.loads(text.strip()))
    except json.JSONDecodeError as error:
        raise UsageError(f"{folder.job}, line {error.lineno}: not JSON ({error.msg})") from error
    except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
        raise UsageError(f"{folder.job}: {error}") from error


def job_if_readable(folder: OutputFolder) -> Job | None:
    """Return a folder's job, or None if the job is missing or cannot be read."""
    with suppress(UsageError):
        return read_job(folder)
    return None


def write_job(folder: OutputFolder, job: Job) -> None:
    """Save a folder's job, in a file that is as private as the job's paths."""
    values = {key: value for key, value in asdict(job).items() if value}
    if job.options:
        values["options"] = {key_name(name): value for name, value in job.options.items()}
    text = json.dumps({"format": FORMAT, "version": FORMAT_VERSION} | values, indent=2)
    readers = EVERYONE
    for path in job.paths:
        readers &= readers_to_keep(path, folder.job)
    try:
        with atomic_write(folder.job, readers=readers) as file:
            file.write(text.encode() + b"\n")
    except OSError as error:
        raise UsageError(f"cannot write {folder.job}: {cause(error)}") from error
    sync_folder(folder.state)


def _parse(values: Any) -> Job:
    if not isinstance(values, dict) or values.pop("format", None) != FORMAT:
        raise ValueError(f'it is not a job, which begins with "format": "{FORMAT}"')
    if float(values.pop("version", FORMAT_VERSION)) > FORMAT_VERSION:
        raise ValueError("a newer ccwb wrote it; upgrade this one")
    paths, presets = (_texts(values.pop(key, []), key) for key in ("paths", "presets"))
    options, settings = values.pop("options", {}), values.pop("settings", {})
    start = str(values.pop("start", ""))
    if values:
        raise ValueError(f"unknown key '{min(values)}'")
    if not paths or not all(map(os.path.isabs, paths)):
        raise ValueError("paths must list at least one path, and each must be absolute")
    tables = settings.values() if isinstance(settings, dict) else [settings]
    if not all(isinstance(table, dict) for table in (options, *tables)):
        raise ValueError("options must be an object, and settings an object of objects")
    options = checked({name: FIELDS[name] for name in _REMEMBERED}, options, "option")
    presets = tuple(name if os.path.isabs(name) else name.strip() for name in presets)
    return Job(paths=paths, presets=presets, options=options, settings=settings, start=start)


def _texts(value: Any, key: str) -> tuple[str, ...]:
    texts = tuple(value) if isinstance(value, list) else (value,)
    if not all(isinstance(text, str) and "\0" not in text for text in texts):
        raise ValueError(f"{key} must be a list of texts")
    return texts


def _as_typed(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
