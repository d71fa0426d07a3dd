"""Plays through the JACK layer of a real PipeWire that has several sound cards."""

import json
import signal
import sys
import time
from contextlib import closing

import pytest

from benchmarks.shared.command import TREADLE
from benchmarks.shared.live.jack_server import finish, read_until
from tests.support.live.pipewire import LAYOUTS, PACKAGES, PipeWire, pipewire_is_installed
from tests.support.live.waiting import eventually
from tests.support.skipping import skip_without

pytestmark = pytest.mark.slow

TONES = """
from treadle.plugins import Lfo
def build(patch):
    patch.mics(4)
    patch.headphones([Lfo(rate_hz=hz, low=-0.1, high=0.1) for hz in (20, 30)])
    patch.shaker(Lfo(rate_hz=50, low=-0.1, high=0.1))
"""
LEFT_HZ, RIGHT_HZ, SHAKER_HZ = 20, 30, 50
# It prints the strongest frequency on each socket of each card, and leaves the silent ones out.
RECORDER = """
import json, time, jack, numpy as np
client, pieces = jack.Client("recorder", no_start_server=True), []
sockets = [port.name for port in client.get_ports(":monitor_", is_audio=True)]
inputs = [client.inports.register(f"in_{number}") for number in range(len(sockets))]
client.set_process_callback(lambda _: pieces.append(np.array([p.get_array() for p in inputs])))
with client:
    for socket, port in zip(sockets, inputs):
        client.connect(socket, port)
    while sum(piece.shape[1] for piece in pieces) < 48000:
        time.sleep(0.05)
heard = np.hstack(pieces)[:, -24000:]
peaks_hz = 2 * np.abs(np.fft.rfft(heard)).argmax(axis=1)
names = [socket.replace("monitor_", "") for socket in sockets]
print(json.dumps({n: round(int(hz), -1) for n, hz, x in zip(names, peaks_hz, heard) if x.any()}))
"""


@pytest.fixture
def pipewire():
    """Yields a running PipeWire with a laptop's speakers, and no other card."""
    if not pipewire_is_installed():
        skip_without(PACKAGES)
    with closing(PipeWire()) as server:
        server.start()
        server.plug_in("laptop", 2)
        yield server


@pytest.fixture
def tones(tmp_path):
    """Returns a patch file with a tone of its own for each ear and for the shaker."""
    (tmp_path / "tones.py").write_text(TONES)
    return tmp_path / "tones.py"


def sounding(pipewire):
    """Records every socket of every card, and returns the frequency on those that sound."""
    output, errors = pipewire.spawn([sys.executable, "-c", RECORDER]).communicate(timeout=60)
    assert output, errors
    return json.loads(output)


def expected(channels=None, shaker=None):
    """Returns what `sounding` should give for a card with this output for the shaker."""
    sockets = {"card:FL": LEFT_HZ, "card:FR": RIGHT_HZ}
    if shaker:
        sockets[f"card:{LAYOUTS[channels].split()[shaker - 1]}"] = SHAKER_HZ
    return sockets


@pytest.mark.parametrize(("channels", "shaker"), [(2, None), (4, 3), (6, 4), (8, 7)])
def test_each_signal_is_on_its_own_socket_and_every_other_is_silent(
    pipewire, tones, channels, shaker
):
    pipewire.plug_in("card", channels, priority=2000)
    process, messages = pipewire.play(tones, *(["--shaker-channel", shaker] if shaker else []))
    assert sounding(pipewire) == expected(channels, shaker)
    assert ("(playing on 'card') has no free third output" in messages) == (shaker is None)
    finish(process)


def test_default_microphones_come_from_one_card_and_named_ones_from_any(pipewire, tones):
    def sources(*arguments):
        process, messages = pipewire.play(tones, *arguments)
        links = eventually(lambda: {a for a, b in pipewire.connections() if "treadle:mic" in b})
        finish(process)
        return sorted(source.partition(":")[0] for source in links), messages

    pipewire.plug_in_microphones("webcam")
    pipewire.plug_in_microphones("floor", priority=2000)
    cards, messages = sources()
    assert cards == ["floor", "floor"]
    assert "gives 2 of 4 microphones" in messages
    assert sources("--mic-channels", "3")[0] == ["webcam"]


def test_an_unplugged_card_is_named_and_wired_again_and_no_other_takes_its_place(pipewire, tones):
    pipewire.plug_in("card", 6, priority=2000)
    process, _ = pipewire.play(tones, "--shaker-channel", 4)
    pipewire.unplug("card")
    read_until(process.stderr, "'card' has gone")
    assert sounding(pipewire) == {}
    pipewire.plug_in("card", 6, priority=500)
    read_until(process.stderr, "'card' is back")
    assert sounding(pipewire) == expected(6, 4)
    finish(process)


def test_a_restart_is_rejoined_on_the_same_card_though_another_comes_first(pipewire, tones):
    pipewire.plug_in("card", 6, priority=2000)
    process, _ = pipewire.play(tones)
    pipewire.stop()
    read_until(process.stderr, "server has gone")
    pipewire.start()
    pipewire.plug_in("laptop", 8, priority=3000)
    read_until(process.stderr, "'card' has gone")
    pipewire.plug_in("card", 6)
    read_until(process.stderr, "'card' is back")
    assert sounding(pipewire) == expected(6, 3)
    finish(process)


def test_a_card_that_is_back_before_it_was_missed_is_wired_again(pipewire, tones):
    pipewire.plug_in("card", 4, priority=2000)
    process, _ = pipewire.play(tones)
    eventually(lambda: len(pipewire.connections()) == 3)
    links = pipewire.connections()
    time.sleep(0.6)  # until it has seen its own connections
    process.send_signal(signal.SIGSTOP)
    pipewire.unplug("card")
    pipewire.plug_in("card", 4)
    process.send_signal(signal.SIGCONT)
    eventually(lambda: pipewire.connections() == links)
    finish(process)


def test_two_cards_of_one_name_are_told_apart_and_never_change_places(pipewire, tones):
    for name, priority in (("first", 3000), ("second", 2000)):
        pipewire.plug_in(name, 2, priority, description="Dongle")
    process, _ = pipewire.play(tones)
    eventually(lambda: len(pipewire.connections()) >= 2)
    assert {port for _, port in pipewire.connections()} == {
        "first:playback_FL",
        "first:playback_FR",
    }
    for name in ("first", "second"):
        pipewire.unplug(name)
    pipewire.plug_in("second", 2, description="Dongle")
    read_until(process.stderr, "Another card has its name")
    assert sounding(pipewire) == {}
    finish(process)


def test_the_period_can_be_chosen(pipewire, tones):
    refused = pipewire.spawn([*TREADLE, "play", tones, "--block", 7])
    assert "use a power of two" in refused.communicate(timeout=60)[1]
    process, _ = pipewire.play(tones, "--block", 128)
    read_until(process.stderr, "period is now 128 frames")
    finish(process)


KEYBOARD = """
import sys, time, jack, treadle
from tests.support.live.waiting import eventually
bridge = jack.Client("bridge", no_start_server=True)
bridge.midi_outports.register("Midi Through Port-0", is_physical=True)
bridge.activate()
with treadle.Engine("mallets", backend="jack") as engine:
    follower, keyboard = engine.follow(), jack.Client("keyboard", no_start_server=True)
    port, notes = keyboard.midi_outports.register("out", is_physical=True), []
    @keyboard.set_process_callback
    def play(frames):
        port.clear_buffer()
        if notes:
            port.write_midi_event(0, notes.pop())
    with keyboard:
        eventually(lambda: any("Listening" in message for message in engine.status().messages))
        while not engine.status().notes:
            notes.append([0x90, 60, 100])
            time.sleep(0.1)
        assert not engine._session._midi._process.started
        assert all(change.value[0] == 0x90 for change in follower.take_changes())
    eventually(lambda: bytes([0xB0, 123, 0]) in [c.value for c in follower.take_changes()])
"""


def test_a_late_keyboard_is_read_through_the_bridge_alone_and_released_when_it_goes(pipewire):
    process = pipewire.spawn([sys.executable, "-c", KEYBOARD])
    errors = process.communicate(timeout=90)[1]
    assert process.returncode == 0, errors
