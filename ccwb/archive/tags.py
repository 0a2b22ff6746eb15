"""Keep the extended attributes of outputs in step with those of their inputs."""

import hashlib
import json
import os

from ccwb.archive.entry import Entry, ctime_of, inode_of
from ccwb.attributes import users_attributes, write_attributes


def carry_tags_over(
    entry: Entry, info: os.stat_result, mirrored: str, *, is_anew: bool = False
) -> Entry:
    """Copy an input's changed extended attributes to its outputs, and return the updated entry.

    An attribute that a person has set on an output stays, until it changes on the input. With
    `is_anew`, the outputs were just written, and get every attribute.
    """
    values, before = users_attributes(os.fsdecode(entry.source)), _decoded(entry.attributes)
    now = {name: hashlib.sha256(value).hexdigest()[:8] for name, value in values.items()}
    changed = {
        name: values.get(name)
        for name in now.keys() | before.keys()
        if is_anew or now.get(name) != before.get(name)
    }
    if not entry.action:  # the outputs are edited, or are of an earlier version of the input
        now, changed = before, {}
    for suffix in entry.outputs if changed else ():
        write_attributes(mirrored + suffix, changed)
    attributes = json.dumps(now) if now else ""
    return entry._replace(inode=inode_of(info), ctime=ctime_of(info), attributes=attributes)


def _decoded(text: str) -> dict[str, str]:
    try:
        return dict(json.loads(text)) if text else {}
    except (ValueError, TypeError):
        return {}
