"""Talks to the panel's WebSocket without a browser."""

import itertools
import json
from urllib.parse import urlsplit

import websocket

from tests.support.live.waiting import eventually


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
