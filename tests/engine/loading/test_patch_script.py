from pathlib import Path
from typing import Literal

import pytest

from benchmarks.shared.signals import rms_db
from treadle import TreadleError, render
from treadle.plugins import Noise

PATCH = """# Bruit léger
from treadle.plugins import Noise

def build(patch, level_db=-30.0):
    patch.headphones(Noise(level_db=level_db))
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_users_file_in_any_encoding(tmp_path, encoding):
    (tmp_path / "mine.py").write_bytes(PATCH.replace("\n", "\r\n").encode(encoding))
    result = render(tmp_path / "mine.py", settings={"level_db": "-40"}, seconds=1)
    assert rms_db(result.headphones) == pytest.approx(-40, abs=0.1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (PATCH + "    1 / 0\n", r"line 6: ZeroDivisionError: .*\n    1 / 0"),
        (PATCH + "    Noise(level=1)\n", r"line 6: unknown parameter.*\n    Noise\(level=1\)"),
        (PATCH + "def broken(:\n", r"line 6: SyntaxError.*\n    def broken\(:"),
        ("import nowhere_at_all\n", "line 1: ModuleNotFoundError"),
        (PATCH + "    raise SystemExit(3)\n", "line 6: SystemExit"),
        ("x = 1\n", "has no build function"),
        ("def build():\n    pass\n", "takes 0 positional"),
        ("def build(patch, size):\n    pass\n", "needs the setting size"),
    ],
)
def test_an_error_shows_its_line(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source, "utf-8")
    with pytest.raises(TreadleError, match=message):
        render(tmp_path / "mine.py")


def test_settings_take_their_declared_types():
    got = []

    def build(
        patch,
        count: int = 1,
        size=1.5,
        on: bool | None = None,
        off=True,
        file: Path | None = None,
        kind: Literal["a", "b"] = "a",
        name: str = "",
    ):
        got.extend([count, size, on, off, file, kind, name])

    texts = {"count": "3", "size": "2", "on": "True", "off": "no", "file": "x", "kind": "b"}
    render(build, settings={**texts, "name": "007"}, seconds=0.01)
    assert got == [3, 2.0, True, False, Path("x"), "b", "007"]
    for settings, message in [
        ({"count": "2.5"}, "whole number"),
        ({"on": "maybe"}, "true or false"),
        ({"kind": "c"}, "Known: a, b"),
        ({"cuont": "2"}, "Did you mean 'count'"),
    ]:
        with pytest.raises(TreadleError, match=message):
            render(build, settings=settings)


def test_text_is_not_passed_off_as_a_list():
    def build(patch, pitches_hz: list[float] | None = None, decays_s=(1, 2)):
        pass

    for name in ("pitches_hz", "decays_s"):
        with pytest.raises(TreadleError, match=f"{name} takes several values"):
            render(build, settings={name: "12"})


def test_a_patch_that_connects_nothing_is_told_so():
    (message,) = render(lambda patch: Noise(), seconds=0.01).status.messages
    assert "patch.headphones(" in message
    assert not render(lambda patch: patch.add(Noise()), seconds=0.01).status.messages


def test_a_missing_channel_names_its_node_once():
    with pytest.raises(TreadleError, match=r"^mics has no channel 5: it has 4"):
        render(lambda patch: patch.mics(4)[5])


def test_a_setting_may_begin_at_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    given = []

    def build(patch, file=""):
        given.append(file)
        patch.headphones(Noise())

    render(build, settings={"file": "~/snow.toml"}, seconds=0.01)
    assert set(given) == {str(tmp_path / "snow.toml")}


@pytest.mark.parametrize(("patch", "setting"), [("sing", "lyrics"), ("binaural", "hrtf")])
def test_an_empty_file_name_is_called_empty(patch, setting):
    with pytest.raises(TreadleError, match=f"{setting} is empty"):
        render(patch, settings={setting: ""}, seconds=0.01)
