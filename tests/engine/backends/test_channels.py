"""Tests how channel maps are routed to a device, and how a device is found by name."""

import pytest

from treadle import ChannelMap, DeviceError, Engine, TreadleError
from treadle.engine.backends.base import Device
from treadle.engine.backends.channels import route
from treadle.engine.backends.portaudio import find_device


@pytest.mark.parametrize(
    ("channels", "inputs", "outputs", "mics", "wired", "left_out"),
    [
        (ChannelMap(), 8, 8, (0, 1, 2, 3), (0, 1, 2), []),
        (ChannelMap(), 2, 2, (0, 1), (0, 1, -1), ["2 of 4 microphones", "shaker is left out"]),
        (ChannelMap(), 0, 1, (), (0, 0, -1), ["no input", "mono", "shaker is left out"]),
        (ChannelMap(headphones=[3, 4]), 4, 4, (0, 1, 2, 3), (2, 3, -1), ["shaker is left out"]),
        (
            ChannelMap(mics=[8, 7, 6, 5], headphones=[4, 3], shaker=1),
            8,
            4,
            (7, 6, 5, 4),
            (3, 2, 0),
            [],
        ),
        (ChannelMap(shaker=0), 4, 4, (0, 1, 2, 3), (0, 1, -1), []),
    ],
)
def test_routing(channels, inputs, outputs, mics, wired, left_out):
    routing = route(channels, 4, "The card", inputs, outputs)
    assert (routing.mics, routing.outputs) == (mics, wired)
    for message, expected in zip(routing.left_out, left_out, strict=True):
        assert expected in message


def test_a_channel_that_was_asked_for_must_exist():
    with pytest.raises(DeviceError, match="no output 5: it has 4"):
        route(ChannelMap(shaker=5), 4, "The card", 4, 4)
    with pytest.raises(DeviceError, match="no input 3: it has 2"):
        route(ChannelMap(mics=[3]), 4, "The card", 2, 4)


@pytest.mark.parametrize("channels", [{"shaker": 2}, {"headphones": [3, 4], "shaker": 4}])
def test_the_shaker_cannot_share_a_headphone_channel(channels):
    with pytest.raises(TreadleError, match="must not reach the ears"):
        Engine("walk", channels=ChannelMap(**channels))


def test_finding_a_device():
    names = ["Fireface 800, ALSA", "Fireface 802, ALSA", "default, ALSA", "sysdefault, ALSA"]
    devices = [Device("portaudio", i, name, 2, 2, 48_000, False) for i, name in enumerate(names)]
    assert [find_device(wanted, devices).index for wanted in (1, "3", "face 800", "Default")] == [
        1,
        3,
        0,
        2,
    ]
    with pytest.raises(DeviceError, match="several devices"):
        find_device("fireface", devices)
    with pytest.raises(DeviceError, match="Did you mean 'Fireface 802, ALSA'"):
        find_device("firefase 802", devices)
    with pytest.raises(DeviceError, match="unknown device"):
        find_device(8, devices)


@pytest.mark.parametrize(("headphones", "shaker_at"), [(None, 2), ([5, 6], 2), ([7, 8], -1)])
def test_the_shaker_has_a_default_only_on_the_card_of_the_headphones(headphones, shaker_at):
    routing = route(ChannelMap(headphones=headphones), 0, "Two cards", 0, 10, first_card=(0, 6))
    assert routing.outputs[2] == shaker_at
