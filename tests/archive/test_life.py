"""Play an archive's life, and check the promises after every step."""

import itertools
import json
import os
import re
import shutil
import stat
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)
from PIL import Image

import ccwb
from ccwb.archive.database import Database
from ccwb.cli import cli
from tests.archive.photos import copy_without_times, jpeg, pixels, put, read, rot, swap
from tests.systems import HAS_LINKS, IS_WINDOWS, native

NAMES = st.sampled_from(["a.jpg", "b.jpg", "x/a.jpg", "x/c.jpg", "y/a.jpg"])
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "warmth": st.just(30),
        "strength": st.just(0),
        "force": st.just(True),
        "prune": st.just(True),
        "checksum": st.just(True),
        "extent": st.sampled_from(["mirror", "only_changed"]),
    },
)
VIDEO = b"ftypmp42" * 9


class Killed(BaseException):
    pass


@dataclass
class Decision:
    """`name` is where its file is, for as long as nothing could excuse its not holding there."""

    number: int
    name: str | None
    is_reported: bool = False


def title_of(path):
    """A photograph's title is its number, cast, turns and scale, and its outputs keep that."""
    with suppress(Exception), Image.open(path) as image:
        image.load()
        return [int(word) for word in image.getexif()[270].split()[:4]]
    return None


def number_of(path):
    return (title_of(path) or [None])[0]


def everything():
    return [p for p in Path("out").rglob("*") if p.is_file() and p.parent.name != ".ccwb"]


class Life(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=self.root))
        self.source, self.numbers = Path("in"), itertools.count()
        self.last_source = self.source  # of the last run
        self.largest, self.users_files, self.private, self.copied = {}, set(), set(), set()
        self.damaged, self.with_video = set(), set()
        self.decisions, self.holders = {}, {}  # each by the kelvin of its pin

    @initialize()
    def start(self):
        for name in ("a.jpg", "b.jpg", "x/a.jpg"):
            self.add(name, name != "b.jpg", False)
        self.run({}, False)
        self.pin("a.jpg", False)

    def write(self, name, number, cast, turns, scale, video=VIDEO):
        values = np.rot90(pixels(number, cast), turns).repeat(scale, 0).repeat(scale, 1)
        title = f"{number} {int(cast)} {turns} {scale} {next(self.numbers)}"
        put(self.source / name, jpeg(values, title) + video)

    def follow(self, names):
        """Move the decisions as their files moved. One that is sent to None is excused."""
        for decision in self.decisions.values():
            if decision.name in names:
                is_in_doubt = decision.number in self.copied or self.source != self.last_source
                decision.name = None if is_in_doubt else names[decision.name]

    @rule(name=NAMES, cast=st.booleans(), private=st.booleans())
    def add(self, name, cast, private):
        self.write(name, number := next(self.numbers), cast, 0, 2)
        os.chmod(self.source / name, 0o600 if private else 0o644)
        self.private |= {number} if private and not IS_WINDOWS else set()
        self.follow({name: None})

    @rule(names=st.sets(NAMES, min_size=1))
    def swap_cards(self, names):
        shutil.rmtree(self.source)
        self.follow(dict.fromkeys(d.name for d in self.decisions.values()))
        for name in sorted(names):
            self.add(name, True, False)

    @rule(name=NAMES, turns=st.integers(0, 1), shrinks=st.booleans(), is_cut=st.booleans())
    def edit(self, name, turns, shrinks, is_cut):
        """Give it new tags, and perhaps turn it, make it smaller or cut off its video."""
        if title := title_of(self.source / name):
            number, cast, turned, scale = title
            self.write(
                name,
                number,
                cast,
                turned + turns,
                1 if shrinks else scale,
                b"" if is_cut else VIDEO,
            )
            self.follow({name: None} if turns or shrinks else {})

    @rule(name=NAMES, new=NAMES)
    def rename(self, name, new):
        if name != new and (self.source / name).exists():
            (self.source / new).parent.mkdir(exist_ok=True)
            os.replace(self.source / name, self.source / new)
            self.follow({name: new, new: None})

    @rule(name=NAMES, other=NAMES)
    def swap_names(self, name, other):
        if name != other and (self.source / name).exists() and (self.source / other).exists():
            swap(self.source / name, self.source / other)
            self.follow({name: other, other: name})

    @rule(name=NAMES, new=NAMES)
    def copy_into_an_album(self, name, new):
        if name != new and (number := number_of(self.source / name)) is not None:
            (self.source / new).parent.mkdir(exist_ok=True)
            shutil.copy2(self.source / name, self.source / new)
            self.follow({new: None})
            self.copied.add(number)

    @rule(copy=st.sampled_from([shutil.copytree, copy_without_times, os.rename]))
    def move_the_source(self, copy):
        copy(self.source, new := Path(f"disk {next(self.numbers)}"))
        self.source = new

    @rule(name=NAMES)
    def delete(self, name):
        (self.source / name).unlink(missing_ok=True)
        with suppress(OSError):
            os.rmdir(self.source / os.path.dirname(name)) if "/" in name else None
        self.follow({name: None})

    @rule(name=NAMES)
    def damage(self, name):
        if (self.source / name).exists():
            rot(self.source / name)
            self.damaged.add((self.source / name).read_bytes())
            self.follow({name: None})

    @rule(name=NAMES, original=st.booleans())
    def put_into_the_outputs(self, name, original):
        """An edit of an output, or a stored original where there is no output."""
        source, target = self.source / name, Path("out", name)
        if not original and target.exists():
            self.users_files.discard(target.read_bytes())
            self.users_files.add(put(target, target.read_bytes() + b"retouched"))
        elif original and source.exists() and not target.exists():
            self.users_files.add(put(target, source.read_bytes()))
            shutil.copymode(source, target)

    @rule(options=OPTIONS)
    def unplug_a_disk_and_copy_from_it(self, options):
        self.run({}, False)
        disk, number = self.source / "x", number_of(self.source / "x/a.jpg")
        if number is not None:
            os.rename(disk, "away"), os.mkdir(disk), self.copied.add(number)
            shutil.copy2("away/a.jpg", self.source / f"album {next(self.numbers)}.jpg")
            self.run(options, False), os.rmdir(disk), os.rename("away", disk)

    @rule(options=OPTIONS)
    def rename_rate_and_hide(self, options):
        number = next(self.numbers)
        self.write(old := f"new {number}.jpg", number, True, 0, 2), self.run({}, False)
        os.remove(self.source / old), self.write(new := f"rated {number}.jpg", number, True, 0, 2)
        os.chmod(self.source / new, 0o600), self.run(options, False)
        self.private |= set() if IS_WINDOWS else {number}

    @rule(name=NAMES, link=st.sampled_from([os.symlink, os.link]), options=OPTIONS)
    def link_to_an_output(self, name, link, options):
        output, path = Path("out", name).absolute(), self.source / f"z {next(self.numbers)}.jpg"
        if HAS_LINKS and output.exists() and not self.decisions:
            link(output, path)
            before = path.read_bytes(), path.stat().st_mode
            self.correct(options)
            assert (path.read_bytes(), path.stat().st_mode) == before
            os.remove(path)

    @rule(name=NAMES)
    def tag_an_output(self, name):
        self.run({}, False)
        with suppress(OSError, AttributeError):  # it has no output, or the disk no attributes
            os.setxattr(output := Path("out", name), "user.xdg.tags", b"mine")
            self.run({"warmth": 20}, False)
            assert "user.xdg.tags" in os.listxattr(output)

    @rule()
    def lose_the_ledger(self):
        Path("out/.ccwb/ledger.sqlite").unlink(missing_ok=True)

    @rule(name=NAMES, clears=st.booleans())
    def pin(self, name, clears):
        number, kelvin = number_of(self.source / name), 3000 + 10 * next(self.numbers)
        held = [kelvin for kelvin, holder in self.holders.items() if holder == name]
        if number is not None and (held or not clears):
            words = ["--clear"] if clears else ["--light", f"{kelvin}K"]
            done = CliRunner().invoke(cli, ["pin", str(self.source / name), "-o", "out", *words])
            assert done.exit_code == 0, done.output
            for replaced in held:
                del self.decisions[replaced]
            if not clears:
                self.decisions[kelvin] = Decision(number, name)

    @rule(options=OPTIONS, is_job=st.booleans())
    def run(self, options, is_job):
        """With `is_job`, the run is told to become the job, which is then repeated."""
        before, inputs = read("out"), read(self.source)
        files = {path: path.stat() for path in Path("out").rglob("*")}
        self.correct(options | {"dry_run": True})
        assert all(path.stat().st_ctime_ns == info.st_ctime_ns for path, info in files.items())
        records = self.correct(options | {"remember": is_job})
        assert read(self.source) == inputs
        for record in records:
            if record.status == "ok" and record.output and record.action != "pruned":
                assert number_of(record.output) == number_of(record.path) is not None
        if not options.get("force"):
            for name, data in before.items():
                assert not data.endswith(b"retouched") or read("out")[name] == data
        after, self.last_source = read("out"), self.source
        again = self.correct(None if is_job else options | {"force": False})
        assert [record for record in again if record.is_news] == []
        assert read("out") == after

    @rule(options=OPTIONS, moves=st.integers(0, 4))
    def kill(self, options, moves):
        """At one of its renames, with what the ledger had not saved lost."""
        counter, replace = itertools.count(), os.replace

        def replace_or_die(*paths):
            if next(counter) == moves:
                raise Killed
            replace(*paths)

        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            patch.setattr(os, "replace", replace_or_die)
            patch.setattr(Database, "close", lambda database: database._connection.close())
            self.correct(options)

    def correct(self, options, output="out"):
        """With None for `options`, repeat the job."""
        source, records = None if options is None else self.source, []
        options = {} if options is None else options | {"method": "gray-world"}
        options |= {options.pop("extent"): True} if "extent" in options else {}
        try:
            for record in ccwb.correct_many(source, output, **options):
                assert record.reason != "internal-error", record.message
                records.append(record)
                for kelvin in lost_pins(record) if output == "out" else ():
                    self.decisions.get(kelvin, Decision(0, None)).is_reported = True
        except ccwb.UsageError as refusal:
            assert "prune" in str(refusal) or not read(self.source), refusal
        return records

    @invariant()
    def nothing_is_lost_broken_or_exposed(self):
        files = {path: path.read_bytes() for path in everything()}
        titles = {path: title_of(path) for path in files}
        assert self.users_files <= set(files.values())
        strangers = self.users_files | self.damaged
        assert all(title or files[path] in strangers for path, title in titles.items())
        with_video = {title[0] for path, title in titles.items() if title and VIDEO in files[path]}
        assert self.with_video <= with_video
        self.with_video = with_video
        largest = {}
        for path, (number, _, _, scale) in ((p, title) for p, title in titles.items() if title):
            largest[number] = max(scale, largest.get(number, 0))
            assert number not in self.private or not path.stat().st_mode & stat.S_IROTH
        assert all(largest.get(number, 0) >= scale for number, scale in self.largest.items())
        self.largest = largest

    @invariant()
    def each_decision_holds_or_is_reported(self):
        """See what the next run would make of them, in a copy of the folder's state."""
        if not self.decisions:
            self.holders = {}
            return
        shutil.rmtree("trial", ignore_errors=True)
        shutil.copytree("out/.ccwb", "trial/.ccwb", ignore=shutil.ignore_patterns("bin"))
        records = self.correct({"force": True}, "trial")
        told = {kelvin for record in records for kelvin in lost_pins(record)}
        pinned = [record for record in records if record.reason == "pinned"]
        self.holders = {
            round(r.cct, -1): Path(r.path).relative_to(self.source).as_posix() for r in pinned
        }
        assert len(self.holders) == len(pinned) and self.holders.keys() <= self.decisions.keys()
        is_waiting = any(r.status == "failed" for r in records) or self.has_empty_folder()
        elsewhere = self.left_behind()
        for kelvin, decision in self.decisions.items():
            if holder := self.holders.get(kelvin):
                assert number_of(self.source / holder) == decision.number
            else:
                assert decision.is_reported or kelvin in told or is_waiting or kelvin in elsewhere
            assert decision.name in (None, holder)

    def left_behind(self):
        """The pins on an earlier source that is still there, or that a run said is missing."""
        lines = Path("trial/.ccwb/pins.jsonl").read_text().splitlines()[1:]
        roots = {
            int(p["note"].split()[0]): p["path"].removesuffix(f"/{p['name']}")
            for p in map(json.loads, lines)
        }
        return {
            kelvin
            for kelvin, root in roots.items()
            if root != self.source.absolute().as_posix()
            and (os.path.exists(root) or native(f"{root} is missing") in self.log.text)
        }

    def has_empty_folder(self):
        return any(not (folders or names) for _, folders, names in os.walk(self.source))


def lost_pins(record):
    return [int(kelvin) for kelvin in re.findall(r"its pin \((\d+) K", record.message or "")]


def test_the_promises_hold_through_an_archives_life(sync, tmp_path, caplog):
    Life.root, Life.log = tmp_path, caplog
    run_state_machine_as_test(Life, settings=settings(max_examples=25, stateful_step_count=16))
