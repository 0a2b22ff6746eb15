import http.client
import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

from ccwb.estimators import auto
from ccwb.operations.job import job_to_review
from ccwb.pipeline.setup import make_setup
from ccwb.review.server import make_app
from ccwb.review.session import Session
from tests import scenes
from tests.archive.photos import jpeg, put, read, shoot
from tests.estimators.test_auto import ASTRONAUT, cast_of, raw_of
from tests.processes import wait_until
from tests.systems import native


class Client:
    def __init__(self, address):
        self.address = urlsplit(address)
        wait_until(lambda: not self.json("api/state")["busy"])

    def send(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.address.port)
        target = path if path.startswith("/") else self.address.path + path
        headers |= {"Content-Type": "application/json"}
        connection.request(
            "GET" if body is None else "POST", target, body and json.dumps(body), headers
        )
        response = connection.getresponse()
        return response.status, response.read()

    def json(self, path, body=None):
        status, data = self.send(path, body)
        assert status == 200, data
        return json.loads(data)

    def photos(self, query=""):
        numbers = ",".join(map(str, self.json(f"api/order?{query}")))
        photos = self.json(f"api/photos?numbers={numbers}")
        return {str(Path(photo["folder"], photo["name"])): photo for photo in photos}


def test_it_answers_only_its_own_page(review):
    shoot("in/a.jpg", 1)
    client = Client(review())
    assert client.address.hostname == "127.0.0.1"
    leave = {"decision": "leave", "numbers": [0]}
    for path in ("/", "/api/state", "/wrong/api/state", client.address.path[:-2] + "/api/state"):
        assert client.send(path)[0] == 403
    assert client.send("api/state", Host="photos.example")[0] == 403
    assert client.send("api/decide", leave, Origin="http://photos.example")[0] == 403
    assert not Path("out").exists()
    for path in (
        "static/server.py",
        "static/..%2Fserver.py",
        "pictures/1/large/before",
        "in/a.jpg",
    ):
        assert client.send(path)[0] in (400, 404)
    assert (
        client.send("api/decide", leave, Host="localhost:9000", Origin="http://localhost:9000")[0]
        == 200
    )


@pytest.mark.parametrize("has_run", [False, True])
def test_what_needs_a_person_comes_first(review, run, has_run):
    shoot("in/a/fine.jpg", 1, cast=False), shoot("in/b/cast.jpg", 2), put("in/z.jpg", b"junk")
    if has_run:
        run("correct", "in", "-o", "out", "--method", "gray-world")
    client = Client(review("--method", "gray-world"))
    photos = client.photos()
    assert list(photos) == ["z.jpg", native("b/cast.jpg"), native("a/fine.jpg")]
    assert client.json("api/state")["unwritten"] == (0 if has_run else 2)
    assert (
        list(client.photos(f"folder={b'a'.hex()}"))
        == list(client.photos("reason=balanced"))
        == [native("a/fine.jpg")]
    )
    client.json(
        "api/decide", {"decision": "accept", "numbers": [photos[native("b/cast.jpg")]["number"]]}
    )
    assert list(Client(review("--method", "gray-world")).photos())[-1] == native("b/cast.jpg")


@pytest.mark.parametrize(
    "options", [(), ("--mode", "mixed"), ("--preset", "keep-warmth", "--exposure", "0.5")]
)
def test_what_is_seen_is_what_is_written_also_by_a_later_model(review, run, monkeypatch, options):
    raw_of(ASTRONAUT[::2, ::2], scenes.WARM, "in/a.dng", pattern=None)
    Image.fromarray(cast_of(ASTRONAUT, 3200)).save("in/b.png")
    client = Client(review(*options))
    seen = {
        name: np.asarray(
            Image.open(io.BytesIO(client.send(f"pictures/{p['number']}/large/after")[1]))
        )
        for name, p in client.photos().items()
    }
    client.json("api/decide", {"decision": "accept", "numbers": [0, 1]})
    monkeypatch.delattr(auto, "raw"), monkeypatch.delattr("ccwb.estimators.auto.rendered.estimate")
    for name, preview in seen.items():
        output = run("correct", f"in/{name}", "-o", "out", *options).record["output"]
        written = scenes.read(output) / (257 if name == "a.dng" else 1)
        assert np.abs((written - preview).mean(axis=(0, 1))).max() < 1
        assert np.abs(written - preview).mean() < 3


def test_cron_runs_while_it_is_open_and_a_pin_from_the_shell_shows(review, run):
    shoot("in/a.jpg", 1)
    client = Client(review("--method", "gray-world"))
    run("pin", "in", "-o", "out", "--as-is")
    assert (run("correct", "in", "-o", "out").status, read("out")) == (0, read("in"))
    assert client.json("api/state")["groups"]["decided"] == 1


def test_with_no_path_it_takes_the_job_and_neither_prunes_nor_changes_it(review, run):
    for number, name in enumerate("abcd"):
        shoot(f"in/{name}.jpg", number)
    run("correct", "in", "-o", "out", "--method", "gray-world", "--warmth", 20, "--prune")
    run("pin", "in/a.jpg", "-o", "out", "--as-is")
    Path("in/a.jpg").rename("in/e.jpg"), Path("in/b.jpg").unlink()
    before, job = read("out"), Path("out/.ccwb/job.json").read_text()
    client = Client(review(paths=()))
    photos = client.photos()
    assert [name for name, photo in photos.items() if photo["pinned"]] == ["e.jpg"]
    client.json("api/decide", {"decision": "accept", "numbers": [photos["c.jpg"]["number"]]})
    client.json("api/write", {"all": True})
    wait_until(lambda: client.json("api/state")["writing"]["result"])
    assert read("out") == before | {"e.jpg": read("in")["e.jpg"]}
    assert Path("out/.ccwb/job.json").read_text() == job


def test_a_decision_from_an_earlier_ledger_is_accepted_as_it_was_written(review, run):
    shoot("in/a.jpg", 1), run("correct", "in", "-o", "out", "--method", "gray-world")
    with closing(sqlite3.connect("out/.ccwb/ledger.sqlite")) as ledger, ledger:
        ledger.execute("UPDATE files SET decision = ''")
    before = read("out")
    Client(review(paths=())).json("api/decide", {"decision": "accept", "numbers": [0]})
    assert (run("correct", "-o", "out").record["reason"], read("out")) == ("pinned", before)


@pytest.mark.parametrize("options", [(), ("--mode", "local")], ids=["diagonal", "local"])
def test_a_tile_has_the_pixels_that_are_written(review, run, options):
    large = np.asarray(Image.fromarray(cast_of(ASTRONAUT, 3200)).resize((1100, 700)))
    put("in/a.jpg", jpeg(large, orientation=6))
    raw_of(ASTRONAUT.repeat(2, axis=0).repeat(2, axis=1), scenes.WARM, "in/b.dng")
    run("correct", "in", "-o", "out", *(options or ("--method", "white-patch")))
    client = Client(review())
    written = np.rot90(scenes.read("out/a.jpg"), -1), scenes.read("out/b.dng.tif") / 257
    for number, whole in enumerate(written):
        size = client.json(f"api/photos/{number}/size")
        assert (size["height"], size["width"]) == whole.shape[:2]
        data = client.send(f"pictures/{number}/tile/after?column=1&row=1")[1]
        error = np.asarray(Image.open(io.BytesIO(data)), float) - whole[512:1024, 512:1024]
        assert np.abs(error.mean(axis=(0, 1))).max() < 1
        assert np.abs(error).mean() < 2.5


def test_what_has_changed_since_it_was_shown_is_not_accepted(review, run):
    shoot("in/a.jpg", 1), run("correct", "in", "-o", "out", "--method", "gray-world")
    client = Client(review())
    accept = {"decision": "accept", "numbers": [0], "key": client.photos()["a.jpg"]["key"]}
    shoot("in/a.jpg", 2)
    status, answer = client.send("api/decide", accept)
    assert (status, b"changed since it was shown" in answer) == (422, True)
    assert not Path("out/.ccwb/pins.jsonl").exists()


@pytest.mark.parametrize(
    ("options", "warned_of"),
    [
        (["--only-changed"], []),
        (["--mirror"], []),
        (["--force"], []),
        (["--lights", "lights.csv"], ["fine.jpg", "gray.png"]),
        (["--sidecar", "pp3"], []),
        (["--sidecar", "darktable"], []),
    ],
    ids=lambda value: " ".join(value),
)
def test_one_write_leaves_nothing_unwritten(review, options, warned_of):
    shoot("in/a.jpg", 1), shoot("in/fine.jpg", 2, cast=False), scenes.write("in/raw.dng")
    Image.linear_gradient("L").save("in/gray.png"), put("in/notes.txt", b"notes")
    put("lights.csv", b"path,cct\nin/a.jpg,4000\nin/raw.dng,4000\n")
    client = Client(review(*options, *["--method", "gray-world"] * ("--lights" not in options)))
    assert client.json("api/state")["unwritten"] > 0
    client.json("api/write", {"only_decided": False})
    wait_until(lambda: (now := client.json("api/state"))["writing"]["result"] and not now["busy"])
    state = client.json("api/state")
    assert (state["unwritten"], state["blocked"], state["unfinished"]) == (0, 0, False)
    assert [Path(path).name for _, path, _ in client.json("api/obstacles")] == warned_of


@pytest.mark.parametrize(
    "options",
    ["", "--only-changed", "--mirror", "--copy-skipped", "--convert png", "--light chart"],
)
def test_the_count_leaves_out_what_write_will_skip(review, run, options):
    shoot("in/a.jpg", 1), shoot("in/fine.jpg", 2, cast=False), shoot("in/left.jpg", 3)
    Image.linear_gradient("L").save("in/gray.png"), put("in/bad.jpg", b"junk")
    run("pin", "in/left.jpg", "-o", "out", "--as-is")
    options = options.split() + ["--method", "gray-world"] * ("chart" not in options)
    count = Client(review(*options)).json("api/state")["unwritten"]
    run("correct", "in", "-o", "out", *options)
    assert count == len(read("out"))


def test_a_review_that_ends_during_a_write_says_so(caplog):
    for number in range(3):
        shoot(f"in/{number}.jpg", number)
    session = Session(
        lambda: job_to_review(["in"], "out", {"method": "gray-world", "jobs": 1}, {}), "out"
    )
    session.start(), session.writer.start(only_decided=False), session.close()
    assert "the Write is unfinished: the review has ended" in caplog.text


def test_a_fault_of_the_server_is_logged_and_not_blamed_on_the_request(monkeypatch, caplog):
    session = Session(lambda: ([], make_setup({})), "out")
    client = make_app(session, "secret").test_client()
    wrong = client.get("/secret/api/photos?numbers=x")
    assert (wrong.status_code, wrong.json["error"]) == (400, "the request has no usable 'numbers'")
    assert caplog.messages == []
    monkeypatch.setattr(session.catalog, "numbers", lambda *arguments: {}["oops"])
    broken = client.get("/secret/api/order")
    assert broken.status_code == 500
    assert "a fault in ccwb (KeyError: 'oops')" in broken.json["error"]
    assert caplog.messages == [f"api/order failed: {broken.json['error']}"]
