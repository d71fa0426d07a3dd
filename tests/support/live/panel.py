"""Runs an engine with its panel, and lets a test hear it and talk to it without a browser."""

from contextlib import ExitStack

import numpy as np
from pythonosc.udp_client import SimpleUDPClient

import treadle
from benchmarks.shared.live.panel_client import Client
from tests.support.live.waiting import eventually


class Rig(ExitStack):
    """A Rig is a playing Engine with a Panel and an OscServer, which all end when it is closed."""

    def __init__(self, patch, folder, port=0, backend="none", **options):
        super().__init__()
        self.folder = folder
        engine = treadle.Engine(patch, backend=backend, midi_port="none", **options)
        self.engine = self.enter_context(engine)
        self.panel = self.enter_context(treadle.Panel(engine, port, folder=folder))
        server = self.enter_context(treadle.OscServer(engine, 0))
        self._osc = SimpleUDPClient("127.0.0.1", server.port)
        self.callback(self._osc._sock.close)
        self.token = self.panel.url.partition("token=")[2]

    def osc(self, address, value):
        """Sends the engine one OSC message."""
        self._osc.send_message(address, value)

    def play_on(self, seconds):
        """Waits until the engine has played for this much longer."""
        until_s = self.engine.time_s + seconds
        eventually(lambda: self.engine.time_s >= until_s)

    def hear(self, seconds=0.2, after_s=0.1):
        """Waits `after_s`, and returns the next `seconds` of left, right and shaker output."""
        self.play_on(after_s)
        pieces, tap = [], self.engine._session.tap
        tap.add(pieces.append)
        self.play_on(seconds)
        tap.remove(pieces.append)
        return np.concatenate(pieces)

    def hear_after(self, act, name, seconds=0.3):
        """Calls `act`, and returns the engine's output from just before the call until `seconds`
        after the control `name` changes."""
        pieces, tap, subscription = [], self.engine._session.tap, self.engine.follow()
        tap.add(pieces.append)
        act()
        eventually(lambda: name in [change.name for change in subscription.take_changes()])
        self.play_on(seconds)
        tap.remove(pieces.append)
        return np.concatenate(pieces)

    def reaches(self, name, condition):
        """Waits until the value of the control `name` meets `condition`."""
        eventually(lambda: condition(self.engine.controls().get(name)))

    def client(self, **options):
        """Returns a new WebSocket client of the panel, which is closed with the Rig."""
        client = Client(self.panel.url, **options)
        self.callback(client.socket.shutdown)
        return client
