"""Tests how `treadle play` opens its sound device."""

import json

import pytest
from typer.testing import CliRunner

from treadle.cli import app
from treadle.engine.backends import selection
from treadle.engine.backends.base import NoDeviceError
from treadle.engine.backends.clock import ClockBackend


@pytest.mark.parametrize("has_device", [True, False])
def test_with_a_panel_the_device_is_opened_only_once(tmp_path, monkeypatch, has_device):
    requests = []

    def no_jack(request):
        raise NoDeviceError("no JACK server is running.")

    def sound_card(request):
        requests.append(request)
        if not has_device:
            raise NoDeviceError("no sound device was found.")
        return ClockBackend(request)

    monkeypatch.setattr(selection, "JackBackend", no_jack)
    monkeypatch.setattr(selection, "PortAudioBackend", sound_card)
    command = "play resonator --panel 0 --midi-port none --seconds 0.2 --json --panel-folder"
    result = CliRunner().invoke(app, [*command.split(), str(tmp_path)], catch_exceptions=False)
    assert json.loads(result.stdout)["frames"] > 0
    assert len(requests) == 1
    assert ("plays in the browser" in result.stderr) != has_device
