"""Tests the shaker on a second sound card, through a real JACK server."""

import json
import sys

import numpy as np
import pytest

from benchmarks.shared.live.jack_server import PERIOD_FRAMES, read_until
from benchmarks.shared.signals import RATE
from treadle.engine.backends.base import Device
from treadle.engine.backends.shaker_device import may_be_one_card

REFUSALS = """
import treadle
for backend, device in (("jack", None), ("portaudio", "system")):
    for second, channel in (("system", None), ("nothing", None), ("system", 0)):
        channels = treadle.ChannelMap(shaker=channel)
        try:
            treadle.Engine(
                "walk", backend=backend, device=device, shaker_device=second, channels=channels
            ).start()
        except treadle.DeviceError as error:
            print(error)
"""

# The stream is closed by hand, since one on a real second card would outlive the server.
OUTLIVING = """
import sys, treadle
with treadle.Engine("resonator", backend="jack", shaker_device="amplifier") as engine:
    engine._session.shaker.stop()
    print("playing", file=sys.stderr, flush=True)
    input()
"""
AMPLIFIER = """
import sys, jack
with jack.Client("amplifier", no_start_server=True) as client:
    client.inports.register("in")
    print("ready", file=sys.stderr, flush=True)
    input()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "channel", "sounding"),
    [("jack", 0, [True, True, False]), ("portaudio", 1, [True, False, False])],
)
def test_the_shaker_plays_on_a_second_device_and_returns_after_losing_it(
    jack_server, backend, channel, sounding
):
    jack_server.start()
    process = jack_server.spawn(
        [sys.executable, "-m", "tests.support.live.second_card", backend, channel]
    )
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    found = json.loads(output)
    for heard in (np.array(found["first"]), np.array(found["again"])):
        assert heard.any(axis=0).tolist() == sounding
        assert np.abs(heard).max() == pytest.approx(0.25, abs=0.03)
        peak_hz = np.abs(np.fft.rfft(heard[:, 0], RATE)).argmax()
        assert peak_hz == pytest.approx(60, abs=2)
    assert found["status"]["target_delay_s"] > 2 * PERIOD_FRAMES / RATE
    assert found["third_output"] == 0
    assert not any("shaker" in message for message in found["messages"])
    assert any("The headphones play on" in message for message in found["later_messages"])


def test_it_exits_cleanly_after_the_jack_server_has_restarted(jack_server):
    jack_server.start()
    read_until(jack_server.spawn([sys.executable, "-c", AMPLIFIER]).stderr, "ready")
    process = jack_server.spawn([sys.executable, "-c", OUTLIVING])
    read_until(process.stderr, "playing")
    jack_server.stop()
    jack_server.start()
    read_until(process.stderr, "is back")
    _, errors = process.communicate("\n", timeout=30)
    assert process.returncode == 0, errors


def test_refusals(jack_server):
    jack_server.start()
    output, errors = jack_server.spawn([sys.executable, "-c", REFUSALS]).communicate(timeout=60)
    expected = 2 * ["plays the headphones", "unknown device 'nothing'", "but no channel"]
    assert len(output.splitlines()) == len(expected), errors
    for line, words in zip(output.splitlines(), expected, strict=True):
        assert words in line


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("default, ALSA", "pulse, ALSA", True),
        ("Speakers (High Definition Audio, MME", "Speakers (High Definition Audio), WASAPI", True),
        ("USB Audio, Core Audio", "USB Audio, Core Audio", False),
        ("USB Audio (hw:1,0), ALSA", "USB Audio (hw:2,0), ALSA", False),
    ],
)
def test_one_card_under_two_names(first, second, same):
    devices = [
        Device("portaudio", index, name, 0, 2, RATE, False)
        for index, name in enumerate((first, second))
    ]
    assert may_be_one_card(*devices) == same
