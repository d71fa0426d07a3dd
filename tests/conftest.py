"""Holds the fixtures that every test may use, and divides the tests among the workers."""

import os
import zlib

import pytest

from benchmarks.shared.live.jack_server import JackServer, jack_is_installed
from benchmarks.shared.recordings import data_folder
from tests.support.skipping import skip_without
from treadle.engine.native import usable_simd_paths

pytest_plugins = ["tests.support.skipping"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Groups the tests for the workers, and marks those that read the real recordings.

    JACK clients of one name can collide even on different servers, so one worker runs all the
    live tests. Another has the browser. The rest stay with their file and its slow fixtures.
    """
    for item in items:
        shared = [name for name in ("jack_server", "browser") if name in item.fixturenames]
        group = shared[0] if shared else f"{item.path.parent.name}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
        if "real_data" in item.fixturenames:
            item.add_marker(pytest.mark.real_data)


@pytest.fixture
def real_data():
    """Returns the folder of real recordings that TREADLE_DATA names, or skips the test."""
    folder = data_folder()
    if folder is None:
        pytest.skip("needs real recordings: set TREADLE_DATA as docs/evaluation/README.md says")
    assert (folder / "walking").is_dir(), f"TREADLE_DATA={folder} has no walking/"
    return folder


@pytest.fixture(params=usable_simd_paths())
def simd(request, monkeypatch):
    """Runs the test once for each SIMD path that this processor has, and returns its name."""
    monkeypatch.setenv("TREADLE_SIMD", request.param)
    return request.param


@pytest.fixture(autouse=True)
def no_real_jack_server(monkeypatch, tmp_path, tmp_path_factory):
    """Keeps every test away from the JACK server, calibration and settings of whoever runs it."""
    # The same name on every run, since JACK has few slots and reuses one only by name.
    runner = os.fsencode(__file__ + os.environ.get("PYTEST_XDIST_WORKER", ""))
    monkeypatch.setenv("JACK_DEFAULT_SERVER", f"treadle-test-{zlib.crc32(runner):x}")
    monkeypatch.setenv("TREADLE_CALIBRATION", str(tmp_path / "no-calibration.toml"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("config")))
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    monkeypatch.setenv("JACK_NO_AUDIO_RESERVATION", "1")


@pytest.fixture
def jack_server(no_real_jack_server):
    """Yields a JACK server of the test's own, which the test starts. Skips without JACK."""
    if not jack_is_installed():
        skip_without("jackd2 libportaudio2")
    server = JackServer()
    yield server
    server.close()
