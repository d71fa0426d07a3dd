"""More notes at once than a Phrase, which has one MIDI channel, has keys for."""

from collections.abc import Iterable

from treadle.plugins.basic.phrase import NOTE_ON, Phrase


class HeldNotes(Phrase):
    """Rows of (time_s, channel, key, velocity), which are never released."""

    def __init__(self, notes: Iterable[tuple[float, int, int, int]]) -> None:
        super().__init__([])
        self._messages = [
            (time_s, NOTE_ON | channel | key << 8 | velocity << 16)
            for time_s, channel, key, velocity in notes
        ]
