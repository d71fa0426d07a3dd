"""Implements the panel's view of the lyrics: a prompter, their pronunciation and an editor."""

from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import writing
from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json, slow_command
from treadle.panel.patch_selector import PatchSelector
from treadle.panel.views.view import Activity, View, first
from treadle.plugins import LyricFollower, Lyrics
from treadle.plugins.lyrics.follower import lyrics_of
from treadle.plugins.lyrics.reading import lines_of

SETTING = "lyrics"


def readings_of(lyrics: Lyrics) -> list[Json]:
    """Returns the pronunciation of each line of lyrics, for JSON: the line's number, the index of
    its first mora, its morae and its vowels.
    """
    return [
        {
            "number": line.number,
            "start": line.start,
            "morae": line.morae,
            "vowels": line.vowels,
        }
        for line in lines_of(lyrics)
    ]


class Singing(View):
    """Shows how far a LyricFollower has come in its lyrics, and takes new lyrics from the page."""

    name = "singing"

    def __init__(self, selector: PatchSelector) -> None:
        super().__init__(selector)
        self._follower_name: str | None = None
        self._place = -1

    def layout(self, graph: Graph) -> Json | None:
        """Returns the lyrics' text and morae, or None if the patch has no LyricFollower."""
        follower = first(LyricFollower, graph)
        self._follower_name, self._place = graph.names[follower] if follower else None, -1
        if not follower:
            return None
        lyrics = lyrics_of(follower)
        return {
            "follower": self._follower_name,
            "text": lyrics.text,
            "lines": readings_of(lyrics),
            "editable": self._selector.has_setting(SETTING),
        }

    def frame(self, activity: Activity) -> None:
        """Notes which mora is being sung, for `state`."""
        for reading in activity.readings:
            if reading.node == self._follower_name:
                self._place = round(reading.values[0])

    def state(self) -> Json:
        """Returns the index of the mora that is being sung, or -1 before the first."""
        return {"place": self._place}

    @slow_command
    def read(self, text: str) -> list[Json]:
        """Returns the morae and vowels of each line of lyrics being typed, without playing them."""
        return readings_of(Lyrics(text))

    @slow_command
    def register(self, text: str) -> None:
        """Saves new lyrics and rebuilds the patch with them.

        They go into a new file, so that no earlier lyrics are lost.
        """
        if not self._selector.has_setting(SETTING):
            raise TreadleError(f"this patch has no setting {SETTING}, so its lyrics are fixed.")
        Lyrics(text)  # raises if they cannot be read
        path = self._selector.folder.new_file("lyrics", ".txt")
        with writing(path) as scratch:
            scratch.write_text(text, "utf-8")
        self._selector.change(SETTING, path)
