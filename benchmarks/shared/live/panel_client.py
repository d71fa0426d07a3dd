"""Talks to the panel's WebSocket without a browser."""

import itertools
import json
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import websocket

TIMEOUT_S = 30


class Client:
    """A Client talks to the panel as its page does, and keeps all that the panel has sent."""

    def __init__(self, url: str, **options: Any) -> None:
        parts = urlsplit(url)
        address = f"ws://{parts.netloc}/socket?{parts.query}"
        self.socket = websocket.create_connection(
            address, timeout=TIMEOUT_S, http_no_proxy=[parts.hostname], **options
        )
        self.topics: dict[str, Any] = {}
        self.values: dict[str, Any] = {}
        self.frames: list[Any] = []
        self.replies: list[Any] = []
        self._ids = itertools.count()

    def send(self, request: str, **arguments: object) -> None:
        """Sends a request, and does not wait for a reply."""
        self.socket.send(json.dumps({"do": request, "with": arguments}))

    def read(self) -> None:
        """Receives one update from the panel, acknowledges it and stores its contents."""
        news = json.loads(self.socket.recv())
        self.send("client.seen")
        self.topics |= news.get("topics", {})
        self.values |= news.get("values", {})
        self.frames += news["frames"]
        self.replies += news["replies"]

    def until(self, condition: Callable[[], Any]) -> Any:
        """Reads updates until `condition` gives a true value, and returns that."""
        deadline_s = time.monotonic() + TIMEOUT_S
        while True:
            self.read()
            if result := condition():
                return result
            assert time.monotonic() < deadline_s, "it never happened"

    def ask(self, request: str, **arguments: object) -> Any:
        """Sends a request, and returns the panel's reply to it."""
        number = next(self._ids)
        self.socket.send(json.dumps({"do": request, "with": arguments, "id": number}))
        return self.until(lambda: [reply for reply in self.replies if reply["id"] == number])[0]
