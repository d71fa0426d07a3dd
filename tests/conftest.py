import os
import zlib

import pytest

from benchmarks.shared.live.jack_server import JackServer, jack_is_installed
from benchmarks.shared.recordings import data_folder
from treadle.engine.native import usable_simd_paths


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """JACK clients of one name can collide even on different servers, so one worker runs all the
    live tests. Another has the browser. The rest stay with their file and its slow fixtures."""
    for item in items:
        shared = [name for name in ("jack_server", "browser") if name in item.fixturenames]
        group = shared[0] if shared else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture
def real_data():
    folder = data_folder()
    if folder is None:
        pytest.skip("TREADLE_DATA does not point to the real recordings")
    assert (folder / "walking").is_dir(), f"TREADLE_DATA={folder} has no walking/"
    return folder


@pytest.fixture(params=usable_simd_paths())
def simd(request, monkeypatch):
    monkeypatch.setenv("TREADLE_SIMD", request.param)
    return request.param


@pytest.fixture(autouse=True)
def no_real_jack_server(monkeypatch, tmp_path, tmp_path_factory):
    """A test must never play through the server of whoever runs it, nor use their floor."""
    # The same name on every run, since JACK has few slots and reuses one only by name.
    runner = os.fsencode(__file__ + os.environ.get("PYTEST_XDIST_WORKER", ""))
    monkeypatch.setenv("JACK_DEFAULT_SERVER", f"treadle-test-{zlib.crc32(runner):x}")
    monkeypatch.setenv("TREADLE_CALIBRATION", str(tmp_path / "no-calibration.toml"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("config")))
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    monkeypatch.setenv("JACK_NO_AUDIO_RESERVATION", "1")


@pytest.fixture
def jack_server(no_real_jack_server):
    """Not yet started."""
    if not jack_is_installed():
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("the live tests need jackd2 and libportaudio2")
    server = JackServer()
    yield server
    server.close()
