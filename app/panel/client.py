"""Keeps the server's state for one connected browser page."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable

from treadle.engine.midi import MIDI, NOTE_OFF, NOTE_ON
from treadle.panel.commands import Json, as_json, command
from treadle.panel.common_controls import CommonControls
from treadle.panel.observer import Snapshot

MAX_UNACKNOWLEDGED = 12
KEPT_FRAMES = 12
KEPT_REPLIES = 64


class Client:
    """A Client queues the updates for one open page, and holds the keys that it has pressed.

    The page is sent more only as it acknowledges, so a stalled one takes little memory. Use it only
    on the server's thread.
    """

    def __init__(self, common: CommonControls) -> None:
        self._common = common
        self._woken = asyncio.Event()
        self._latest: Snapshot | None = None
        self._sent_topics: Json = {}
        self._sent_values: Json = {}
        self._frames: deque[Json] = deque(maxlen=KEPT_FRAMES)
        self._replies: deque[Json] = deque(maxlen=KEPT_REPLIES)
        self._unacknowledged = 0
        self._is_listening = False
        self._held_keys: set[int] = set()

    @command
    def seen(self) -> None:
        """Notes that the page has received an update, which lets another be sent."""
        self._unacknowledged = max(self._unacknowledged - 1, 0)
        self._woken.set()

    @command
    def listen(self, listening: bool) -> None:
        """Turns the sending of the headphones' sound to this page on or off."""
        self._is_listening = listening

    @command
    def note(self, key: int, velocity: int) -> None:
        """Starts a MIDI note, or ends it if `velocity` is 0. Closing the page ends it too."""
        if velocity:
            self._common.set(MIDI, [NOTE_ON, key, velocity])
            self._held_keys.add(key)
        elif key in self._held_keys:
            self._held_keys.remove(key)
            self._common.end_note([NOTE_OFF, key, 0])

    def release_keys(self) -> None:
        """Ends every note that this page holds."""
        for key in self._held_keys.copy():
            self.note(key, 0)

    def show(self, snapshot: Snapshot) -> None:
        """Queues a snapshot for the page. The oldest frames are dropped if the page lags."""
        self._latest = snapshot
        self._frames.append(
            {**snapshot.frame, "sound": snapshot.sound if self._is_listening else ""}
        )
        self._woken.set()

    def reply(self, reply: Json) -> None:
        """Queues the reply to one of the page's requests."""
        self._replies.append(reply)
        self._woken.set()

    async def keep_sending(self, send: Callable[[str], Awaitable[None]]) -> None:
        """Passes queued updates to `send` as JSON whenever the page is ready, until cancelled."""
        while await self._woken.wait():
            self._woken.clear()
            if self._unacknowledged < MAX_UNACKNOWLEDGED and (self._frames or self._replies):
                self._unacknowledged += 1
                await send(as_json(self._take_update()))

    def _take_update(self) -> Json:
        """Returns the next message for the page, and empties the queues that it is made from.

        It holds the queued display frames and replies, and whatever state and parameter values have
        changed since the last message.
        """
        update: Json = {"frames": list(self._frames), "replies": list(self._replies)}
        self._frames.clear()
        self._replies.clear()
        if snapshot := self._latest:
            update["topics"] = changed(snapshot.topics, self._sent_topics)
            if "patch" in update["topics"]:
                self._sent_values = {}
            update["values"] = changed(snapshot.values, self._sent_values)
            self._sent_topics, self._sent_values = snapshot.topics, snapshot.values
        return update


def changed(now: Json, before: Json) -> Json:
    """Returns the items of `now` that are new or differ from those in `before`."""
    return {
        key: value
        for key, value in now.items()
        if key not in before or (before[key] is not value and before[key] != value)
    }
