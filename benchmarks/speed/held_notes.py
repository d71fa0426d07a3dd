"""Defines a node that holds notes on several MIDI channels, and so more at once than a Phrase can
on its one channel."""

from collections.abc import Iterable

from treadle.plugins.basic.phrase import NOTE_ON, Phrase


class HeldNotes(Phrase):
    """A HeldNotes node plays rows of (time_s, channel, key, velocity), and never releases them."""

    def __init__(self, notes: Iterable[tuple[float, int, int, int]]) -> None:
        super().__init__([])
        self._messages = [
            (time_s, NOTE_ON | channel | key << 8 | velocity << 16)
            for time_s, channel, key, velocity in notes
        ]
