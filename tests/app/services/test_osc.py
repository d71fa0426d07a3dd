"""Tests OSC over the loopback, into an engine on a real JACK server."""

import re
import socket
import subprocess
import sys
import time

import pytest
from pythonosc.osc_message import OscMessage

from benchmarks.shared.command import refusal
from benchmarks.shared.live.jack_server import finish
from benchmarks.shared.live.osc import bundle, message
from tests.support.live.waiting import eventually
from tests.support.paths import ROOT
from treadle import Engine, OscServer, TreadleError
from treadle.services.osc import MAX_WAITING


class Rig:
    """Holds an engine, its OscServer, and a socket that sends to that server."""

    def __init__(self, engine, server, peer):
        self.engine, self.server, self.peer = engine, server, peer
        self._subscription = engine.follow()

    def send(self, *packets):
        """Sends each packet to the server as a datagram."""
        for packet in packets:
            self.peer.sendto(packet, ("127.0.0.1", self.server.port))

    def send_many(self, element, count, unix_time_s):
        """Sends a message `count` times, in bundles of a hundred with this time tag.

        It waits for each bundle to arrive, so that the system's buffer loses none.
        """
        for _ in range(count // 100):
            expected = self.server.counts().received + 100
            self.send(bundle(unix_time_s, *[element] * 100))
            eventually(lambda expected=expected: self.server.counts().received == expected)

    def changes(self, count):
        """Waits until the engine has made at least `count` more changes, and returns them."""
        found = []
        eventually(lambda: found.extend(self._subscription.take_changes()) or len(found) >= count)
        return found


@pytest.fixture
def peer():
    """Yields a UDP socket on a free port of the loopback."""
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(20)
        yield opened


@pytest.fixture
def rig(jack_server, peer):
    """Yields a Rig whose engine plays `walk` through the test's JACK server."""
    jack_server.start(inputs=0)
    with Engine("walk", backend="jack") as engine, OscServer(engine, 0) as server:
        yield Rig(engine, server, peer)


def test_every_form_of_value(rig):
    note = bytes([0x90, 60, 100])
    cases = [
        (message("/steps/gain_db", -6), "steps.gain_db", -6, None),
        (message("/steps/width", 0.123456789, tags="d"), "steps.width", 0.123456789, None),
        (message("/steps/blend", True), "steps.blend", 1, None),
        (message("/steps/blend", 0.1, 2), "steps.blend", 0.1, 2),
        (message("/steps/surface", "snow"), "steps.surface", "snow", None),
        (message("/steps/shoe", 0.0), "steps.shoe", "sneaker", None),
        (message("/walker/step"), "walker.step", 1, None),
        (bundle(0, message("/walker/step", 0), message("/w*/step", 0.5)), "walker.step", 0.5, None),
    ]
    forms = [[(0, *note)], list(note), [note], ["note_on note=60 velocity=100"]]
    cases += [(message("/midi", *form), "midi", note, None) for form in forms]
    for packet, *expected in cases:
        rig.send(packet)
        assert [[c.name, c.value, c.ramp_s] for c in rig.changes(1)] == [expected]


def test_bad_messages_are_counted_and_addresses_follow_a_swap(rig):
    lowest = message("/bank/decay_scale", 0.01)
    wrong = [[99], [float("nan")], ["loud"], [], [0, -1], [0, 1, 2], [b"blob"]]
    rig.send(b"junk", lowest, *(message(f"/no/{number}") for number in range(20)))
    rig.send(*(message("/steps/gain_db", *arguments) for arguments in wrong), message("/midi", 1))
    eventually(lambda: rig.server.counts().refused == 8)
    counts = rig.server.counts()
    assert (counts.malformed, counts.unknown, counts.applied) == (1, 21, 0)
    assert counts.unknown_addresses == ("/bank/decay_scale", "/no/0", "/no/1", "/no/2", "/no/3")
    assert "steps.gain_db = 99 is out of range" in "".join(rig.engine.status().messages)
    rig.engine.swap("resonator")
    rig.send(lowest)
    assert [(c.name, c.value) for c in rig.changes(1)] == [("bank.decay_scale", 0.01)]


@pytest.mark.slow
def test_time_tags_land_on_the_engines_clock_past_a_full_queue(rig):
    rig.send_many(message("/steps/gain_db", -60), 6000, time.time() + 3600)
    due_s, sent_at_s = time.time() + 1, rig.engine.time_s
    inner = bundle(due_s + 0.1, message("/steps/width", 0))
    rig.send(bundle(due_s, inner, message("/steps/blend", 1), message("/walker/step")))
    rig.send(bundle(time.time() - 5, message("/steps/shoe", "sneaker")))
    late, first, second, third = rig.changes(4)
    assert [late.name, first.name, third.name] == ["steps.shoe", "steps.blend", "steps.width"]
    # A busy machine makes the server lose time, which moves these earlier on its clock.
    lost_s = time.time() - (due_s - 1) - (rig.engine.time_s - sent_at_s)
    assert first.time_s - sent_at_s == pytest.approx(1, abs=0.1 + lost_s)
    assert third.time_s - first.time_s == pytest.approx(0.1, abs=0.02 + lost_s)
    counts = rig.server.counts()
    assert first.time_s == second.time_s or counts.late > 1
    assert MAX_WAITING - 3 <= counts.waiting <= MAX_WAITING
    assert counts.waiting + counts.overflowed == 6000


def test_what_is_struck_while_the_server_is_away_does_not_sound_on_its_return(rig, jack_server):
    def has_logged(text):
        return any(text in logged for logged in rig.engine.status().messages)

    rig.engine.set("walker.steps_per_minute", 0)
    jack_server.stop()
    eventually(lambda: has_logged("has gone"))
    steps = rig.engine.status().steps
    rig.send_many(message("/walker/step"), 100, 0)
    rig.send(message("/midi", 0x90, 60, 100), message("/steps/gain_db", -9))
    eventually(lambda: rig.server.counts().applied == 102)
    jack_server.start(inputs=0)
    eventually(lambda: has_logged("is back"))
    rig.send(message("/midi", 0x90, 61, 100))
    back_s = rig.engine.time_s
    eventually(lambda: rig.engine.time_s > back_s + 0.3 and rig.engine.status().notes)
    assert rig.engine.status().notes == 1
    assert rig.engine.status().steps <= steps + 1  # one may have been under way
    assert rig.engine.controls()["steps.gain_db"] == -9


def test_the_manuals_client_plays_and_hears_steps_and_meters(jack_server, peer):
    jack_server.start(inputs=0)
    process, logged = jack_server.play("walk", "--osc", 0, "--osc-out", peer.getsockname()[1])
    port = re.search(r"OSC on port (\d+)", logged)[1]
    page = (ROOT / "docs/osc.md").read_text("utf-8")
    client = re.search(r"```python\n(.*?)```", page, re.S)[1].replace("9000", port)
    subprocess.run([sys.executable, "-c", client], check=True)
    heard, steps = {}, 0
    while steps < 4:
        received = OscMessage(peer.recv(1024))
        heard.setdefault(received.address, []).append(received.params)
        steps += received.address == "/step"
    assert all(node == "walker" and 0 < strength <= 2 for node, strength, *_ in heard["/step"])
    assert max(min(levels) for levels in heard["/meter/headphones"]) > -50
    assert max(heard["/meter/shaker"]) > [-60]
    counts = finish(process)["osc"]
    assert counts["received"] == counts["applied"] + counts["waiting"] == 6


def test_a_port_in_use_is_refused_before_any_device_is_opened(peer, tmp_path):
    port = peer.getsockname()[1]
    logged = refusal(
        "play", "walk", "--backend", "jack", "--osc", port, "--record", tmp_path / "a.wav"
    )
    assert f"cannot listen for OSC on 127.0.0.1:{port}" in logged
    assert not list(tmp_path.iterdir())
    assert "the port in 'nine'" in refusal("play", "walk", "--osc", "nine")


def test_it_says_when_the_engine_has_not_started_and_frees_its_port():
    server = OscServer(Engine("walk"), 0)
    with pytest.raises(TreadleError, match="has not started"):
        server.start()
    OscServer(Engine("walk"), server.port).stop()
    with pytest.raises(TreadleError, match="a host and a port"):
        OscServer(Engine("walk"), None, send_to="127.0.0.1:9001")
