"""The commands in the README, the docs and `--help` run as they stand."""

import os
import plistlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ccwb.cli import cli
from examples.demo import make_samples
from tests.pipeline.test_chart import on_a_table, saved

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))
NOTES = [*ROOT.glob("benchmarks/**/*.md"), *ROOT.glob("calibration/*.md")]
# CI sets up by itself, and a review waits for a person: tests/review drives that.
SETS_UP = re.compile(r"^(make|pip|pipx|ccwb review) .*\n", re.MULTILINE)


def commands_in(text):
    blocks = [SETS_UP.sub("", block) for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL)]
    cells = re.findall(r"^\| [^`|]+ \| `(ccwb [^`]+)` \|", text, re.MULTILINE)
    return "\n".join(blocks + cells)


@pytest.fixture
def photos():
    made = make_samples(Path("photos"))
    light = ",".join(map(str, made["coffee.dng"].light))
    Path("truth.csv").write_text(f"path,r,g,b\nphotos/coffee.dng,{light}\n")
    os.mkdir("raws")
    for name in ("IMG_0001.CR2", "raws/IMG_0002.CR2"):
        shutil.copy("photos/coffee.dng", name)
    saved("card.dng", on_a_table())


def run_in_bash(commands):
    # The bash that Windows itself has starts a Linux, which does not see this Python.
    bash = shutil.which("bash")
    if not bash or {"system32", "windowsapps"} & set(Path(bash.lower()).parts):
        pytest.skip("needs bash")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "CCWB_JOBS": "1"}
    done = subprocess.run([bash, "-exc", commands], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-1500:]


@pytest.mark.parametrize(
    "page", [p for p in DOCS if commands_in(p.read_text("utf-8")).strip()], ids=lambda p: p.name
)
def test_a_pages_commands_run(photos, page):
    run_in_bash(commands_in(page.read_text("utf-8")))


def test_the_readmes_commands_give_what_it_says(photos):
    for name in ("cast.jpg", "rooms/a.jpg", "wedding/a.jpg", "wedding/b.jpg", "slides/a.jpg"):
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copy("photos/astronaut.jpg", name)
    *commands, cron = commands_in(README.read_text("utf-8")).strip().splitlines()
    run_in_bash("\n".join([*commands, f"{cron} > said 2>&1"]))

    cast = Path("cast.jpg").read_bytes()
    for name in ("fixed", "balanced/astronaut", "listing/a", "album/a", "restored/a"):
        assert Path(f"{name}.jpg").read_bytes() != cast, name
    assert Path("balanced/rocket.jpg").read_bytes() == Path("photos/rocket.jpg").read_bytes()
    assert Path("jpegs/IMG_0002.CR2.jpg").read_bytes().startswith(b"\xff\xd8")
    assert Path("said").read_text() == ""


def test_the_python_example_runs(photos, capsys):
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL
    )
    exec(code, {})
    assert Path("balanced/astronaut.jpg").exists()
    assert Path("coffee.jpg").read_bytes().startswith(b"\xff\xd8")


def test_the_launchd_agent_repeats_the_job(photos, run):
    page = (ROOT / "docs/scheduling.md").read_text("utf-8")
    (text,) = re.findall(r"```xml\n(.*?)```", page, re.DOTALL)
    words = plistlib.loads(text.encode())["ProgramArguments"][1:]
    words[words.index("-o") + 1] = "balanced"
    run("correct", "raws", "-o", "balanced")
    (output := Path("balanced/IMG_0002.CR2.tif")).unlink()
    assert run(*words).status == 0
    assert output.exists()


@pytest.mark.parametrize("command", ["", *(name for name in cli.commands if name != "review")])
def test_every_help_has_examples_that_run(photos, run, command):
    examples = run(*command.split(), "--help").out.split("Examples:")[1].split("\n\n")[0]
    for example in examples.strip().splitlines():
        result = run(*example.split(">")[0].split()[1:])
        assert result.status == 0, (example, result.err)


def anchors_in(page):
    """Return the anchors that GitHub gives a page's headings."""
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *DOCS, *NOTES], ids=lambda p: str(p.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        assert (target := page.parent / name if name else page).exists(), name
        assert not anchor or anchor in anchors_in(target), f"{name}#{anchor}"


def test_the_readme_links_to_every_page():
    text = README.read_text("utf-8")
    assert [page.name for page in DOCS if f"(docs/{page.name})" not in text] == []


def test_the_pages_that_the_code_names_exist():
    named = {name for text in source_texts() for name in re.findall(r"docs/([\w-]+\.md)", text)}
    assert named
    assert named <= {page.name for page in DOCS}


def test_the_messages_that_are_explained_are_ccwbs():
    table = (ROOT / "docs/troubleshooting.md").read_text("utf-8").split("## Messages")[1]
    messages, source = re.findall(r"^\| `([^`]+)`", table, re.MULTILINE), "".join(source_texts())
    assert messages
    assert [part for each in messages for part in each.split(" … ") if part not in source] == []


def source_texts():
    return [path.read_text("utf-8") for path in ROOT.glob("ccwb/**/*.py")]


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("corr", "plain,correct"),
        ("estimate --method gray-w", "plain,gray-world"),
        ("correct --preset arc", "plain,archive"),
        ("correct --matrix m", "file,m"),
    ],
)
def test_completion(run, words, offered):
    variables = {"COMP_WORDS": f"cli {words}", "COMP_CWORD": str(len(words.split()))}
    assert run(_CLI_COMPLETE="bash_complete", **variables).out.split() == [offered]
