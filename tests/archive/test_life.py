"""Play an archive's life, and check the promises after every step."""

import itertools
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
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
from tests.archive.photos import put, read, shoot

NAMES = st.sampled_from(["a.jpg", "b.jpg", "x/a.jpg", "x/c.jpg"])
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


class Killed(BaseException):
    pass


def number_of(path):
    """Each photograph has its number as its title, and its outputs keep that."""
    with suppress(Exception), Image.open(path) as image:
        image.load()
        return int(image.getexif()[270].split()[0])
    return None


def everything():
    return [p for p in Path("out").rglob("*") if p.is_file() and p.parent.name != ".ccwb"]


class Life(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=self.root))
        os.mkdir("in")
        self.numbers = itertools.count()
        self.shown, self.users_files, self.private = set(), set(), set()

    @initialize()
    def start(self):
        for name in ("a.jpg", "b.jpg", "x/a.jpg"):
            self.add(name, name != "b.jpg", False)
        self.run({})

    @rule(name=NAMES, cast=st.booleans(), private=st.booleans())
    def add(self, name, cast, private):
        shoot(f"in/{name}", number := next(self.numbers), cast, title=f"{number} {int(cast)}")
        os.chmod(f"in/{name}", 0o600 if private else 0o644)
        self.private |= {number} if private else set()

    @rule(names=st.sets(NAMES, min_size=1))
    def swap_cards(self, names):
        shutil.rmtree("in")
        for name in sorted(names):
            self.add(name, True, False)

    @rule(name=NAMES)
    def edit_tags(self, name):
        if (number := number_of(f"in/{name}")) is not None:
            cast = int(Image.open(f"in/{name}").getexif()[270].split()[1])
            shoot(f"in/{name}", number, cast, title=f"{number} {cast} {next(self.numbers)}")

    @rule(name=NAMES, new=NAMES)
    def rename(self, name, new):
        with suppress(FileNotFoundError):
            os.rename(f"in/{name}", f"in/{new}")

    @rule(name=NAMES)
    def delete(self, name):
        Path("in", name).unlink(missing_ok=True)

    @rule(name=NAMES)
    def damage(self, name):
        if Path("in", name).exists():
            data = Path("in", name).read_bytes()
            put(f"in/{name}", data[: len(data) // 2].ljust(len(data), b"\0"))

    @rule(name=NAMES, original=st.booleans())
    def put_into_the_outputs(self, name, original):
        """An edit of an output, or a stored original where there is no output."""
        source, target = Path("in", name), Path("out", name)
        if not original and target.exists():
            self.users_files.discard(target.read_bytes())
            self.users_files.add(put(target, target.read_bytes() + b"retouched"))
        elif original and source.exists() and not target.exists():
            self.users_files.add(put(target, source.read_bytes()))
            shutil.copymode(source, target)

    @rule()
    def lose_the_ledger(self):
        Path("out/.ccwb/ledger.sqlite").unlink(missing_ok=True)

    @rule(options=OPTIONS)
    def run(self, options):
        before, inputs = read("out"), read("in")
        records = self.correct(options)
        assert read("in") == inputs
        for record in records:
            if record.status == "ok" and record.output and record.action != "pruned":
                assert number_of(record.output) == number_of(record.path) is not None
        if not options.get("force"):
            for name, data in before.items():
                assert not data.endswith(b"retouched") or read("out")[name] == data
        after = read("out")
        assert all(not r.is_news for r in self.correct(options | {"force": False}))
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

    def correct(self, options):
        options, records = dict(options), []
        options |= {options.pop("extent"): True} if "extent" in options else {}
        try:
            for record in ccwb.correct_many("in", "out", method="gray-world", **options):
                assert record.reason != "internal-error", record.message
                records.append(record)
        except ccwb.UsageError as refusal:
            assert "--prune" in str(refusal)
        return records

    @invariant()
    def nothing_is_lost_broken_or_exposed(self):
        files = {path: path.read_bytes() for path in everything()}
        numbers = {path: number_of(path) for path in files}
        assert self.users_files <= set(files.values())
        assert all(n is not None or files[path] in self.users_files for path, n in numbers.items())
        assert self.shown <= set(numbers.values())
        self.shown |= set(numbers.values()) - {None}
        for path, number in numbers.items():
            assert number not in self.private or not path.stat().st_mode & stat.S_IROTH


def test_the_promises_hold_through_an_archives_life(sync, tmp_path):
    Life.root = tmp_path
    run_state_machine_as_test(Life, settings=settings(max_examples=60, stateful_step_count=30))
