"""An engine with its panel, and ways to hear it and to talk to it without a browser."""

from contextlib import ExitStack

import numpy as np
from pythonosc.udp_client import SimpleUDPClient

import treadle
from benchmarks.shared.live.panel_client import Client
from tests.support.live.waiting import eventually


class Rig(ExitStack):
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
        self._osc.send_message(address, value)

    def play_on(self, seconds):
        until_s = self.engine.time_s + seconds
        eventually(lambda: self.engine.time_s >= until_s)

    def hear(self, seconds=0.2, after_s=0.1):
        """Left, right and shaker, as the engine puts them out."""
        self.play_on(after_s)
        pieces, tap = [], self.engine._run.tap
        tap.add(pieces.append)
        self.play_on(seconds)
        tap.remove(pieces.append)
        return np.concatenate(pieces)

    def hear_after(self, act, name, seconds=0.3):
        """From before `act` until a while after it has set the control `name`."""
        pieces, tap, follower = [], self.engine._run.tap, self.engine.follow()
        tap.add(pieces.append)
        act()
        eventually(lambda: name in [change.name for change in follower.take_changes()])
        self.play_on(seconds)
        tap.remove(pieces.append)
        return np.concatenate(pieces)

    def reaches(self, name, condition):
        eventually(lambda: condition(self.engine.controls().get(name)))

    def client(self, **options):
        client = Client(self.panel.url, **options)
        self.callback(client.socket.shutdown)
        return client
