import contextlib
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccwb.errors import UsageError
from ccwb.evaluation.known import read_truth
from ccwb.matrices.world import read_prior
from ccwb.options.presets import load_preset
from ccwb.spectra.fluorescence import read_donaldson
from ccwb.text.file_lists import read_names

TRUTH = "path,r,g,b\ncafé,0.5,1,0.25\n"
PRIOR = "name,weight\ncafé,0.5\nD65,1\n"
PRESET = 'description = "café"\nmethod = "gray-world"\n'
BANDS = range(380, 781, 40)
DONALDSON = "".join(
    ",".join(map(str, row)) + "\n"
    for row in [["", *BANDS], *([a, *(0.5 * (a == b) for b in BANDS)] for a in BANDS)]
)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
LAYOUTS = [
    lambda text: text,
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: "sep=;\n" + text.replace(",", ";"),
    lambda text: "Measured in May, by us\n\n" + text.replace("\n", "\n,,\n"),
    lambda text: text.replace(",", "\t").replace("path", "PATH").replace("weight", "Weight"),
]


def saved(text, encoding="utf-8"):
    # A name for each content, since priors are cached by their modification time.
    path = Path(f"{hash((text, encoding))}.txt")
    path.write_text(text, encoding, newline="\r\n")
    return str(path)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_input_as_windows_saves_it(encoding):
    Path("café").touch()
    for layout in LAYOUTS:
        (truth,) = read_truth(saved(layout(TRUTH), encoding))
        assert (truth.path, truth.light.tolist()) == ("café", [0.5, 1, 0.25])
        assert read_prior(saved(layout(PRIOR), encoding)).by_name == {"café": 0.5, "d65": 1}
        assert np.allclose(read_donaldson(saved(layout(DONALDSON), encoding)), np.eye(81) / 2)
    assert load_preset(saved(PRESET, encoding)).description == "café"
    assert list(read_names(io.BytesIO('"café"\r\n\r\n'.encode(encoding)))) == ["café"]


@pytest.mark.parametrize("typed", [r'"lamps\new.csv"', r'"lamps\\new.csv"', r"'lamps\new.csv'"])
def test_windows_paths_in_a_preset(typed):
    Path("lamps").mkdir()
    Path("lamps/new.csv").touch()
    preset = load_preset(saved(f'description = "a\\tb"\n[bayes]\nilluminants = {typed}\n'))
    assert preset.description == "a\tb"
    assert Path(preset.tables["bayes"]["illuminants"]) == Path("lamps/new.csv")


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_truth, TRUTH + 'b,"1,200",950,800\n', "line 3: '1,200' may have"),
        (read_truth, "path;r;g;b\na;1.200;950;800\n", "line 2: '1.200' may have"),
        (read_truth, TRUTH + ",1,1,1\n", "line 3: path is empty"),
        (read_prior, PRIOR + "d65,2\n", "line 4: 'd65' already"),
    ],
)
def test_ambiguity_is_refused(read, text, message):
    with pytest.raises(UsageError, match=message):
        read(saved(text))


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_truth, TRUTH),
        (read_prior, PRIOR),
        (load_preset, PRESET),
        (read_donaldson, DONALDSON),
        (lambda path: list(read_names(io.BytesIO(Path(path).read_bytes()))), "a\nb\n"),
    ],
    ids=["truth", "prior", "preset", "donaldson", "list"],
)
@given(
    st.sampled_from(ENCODINGS),
    st.floats(0, 1),
    st.sampled_from([0, 1, 10**6]),
    st.binary(max_size=3),
)
def test_damage_gives_only_usage_errors(read, text, encoding, place, removed, inserted):
    data = text.encode(encoding)
    start = int(place * len(data))
    Path("damaged.txt").write_bytes(data[:start] + inserted + data[start + removed :])
    with contextlib.suppress(UsageError):
        read("damaged.txt")


@pytest.mark.parametrize(
    ("words", "rows"),
    [
        (("estimate", "a.jpg", "--lights"), 200_001),
        (("build-matrix", "--camera", "nikon-5100", "--reflectances"), 500_000),
    ],
)
def test_a_file_past_its_limit_is_refused_by_that_limit(run, words, rows):
    Path("big.csv").write_text("path,cct\n" + "a.jpg,5000.0000\n" * rows)
    result = run(*words, "big.csv")
    assert (result.status, "big.csv" in result.err, "the limit of" in result.err) == (2, True, True)
