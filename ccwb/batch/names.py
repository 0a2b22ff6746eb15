"""Tell from a file's name what kind of file it is, and whether a run takes it."""

import fnmatch
import os
import re
from collections.abc import Iterable

from ccwb.formats import heif, jpeg, raw
from ccwb.formats.base import MAP_SUFFIX, PLOT_SUFFIX
from ccwb.options.groups import FileOptions

STATE_FOLDER, LEDGER_FILE = ".ccwb", "ledger.sqlite"
SIDECAR_SUFFIXES = frozenset(".xmp .pp3 .dop .aae .arp .on1 .cos .json".split())
# These are not opened to see what they are: many hold a JPEG, and none is a photograph.
_OTHER_SUFFIXES = SIDECAR_SUFFIXES | frozenset(
    ".thm .lrv .lrprev .cop .cot .mov .mp4 .m4v .avi .mts .mkv .mjpg .wav .txt "
    ".csv .xml .html .pdf .db .ini .bak".split()
)
# What systems and programs leave among photographs: bins, snapshots, thumbnails and previews.
_JUNK = frozenset(
    "@eadir .thumbnails .ccwb .git #recycle @recycle $recycle.bin #snapshot .snapshot .snapshots "
    ".zfs .@__thumb .appledouble .spotlight-v100 .fseventsd .temporaryitems .dtrash .stversions "
    ".picasaoriginals __macosx lost+found .ds_store thumbs.db desktop.ini .directory "
    ".recycle .recycle.bin @recently-snapshot @sharesnap ~snapshot .@upload_cache .wdmc".split()
) | {"system volume information", "network trash folder"}
_JUNK_STARTS, _JUNK_ENDS = ("._", ".trash"), ".lrdata"
BY_PRODUCTS = MAP_SUFFIX, PLOT_SUFFIX  # these are no photographs, but a mirror copies them
# Downloads, editors' backups, NFS's deleted files, and rsync's .NAME.EXT.Ab12Cd.
_UNFINISHED = re.compile(
    r".*(\.(tmp|part|partial|filepart|crdownload)|~)|\.nfs[0-9a-f]{8,}|\..+\.\w{2,4}\.\w{4,6}",
    re.DOTALL,
)
RAW_SUFFIXES = frozenset(raw.FORMAT.suffixes)
# Videos, and pictures in formats that ccwb does not open.
_MEDIA_SUFFIXES = frozenset(
    ".mov .qt .mp4 .m4v .avi .mts .m2ts .m2t .ts .mkv .webm .mjpg .mpg .mpeg .mod .tod .vob .dv "
    ".3gp .3g2 .wmv .asf .flv .ogv .mxf .insv .360 .braw .r3d .crm .mp .xcf .psb .kra .ora "
    ".afphoto .pcd .pcx .tga .pict .pct .hdr .jxr .j2k .fits .insp .lfp .x3f".split()
)
LIBRARY_SUFFIX, LIBRARY_ORIGINALS = ".photoslibrary", ("originals", "masters")
_CAMERA_RENDERINGS = frozenset(jpeg.FORMAT.suffixes + heif.HEIC.suffixes)


def is_junk(lower_name: str) -> bool:
    return (
        lower_name in _JUNK
        or lower_name.startswith(_JUNK_STARTS)
        or lower_name.endswith(_JUNK_ENDS)
    )


def is_system_file(name: str) -> bool:
    """Return whether a file is one that a file manager leaves in every folder that it shows."""
    return name.lower() in _JUNK or name.startswith("._")


def is_unfinished(lower_name: str) -> bool:
    return bool(_UNFINISHED.fullmatch(lower_name))


def may_be_photo(lower_name: str) -> bool:
    """Return whether a file whose name has no image's suffix may still be a photograph.

    Hidden files are not, and neither are ExifTool's backups, which end in `_original`.
    """
    return not (
        os.path.splitext(lower_name)[1] in _OTHER_SUFFIXES
        or lower_name.startswith(".")
        or lower_name.endswith("_original")
    )


def is_media(name: str) -> bool:
    """Return whether the name is that of a video, or of a picture that ccwb cannot open."""
    return os.path.splitext(name)[1].lower() in _MEDIA_SUFFIXES


def passed_over(path: str) -> str:
    """Return the warning about a folder that the walk leaves out because it has a ledger."""
    return (
        f"{path} is passed over, since its {STATE_FOLDER} marks it as the output of a run; "
        f"if it holds originals, move that {STATE_FOLDER} away"
    )


def path_below(path: str, root: str) -> str | None:
    """Return `path` relative to the folder `root`, or None if it lies outside of that folder."""
    try:
        relative = os.path.relpath(path, root)
    except ValueError:  # it is on another drive
        return None
    return None if relative.split(os.sep)[0] == os.pardir else relative


def stems_of(names: Iterable[str], suffixes: frozenset[str]) -> set[str]:
    parts = (os.path.splitext(name.lower()) for name in names)
    return {stem for stem, suffix in parts if suffix in suffixes}


def without_partners(names: list[str], pairs: str) -> list[str]:
    """Return `names` with only one file of each RAW+JPEG pair: the kind that `pairs` names.

    A HEIC counts as the JPEG.
    """
    taken, left = RAW_SUFFIXES, _CAMERA_RENDERINGS
    if pairs == "jpeg":
        taken, left = left, taken
    stems = stems_of(names, taken)
    return [name for name in names if not stems_of([name], left) & stems]


class Selection:
    """The files that --include and --exclude leave.

    A pattern is matched against a file's name, and against its path from each of its folders on.
    """

    def __init__(self, options: FileOptions) -> None:
        self._included, self._excluded = _pattern(options.include), _pattern(options.exclude)
        self.takes_all = not (self._included or self._excluded)

    def wants(self, relative: str, is_folder: bool = False) -> bool:
        if self._excluded and _matches(self._excluded, relative):
            return False
        return is_folder or not self._included or _matches(self._included, relative)

    def reaches(self, relative: str, is_folder: bool = False) -> bool:
        """Return whether the path and every folder above it are wanted."""
        folder = os.path.dirname(relative)
        return self.wants(relative, is_folder) and (not folder or self.reaches(folder, True))


def _pattern(globs: Iterable[str] | None) -> re.Pattern[str] | None:
    parts = [fnmatch.translate(glob.replace(os.sep, "/").strip("/")) for glob in globs or ()]
    return re.compile("|".join(parts), re.IGNORECASE) if parts else None


def _matches(pattern: re.Pattern[str], relative: str) -> bool:
    parts = relative.split(os.sep)
    return any(pattern.match("/".join(parts[start:])) for start in range(len(parts)))
