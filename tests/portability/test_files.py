"""Locks, renames and folders as Windows has them."""

import errno
import os
import shutil
import sqlite3
import stat
import sys
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from ccwb import atomic
from ccwb.archive import database, entry, lock
from ccwb.archive.entry import Entry
from ccwb.archive.ledger import Ledger
from ccwb.batch.discovery import find_inputs
from ccwb.errors import Busy
from ccwb.options.groups import FileOptions
from tests.archive.photos import put, read, shoot
from tests.systems import IS_WINDOWS


def test_a_waiting_lock_gets_its_turn_only_when_the_holder_is_done():
    events = []

    def wait():
        with lock.locked("lock", "out", wait=True):
            events.append("second")

    with lock.locked("lock", "out"):
        (waiter := threading.Thread(target=wait)).start()
        time.sleep(11 if IS_WINDOWS else 0.2)  # Windows' own way of waiting ends after ten seconds
        events.append("first")
    waiter.join()
    assert events == ["first", "second"]


def test_a_lock_on_windows_is_tried_until_it_is_free(pretend, monkeypatch):
    calls = []

    def locking(descriptor, mode, size):
        calls.append(mode)
        if len(calls) < 50:
            raise OSError(errno.EACCES, "Permission denied")

    pretend("win32", lock), monkeypatch.setattr(lock, "_RETRY_SECONDS", 0)
    msvcrt = SimpleNamespace(locking=locking, LK_NBLCK="try", LK_UNLCK="free")
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    with pytest.raises(Busy), lock.locked("lock", "out"):
        pass
    with lock.locked("lock", "out", wait=True):
        assert calls == ["try"] * 50
    assert calls[50:] == ["free"]


@pytest.fixture
def open_files(pretend, monkeypatch):
    """Give renames the rules of Windows. Elsewhere, the list holds the files that count as open."""
    files, replace = [], os.replace

    def replace_as_windows(source, target):
        is_open = any(file.name == target and not file.closed for file in files)
        if is_open or (os.path.exists(target) and is_read_only(target)):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    if not IS_WINDOWS:
        pretend("win32", atomic), monkeypatch.setattr(os, "replace", replace_as_windows)
    return files


def is_read_only(path):
    return not os.stat(path).st_mode & stat.S_IWRITE


def write_anew(path):
    with atomic.atomic_write(path, keeps_mode=True) as file:
        file.write(b"new")


def test_a_file_that_is_open_for_a_moment_is_replaced(open_files):
    put("d/a", b"old")
    with open("d/a") as scanner:
        open_files.append(scanner), threading.Timer(0.2, scanner.close).start()
        write_anew("d/a")
    assert read("d") == {"a": b"new"}


def test_a_read_only_file_is_replaced(open_files):
    put("d/a", b"old"), os.chmod("d/a", stat.S_IREAD), write_anew("d/a")
    assert (read("d"), is_read_only("d/a")) == ({"a": b"new"}, True)


def test_a_file_that_stays_open_is_left_as_it_was(open_files, monkeypatch):
    monkeypatch.setattr(atomic, "_RETRY_SECONDS", (0, 0))
    put("d/a", b"old"), os.chmod("d/a", stat.S_IREAD)
    with open("d/a") as editor, pytest.raises(PermissionError):
        open_files.append(editor), write_anew("d/a")
    assert (read("d"), is_read_only("d/a")) == ({"a": b"old"}, True)


def test_a_hard_link_to_a_read_only_input_keeps_its_mark(open_files, monkeypatch):
    monkeypatch.setattr(atomic, "_RETRY_SECONDS", (0, 0))
    put("input", b"old"), os.link("input", "output"), os.chmod("input", stat.S_IREAD)
    with suppress(PermissionError):  # Windows refuses, and Wine does not
        write_anew("output")
    assert is_read_only("input")


def test_a_drive_without_file_numbers_is_walked_to_the_bottom(monkeypatch):
    shoot("in/a/b/c.jpg", 1), shoot("in/out/d.jpg", 2)
    real_stat = os.stat

    def numberless(*arguments, **keywords):
        mode, _, *rest = real_stat(*arguments, **keywords)
        return os.stat_result([mode, 0, *rest])

    monkeypatch.setattr(os, "stat", numberless)
    found = find_inputs(["in"], FileOptions(), "in/out")
    assert [Path(item.path).as_posix() for item in found] == ["in/a/b/c.jpg"]


def test_files_of_one_creation_time_are_told_apart_on_windows(pretend):
    pretend("win32", entry)
    first, second = (SimpleNamespace(st_ctime_ns=10**18, st_ino=number) for number in (7, 8))
    assert entry.ctime_of(first) != entry.ctime_of(second)


def test_the_ledger_stores_slashes_and_finds_every_name_with_backslashes(monkeypatch):
    monkeypatch.setattr(database, "SEPARATOR", b"\\")
    # A backslash sorts after digits and capitals, and a slash before them.
    names = [rb"a\%d" % n for n in range(150)] + [b"a%d" % n for n in range(150)]
    with closing(Ledger("ledger")) as ledger:
        ledger.put_ahead([Entry(name, b"C:\\in\\" + name, action="copied") for name in names])
        for order in (names, sorted(names), names[::-1]):
            assert [ledger.get(name).source[6:] for name in order] == order
            assert [ledger.plain_row(name)[0] for name in order] == order
    with closing(sqlite3.connect("ledger")) as stored:
        first = stored.execute("SELECT name, source FROM files").fetchone()
    assert first == (b"a/0", b"C:/in/a/0")


def test_a_ledger_that_the_second_release_wrote_on_windows_keeps_its_entries(monkeypatch):
    shutil.copy(Path(__file__).parents[1] / "released/stored_second/out/.ccwb/ledger.sqlite", "old")
    with closing(sqlite3.connect("old")) as stored, stored:
        stored.create_function("below", 1, lambda name: (b"day/" + name).replace(b"/", b"\\"))
        stored.execute("UPDATE files SET name = below(name), claim = below(claim)")
        stored.execute("UPDATE kept SET name = below(name), was = below(was)")
        names = [name for (name,) in stored.execute("SELECT name FROM files")]
    monkeypatch.setattr(database, "SEPARATOR", b"\\")
    with closing(Ledger("old")) as ledger:
        assert [ledger.get(name).name for name in names] == names
    with closing(sqlite3.connect("old")) as stored:
        assert stored.execute("SELECT * FROM kept").fetchone()[:3] == (
            b"day/card.earlier-1254e4c4.jpg",
            b"day/card.jpg",
            b"day/card.jpg",
        )
