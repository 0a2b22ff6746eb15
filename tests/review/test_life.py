"""Play a review's life, and hold the page's count against a real Write after every step."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from ccwb.archive.folder import EARLIER
from ccwb.batch import spread
from ccwb.batch.workers import InProcess
from ccwb.operations.job import job_to_review
from ccwb.review.server import make_app
from ccwb.review.session import Session
from examples import casts
from tests import scenes
from tests.archive.photos import read, shoot
from tests.processes import wait_until

METHOD = "--method", "gray-world"
PHOTOS, TABS = st.integers(0, 2), st.sampled_from(["first", "second"])
KELVINS = st.sampled_from([None, 4000, 4000, 5000])  # None takes the pin off


class Life(RuleBasedStateMachine):
    """Three photographs, with a model of whose decision each has: its kelvin, and a token."""

    sidecar, suffix = None, ".jpg"

    def __init__(self):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=self.root))
        self.names = [f"{name}{self.suffix}" for name in "abc"]
        self.decisions, self.histories = [None] * 3, {"first": [], "second": []}
        self.session = None

    @initialize(has_run=st.booleans())
    def start(self, has_run):
        for number, name in enumerate(self.names):
            self.shoot(f"in/{name}", number)
        os.makedirs("out/.ccwb")
        if has_run:
            self.cron()
        self.session = Session(self.find_job, "out")
        self.client = make_app(self.session, "secret").test_client()
        self.session.start()

    def teardown(self):
        if self.session:
            self.session.close()

    def find_job(self):
        paths, setup = job_to_review(["in"], "out", {"method": METHOD[1], "jobs": 1}, {})
        return paths, setup.with_options(sidecar=self.sidecar)

    def ask(self, path, body=None, tab="first"):
        method = "GET" if body is None else "POST"
        answer = self.client.open(
            f"/secret/api/{path}", method=method, json=body, headers={"X-Page": tab}
        )
        assert answer.status_code == 200, answer.json
        return answer.json

    def state(self):
        self.ask("look-again")
        wait_until(lambda: not self.ask("state")["busy"])
        return self.ask("state")

    def cards(self):
        numbers = ",".join(map(str, self.ask("order")))
        return {card["name"]: card for card in self.ask(f"photos?numbers={numbers}")}

    def shoot(self, path, number):
        shoot(path, number)

    def output_of(self, photo):
        return Path("out", self.names[photo])

    def on_the_disk(self):
        return {name: data for name, data in read("out").items() if EARLIER not in name}

    def trial_write(self):
        """Return how many files a Write does and how many it cannot, and leave no trace."""
        shutil.rmtree("trial", ignore_errors=True), shutil.copytree("out", "trial")
        records = self.run("correct", "in", "-o", "trial", *METHOD).records
        done = [record for record in records if record["action"] not in (None, "up-to-date")]
        return len(done), sum(record["action"] is None for record in records)

    @rule(tab=TABS, photo=PHOTOS, kelvin=KELVINS)
    def decide(self, tab, photo, kelvin):
        number = self.cards()[self.names[photo]]["number"]
        asked = {"decision": "adjust" if kelvin else "clear", "kelvin": kelvin}
        self.ask("decide", asked | {"numbers": [number]}, tab)
        old, new = self.decisions[photo], kelvin and (kelvin, object())
        self.decisions[photo] = new
        self.histories[tab] += [(photo, old, new)] * bool(old or new)

    @rule(tab=TABS)
    def undo(self, tab):
        told, history = self.ask("undo", {}, tab), self.histories[tab]
        undone = left = 0
        if history:
            photo, old, new = history.pop()
            undone, left = self.decisions[photo] == new, self.decisions[photo] != new
            self.decisions[photo] = old if undone else self.decisions[photo]
        assert (len(told["numbers"]), len(told["left"])) == (undone, left)

    @rule(photo=PHOTOS, kelvin=KELVINS)
    def pin(self, photo, kelvin):
        how = ("--light", f"{kelvin}K") if kelvin else ("--clear",)
        assert self.run("pin", f"in/{self.names[photo]}", "-o", "out", *how).status == 0
        self.decisions[photo] = kelvin and (kelvin, object())

    @rule(photo=PHOTOS, stem=st.sampled_from("abcde"))
    def rename(self, photo, stem):
        """A sidecar goes along."""
        if stem + self.suffix not in self.names:
            for path in list(Path("in").glob(f"{self.names[photo][0]}.*")):
                path.rename(path.with_name(stem + path.name[1:]))
            self.names[photo] = stem + self.suffix

    @rule(photo=PHOTOS, deletes=st.booleans())
    def spoil_output(self, photo, deletes):
        if (path := self.output_of(photo)).exists():
            path.unlink() if deletes else self.edit(path)

    def edit(self, path):
        path.write_bytes(path.read_bytes() + b"retouched")

    @rule()
    def cron(self):
        self.run("correct", "in", "-o", "out", *METHOD)

    @rule(only_decided=st.booleans())
    def write(self, only_decided):
        forecast, before = self.ask("forecast"), self.on_the_disk()
        self.ask("write", {"only_decided": only_decided})
        wait_until(lambda: self.ask("state")["writing"]["result"])
        changed = [name for name, data in self.on_the_disk().items() if before.get(name) != data]
        assert len(changed) <= forecast["unwritten"]
        left = forecast["unwritten"] - forecast["decided"] if only_decided else 0
        assert self.state()["unwritten"] <= left

    @invariant()
    def the_page_tells_the_truth(self):
        state, cards = self.state(), self.cards()
        assert (state["unwritten"], state["blocked"] + state["warnings"]) == self.trial_write()
        assert sorted(cards) == sorted(self.names)
        for name, decision in zip(self.names, self.decisions, strict=True):
            words = cards[name]["words"]
            assert words.startswith(f"pinned: {decision[0]} K") if decision else "pin" not in words


class LifeWithSidecars(Life):
    sidecar, suffix = "xmp", ".nef"

    def shoot(self, path, number):
        scenes.write("in/new.dng", casts.camera_light(3000 + 200 * number)).rename(path)

    def output_of(self, photo):
        return Path("in", self.names[photo]).with_suffix(".xmp")

    def on_the_disk(self):
        return read("in")

    def edit(self, path):
        path.write_text(path.read_text().replace('Temperature="', 'Temperature="1'))

    def estimate(self):
        return self.run("estimate", "in", "--sidecar", "xmp", "--pins", "out", *METHOD).records

    def trial_write(self):
        before, times = read("in"), {path: path.stat() for path in Path("in").glob("*.xmp")}
        refused = sum(record["status"] != "ok" for record in self.estimate())
        changed = [name for name, data in read("in").items() if before.get(name) != data]
        for path in (Path("in", name) for name in changed):
            path.unlink()
            if info := times.get(path):
                path.write_bytes(before[path.name])
                os.utime(path, ns=(info.st_atime_ns, info.st_mtime_ns))
        return len(changed), refused

    @rule()
    def cron(self):
        self.estimate()


@pytest.mark.parametrize(("life", "examples"), [(Life, 12), (LifeWithSidecars, 5)])
def test_the_count_of_unwritten_files_is_what_a_write_does(
    run, tmp_path, monkeypatch, life, examples
):
    monkeypatch.setattr(spread, "WorkerPool", lambda *arguments: InProcess())
    # A plan that nothing asked for would meet a trial's sidecars.
    monkeypatch.setattr("ccwb.review.survey._LEAST_REST", 1e6)
    life.root, life.run = tmp_path, staticmethod(run)
    run_state_machine_as_test(
        life,
        settings=settings(max_examples=examples, stateful_step_count=20, phases=[Phase.generate]),
    )
