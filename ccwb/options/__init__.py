"""Every option that a flag, a variable, a preset or the Python API can set."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ccwb.options import groups, methods
from ccwb.settings import fields_of


@dataclass(frozen=True, kw_only=True)
class Options:
    """The value of every option in one run, in groups."""

    output: groups.OutputOptions = groups.OutputOptions()
    raws: groups.RawOptions = groups.RawOptions()
    known: groups.LightOptions = groups.LightOptions()
    mood: groups.MoodOptions = groups.MoodOptions()
    files: groups.FileOptions = groups.FileOptions()
    archive: groups.ArchiveOptions = groups.ArchiveOptions()
    reports: groups.ReportOptions = groups.ReportOptions()
    running: groups.RunOptions = groups.RunOptions()
    estimation: methods.MethodOptions = methods.MethodOptions()
    world: methods.WorldOptions = methods.WorldOptions()

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Options":
        """Return the options with these values, which are keyed by name and checked already."""
        return cls(
            **{
                key: group(**{name: values[name] for name in fields_of(group) if name in values})
                for key, group in GROUPS.items()
            }
        )

    def by_name(self) -> dict[str, Any]:
        """Return the values of all the groups in one mapping, by the options' names."""
        return {name: value for key in GROUPS for name, value in vars(getattr(self, key)).items()}


GROUPS: dict[str, Any] = {key: field.type for key, field in fields_of(Options).items()}
FIELDS = {name: field for group in GROUPS.values() for name, field in fields_of(group).items()}
