"""The lyrics: their readings, the place being sung, and new ones typed into the page."""

from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import writing
from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json, slow_command
from treadle.panel.patch_selector import Stage
from treadle.panel.views.view import Moment, View, first
from treadle.plugins import LyricFollower, Lyrics
from treadle.plugins.lyrics.follower import lyrics_of
from treadle.plugins.lyrics.reading import lines_of

SETTING = "lyrics"


def readings_of(lyrics: Lyrics) -> list[Json]:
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
    name = "singing"

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self._follower_name: str | None = None
        self._place = -1

    def layout(self, graph: Graph) -> Json | None:
        follower = first(LyricFollower, graph)
        self._follower_name, self._place = graph.names[follower] if follower else None, -1
        if not follower:
            return None
        lyrics = lyrics_of(follower)
        return {
            "follower": self._follower_name,
            "text": lyrics.text,
            "lines": readings_of(lyrics),
            "editable": self._stage.has_setting(SETTING),
        }

    def frame(self, moment: Moment) -> None:
        for reading in moment.readings:
            if reading.node == self._follower_name:
                self._place = round(reading.values[0])

    def state(self) -> Json:
        return {"place": self._place}

    @slow_command
    def read(self, text: str) -> list[Json]:
        return readings_of(Lyrics(text))

    @slow_command
    def register(self, text: str) -> None:
        """Into a new file, so that no earlier lyrics are lost."""
        if not self._stage.has_setting(SETTING):
            raise TreadleError(f"this patch has no setting {SETTING}, so its lyrics are fixed.")
        Lyrics(text)
        path = self._stage.folder.new_file("lyrics", ".txt")
        with writing(path) as scratch:
            scratch.write_text(text, "utf-8")
        self._stage.change(SETTING, path)
