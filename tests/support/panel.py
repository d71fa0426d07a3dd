"""An engine with its panel, and ways to hear it and to talk to it without a browser."""

import itertools
import json
from contextlib import ExitStack
from urllib.parse import urlsplit

import numpy as np
import websocket
from pythonosc.udp_client import SimpleUDPClient

import treadle
from tests.support.waiting import eventually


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


class Client:
    """Speaks as a page does."""

    def __init__(self, url, **options):
        parts = urlsplit(url)
        address = f"ws://{parts.netloc}/socket?{parts.query}"
        self.socket = websocket.create_connection(
            address, timeout=30, http_no_proxy=[parts.hostname], **options
        )
        self.topics, self.values, self.frames, self.replies = {}, {}, [], []
        self._ids = itertools.count()

    def send(self, request, **arguments):
        self.socket.send(json.dumps({"do": request, "with": arguments}))

    def read(self):
        news = json.loads(self.socket.recv())
        self.send("page.seen")
        self.topics |= news.get("topics", {})
        self.values |= news.get("values", {})
        self.frames += news["frames"]
        self.replies += news["replies"]

    def until(self, condition):
        return eventually(lambda: self.read() or condition())

    def ask(self, request, **arguments):
        number = next(self._ids)
        self.socket.send(json.dumps({"do": request, "with": arguments, "id": number}))
        return self.until(lambda: [reply for reply in self.replies if reply["id"] == number])[0]
