"""Tests the faults that the fuzzer and oddly saved files have found, and the fuzzer itself."""

import shutil
from pathlib import Path
from random import Random

import numpy as np
import pytest

from tests.fuzz import fuzzer
from tests.fuzz.targets import TARGETS, Target, files, write_referenced_files
from tests.support.paths import FIXTURES
from tests.support.skipping import require
from treadle import TreadleError
from treadle.engine.control.presets import Presets
from treadle.engine.files.text import read_text
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.learned.onnx_runner import Network
from treadle.studio.voices.analysis import UnusableRecordingError
from treadle.studio.voices.utau import marked_mora_of, read_entries


@pytest.fixture
def path(tmp_path):
    """Returns the path for a fuzzed file, in a folder with the files that it may refer to."""
    write_referenced_files(tmp_path)
    return tmp_path / fuzzer.INPUT


@pytest.mark.parametrize(
    ("reader", "old", "new", "message"),
    [
        ("presets", "74", "0x" + "f" * 5000, "line 10: a number has over 500 digits"),
        ("scene", "sound-1", "a" * 300, "line 7: there is no file"),
    ],
    ids=["a number that Python cannot print", "too long a file name"],
)
def test_text(path, reader, old, new, message):
    path.write_text((FIXTURES / f"{reader}-1.toml").read_text().replace(old, new))
    with pytest.raises(TreadleError, match=message):
        TARGETS[reader].use(path)


@pytest.mark.parametrize(
    ("reader", "name", "value", "message"),
    [
        ("corpus", "0_contact_gains", -3e38, "is damaged"),
        ("corpus", "0_air_descriptors", -3e38, "is damaged"),
        ("generator", "mean", 1e6, "gives no human head"),
    ],
)
def test_finite_numbers_that_would_overflow(path, reader, name, value, message):
    with np.load(next(FIXTURES.glob(f"{reader}-1.*"))) as stored, path.open("wb") as file:
        np.savez(file, **{**stored, name: np.full_like(stored[name], value)})
    with pytest.raises(TreadleError, match=f"{path.name} {message}"):
        TARGETS[reader].use(path)


def test_a_damaged_graph_prints_nothing(capfd):
    graph = LearnedModel.load(FIXTURES / "learned-1.model", "fixture").graphs["triple"]
    with pytest.raises(TreadleError, match="cannot be used"):
        Network(graph.replace(b"\n\x01x", b"\n\x01\xff", 1))
    assert capfd.readouterr().out == ""


def test_presets_that_were_spoilt_meanwhile_are_not_saved_over(path):
    presets = Presets(Path(shutil.copy(FIXTURES / "presets-1.toml", path)))
    path.write_text("preset = 3\n")
    with pytest.raises(TreadleError, match="line 1: begin each preset"):
        presets.save("new", {}, None)
    assert path.read_text() == "preset = 3\n"


def test_a_stray_byte_is_named_and_a_guessed_code_page_is_mentioned(path, caplog):
    path.write_bytes("# Répétition générale\n# ".encode() + b"\xe9\n")
    with pytest.raises(TreadleError, match="line 2: the byte 0xE9"):
        read_text(path)
    path.write_bytes("# Répétition générale\n".encode("cp1252"))
    assert read_text(path).startswith("# Répétition")
    assert "input.toml is not in UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("line", "message"),
    [("a" * 300 + "=あ,0,0,0,0", "not exist"), ("a.raw=あ,0,0,0,0", "not audio")],
)
def test_an_oto_line_with_an_odd_recording(path, line, message):
    path.with_name("a.raw").write_bytes(bytes(100))
    path.write_text(line, "utf-8")
    with pytest.raises(UnusableRecordingError, match=message):
        marked_mora_of(*read_entries(path, []))


@pytest.mark.parametrize("reader", TARGETS)
def test_the_fuzzer_s_example_loads_and_its_first_changes_do_no_harm(path, reader):
    if reader == "oto":
        require("pyworld")
    target = TARGETS[reader]
    examples = target.examples()[:1]
    assert fuzzer.loads(target, examples[0], path)
    for seed in range(3):
        fuzzer.loads(target, fuzzer.mutant(target, examples, Random(seed)), path)


def test_every_pattern_of_examples_still_finds_files():
    assert all(target.examples() for target in TARGETS.values())
    with pytest.raises(FileNotFoundError, match="plugins/moved"):
        files("tests/fixtures/ground-*", "plugins/moved/*")()


def test_the_fuzzer_keeps_a_fault(tmp_path, monkeypatch):
    careless = Target(lambda path: int(path.read_bytes()), lambda: [b"1"])
    monkeypatch.setitem(TARGETS, "careless", careless)
    assert fuzzer.fuzz("careless", 0, 0.05, tmp_path)["faults"]
    with pytest.raises(ValueError, match=r"literal|limit"):
        careless.use(next(tmp_path.glob("careless-*")))
