"""Talks to the panel's WebSocket without a browser."""

import itertools
import json
import time
from urllib.parse import urlsplit

import websocket

TIMEOUT_S = 30


class Client:
    """Speaks as a page does."""

    def __init__(self, url, **options):
        parts = urlsplit(url)
        address = f"ws://{parts.netloc}/socket?{parts.query}"
        self.socket = websocket.create_connection(
            address, timeout=TIMEOUT_S, http_no_proxy=[parts.hostname], **options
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
        deadline_s = time.monotonic() + TIMEOUT_S
        while True:
            self.read()
            if result := condition():
                return result
            assert time.monotonic() < deadline_s, "it never happened"

    def ask(self, request, **arguments):
        number = next(self._ids)
        self.socket.send(json.dumps({"do": request, "with": arguments, "id": number}))
        return self.until(lambda: [reply for reply in self.replies if reply["id"] == number])[0]
