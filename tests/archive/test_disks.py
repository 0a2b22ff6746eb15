"""Disks and backups as they really are."""

import errno
import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

import ccwb
from ccwb.archive import lock
from tests.archive.photos import binned, put, read, shoot, swap
from tests.systems import IS_WINDOWS

TAGS = "user.xdg.tags"


@pytest.mark.parametrize("code", [errno.EOPNOTSUPP, errno.ENOSYS])
@pytest.mark.parametrize("calls", [("utime",), ("chmod", "chown"), ("utime", "chmod", "fsync")])
def test_a_share_that_cannot_set_times_or_modes(sync, cron, monkeypatch, code, calls):
    def refuse(*arguments, **keywords):
        raise OSError(code, os.strerror(code))

    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), os.chmod("in/a.jpg", 0o600), sync(output="usual")
    for call in calls:
        monkeypatch.setattr(os, call, refuse, raising=False)  # Windows has no chown
    result = cron()
    assert (result.status, result.err.count("\n"), "cannot set" in result.err) == (0, 1, True)
    assert (read("out"), set(sync().actions.values())) == (read("usual"), {"up-to-date"})
    assert cron("--warmth", 9).err == ""


def test_extended_attributes_are_carried_over_and_kept_in_step(attributes, sync):
    shoot("in/a.jpg", 1), put("in/b.mov", b"video")
    for name in ("a.jpg", "b.mov"):
        os.setxattr(f"in/{name}", TAGS, b"red")
    sync("--mirror")
    outputs = ["out/a.jpg", "out/b.mov", ccwb.correct("in/a.jpg", "api").output]
    assert [os.getxattr(path, TAGS) for path in outputs] == [b"red"] * 3
    os.setxattr("out/a.jpg", "user.mine", b"1"), os.rename("in/a.jpg", "in/c.jpg"), sync()
    os.removexattr("in/c.jpg", TAGS), os.setxattr("in/c.jpg", "user.baloo.rating", b"8")
    assert sync().actions == {"c.jpg": "up-to-date"}
    assert sorted(os.listxattr("out/c.jpg")) == ["user.baloo.rating", "user.mine"]


def restored_after(*steps):
    shutil.copytree("out/.ccwb", "backup")
    for step in steps:
        step()
    shutil.rmtree("out/.ccwb"), os.rename("backup", "out/.ccwb")


def test_an_older_ledger_adopts_what_ccwb_would_write(no_attributes, sync, cron):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), shoot("in/c.jpg", 3), sync()
    restored_after(
        lambda: (shoot("in/a.jpg", 1, title="new"), swap("in/b.jpg", "in/c.jpg")),
        lambda: sync("--warmth", 30),
    )
    before = read("out")
    assert (cron("--warmth", 30).err, read("out")) == ("", before)
    assert set(sync().actions.values()) == {"corrected"}


def test_an_older_ledger_knows_outputs_of_other_options_by_their_mark(attributes, sync, run):
    shoot("in/a.jpg", 1), shoot("in/b.jpg", 2), sync()
    first = read("out")
    restored_after(lambda: sync("--warmth", 30))
    put("out/b.jpg", b"retouched")
    assert run("status", "-o", "out").record["output"] == "out/b.jpg"
    assert sync().actions == {"a.jpg": "corrected", "b.jpg": None}
    assert (read("out"), binned()) == (first | {"b.jpg": b"retouched"}, {})


@pytest.mark.parametrize("made_in", ["out", "another folder"])
def test_an_output_that_a_person_puts_in_place_is_theirs_despite_its_mark(
    attributes, sync, made_in
):
    shoot("in/a.jpg", 1), sync("--warmth", 30, output=made_in)
    os.rename(f"{made_in}/a.jpg", "chosen.jpg"), sync(), os.rename("chosen.jpg", "out/a.jpg")
    assert sync().record["reason"] == "edited"


NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
int flock(int file, int operation) { errno = CODE; return -1; }
#define REFUSING(name) int refusing_##name(int file, int command, void *argument) __asm__(#name); \\
    int refusing_##name(int file, int command, void *argument) { \\
        if (command >= F_GETLK && command <= F_SETLKW) return flock(file, 0); \\
        return ((int (*)(int, int, void *))dlsym(RTLD_NEXT, #name))(file, command, argument); }
REFUSING(fcntl) REFUSING(fcntl64)
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD")
@pytest.mark.parametrize("code", ["ENOLCK", "ENOSYS"])
def test_a_share_without_locks(code):
    build = ["cc", "-shared", "-fPIC", f"-DCODE={code}", "-x", "c", "-", "-o", "shim.so", "-ldl"]
    subprocess.run(build, input=NO_LOCKS.encode(), check=True)

    def ccwb_without_locks(*words):
        variables = os.environ | {"LD_PRELOAD": os.path.abspath("shim.so")}
        command = [sys.executable, "-m", "ccwb", *words, "-o", "out"]
        done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=60)
        return done.returncode, done.stdout + done.stderr

    shoot("in/a.jpg", 1)
    assert ccwb_without_locks("correct", "in", "--series", "same", "--method", "gray-world")[0] == 0
    assert ccwb_without_locks("pin", "in/a.jpg", "--as-is")[0] == 0
    assert "Files in the ledger: 1" in ccwb_without_locks("status")[1]
    assert os.path.getsize("out/.ccwb/studies.sqlite")


@pytest.mark.skipif(IS_WINDOWS, reason="Windows cannot ask whether a process lives")
@pytest.mark.parametrize(
    ("host", "is_alive", "age", "status"),
    [("", True, 0, 75), ("", False, 0, 0), ("other", False, 0, 75), ("other", True, 3600, 0)],
)
def test_without_locks_only_a_living_run_keeps_others_out(
    sync, monkeypatch, host, is_alive, age, status
):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(lock, "_lock", refuse), shoot("in/a.jpg", 1), sync()
    with lock.locked("out/.ccwb/lock", "out"):
        assert sync().status == 75
    with subprocess.Popen([sys.executable, "-c", ""]) as dead:
        process = os.getpid() if is_alive else dead.pid
    signature = f"{host or socket.gethostname()}\n{process}\n{time.time() - age}"
    put("out/.ccwb/lock.holder", signature.encode())
    assert sync().status == status


def test_a_tag_on_an_output_stays_with_its_photograph_until_the_input_changes_it(attributes, sync):
    shoot("in/a.jpg", 1), os.setxattr("in/a.jpg", TAGS, b"red"), sync()
    os.setxattr("out/a.jpg", TAGS, b"mine"), os.setxattr("out/a.jpg", "user.note", b"print it")
    shoot("in/a.jpg", 1, title="Holiday"), sync("--warmth", 30), sync("--force")
    assert [os.getxattr("out/a.jpg", name) for name in (TAGS, "user.note")] == [
        b"mine",
        b"print it",
    ]
    os.setxattr("in/a.jpg", TAGS, b"blue"), sync("--warmth", 9)
    assert os.getxattr("out/a.jpg", TAGS) == b"blue"
    shoot("in/a.jpg", 2), sync()
    assert "user.note" not in os.listxattr("out/a.jpg")
