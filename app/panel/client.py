"""One open page. It is sent more only as it answers, so a stalled one holds little."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable

from treadle.engine.midi import MIDI, NOTE_OFF, NOTE_ON
from treadle.panel.commands import Json, as_json, command
from treadle.panel.common_controls import Desk
from treadle.panel.observer import Look

MAX_UNANSWERED = 12
KEPT_FRAMES = 12
KEPT_REPLIES = 64


class Page:
    """For the server's thread only."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._woken = asyncio.Event()
        self._latest: Look | None = None
        self._sent_topics: Json = {}
        self._sent_values: Json = {}
        self._frames: deque[Json] = deque(maxlen=KEPT_FRAMES)
        self._replies: deque[Json] = deque(maxlen=KEPT_REPLIES)
        self._unanswered = 0
        self._is_listening = False
        self._held_keys: set[int] = set()

    @command
    def seen(self) -> None:
        self._unanswered = max(self._unanswered - 1, 0)
        self._woken.set()

    @command
    def listen(self, listening: bool) -> None:
        self._is_listening = listening

    @command
    def note(self, key: int, velocity: int) -> None:
        """A velocity of 0 ends it, and so does the page's going."""
        if velocity:
            self._desk.set(MIDI, [NOTE_ON, key, velocity])
            self._held_keys.add(key)
        elif key in self._held_keys:
            self._held_keys.remove(key)
            self._desk.end_note([NOTE_OFF, key, 0])

    def release_keys(self) -> None:
        for key in self._held_keys.copy():
            self.note(key, 0)

    def show(self, look: Look) -> None:
        self._latest = look
        self._frames.append({**look.frame, "sound": look.sound if self._is_listening else ""})
        self._woken.set()

    def reply(self, reply: Json) -> None:
        self._replies.append(reply)
        self._woken.set()

    async def keep_sending(self, send: Callable[[str], Awaitable[None]]) -> None:
        while await self._woken.wait():
            self._woken.clear()
            if self._unanswered < MAX_UNANSWERED and (self._frames or self._replies):
                self._unanswered += 1
                await send(as_json(self._take_news()))

    def _take_news(self) -> Json:
        news: Json = {"frames": list(self._frames), "replies": list(self._replies)}
        self._frames.clear()
        self._replies.clear()
        if look := self._latest:
            news["topics"] = changed(look.topics, self._sent_topics)
            if "patch" in news["topics"]:
                self._sent_values = {}
            news["values"] = changed(look.values, self._sent_values)
            self._sent_topics, self._sent_values = look.topics, look.values
        return news


def changed(now: Json, before: Json) -> Json:
    return {
        key: value
        for key, value in now.items()
        if key not in before or (before[key] is not value and before[key] != value)
    }
