"""Provides LyricFollower, the node that turns vowel keys and pitch keys into sung morae."""

import bisect
import functools
import os
from collections.abc import Sequence
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.graph.midi_input import Notes, as_notes
from treadle.engine.graph.node import Kernel
from treadle.engine.graph.parameter import Parameter
from treadle.engine.native import Memory, ffi, lib
from treadle.engine.runtime.kernel_messages import Caption
from treadle.plugins.lyrics.reading import Line, Lyrics, lines_of

VOWEL_KEYS = {"a": 36, "i": 38, "u": 40, "e": 41, "o": 43, "n": 39}
SHOWN_MORAE = 12


def _key(vowel: str) -> Parameter:
    """Returns the parameter that sets the MIDI note of one vowel's key."""
    about = f"The MIDI note of the vowel key {vowel}."
    return Parameter(VOWEL_KEYS[vowel], 0, 127, about, smoothing_s=0, takes_signal=False)


@functools.cache
def compiled_plugin() -> tuple[Any, Any]:
    """Compiles the LyricFollower kernel with Numba, and returns its `treadle_plugin` together with
    the C string of parameter names, which must live as long as that struct.
    """
    from treadle.plugins.lyrics import kernel

    plugin, names = ffi.new("treadle_plugin *"), ffi.new("char[]", kernel.PARAMETER_NAMES)
    plugin.abi_version, plugin.parameter_names = lib.TREADLE_ABI_VERSION, names
    for name in ("state_bytes", "prepare", "process"):
        address = getattr(kernel, name).address
        setattr(plugin, name, ffi.cast(ffi.typeof(getattr(plugin, name)), address))
    return plugin, names


def _show_place(lines: Sequence[Line], values: Sequence[float]) -> str:
    """Returns the caption for a place in the lyrics: its line and the morae around it."""
    place = max(round(values[0]), 0)
    index = bisect.bisect(lines, place, key=lambda line: line.start) - 1
    line, *following = lines[index : index + 2]
    here = place - line.start
    before = line.morae[max(here - SHOWN_MORAE, 0) : here]
    after = [*line.morae[here + 1 :], *(m for more in following for m in (" / ", *more.morae))]
    sung = f"{''.join(before)}[{line.morae[here]}]{''.join(after[:SHOWN_MORAE])}"
    return f"line {line.number}: {sung}"


class LyricFollower(Notes):
    """Tracks the position in the lyrics from six vowel keys, and tells a Singer what to sing.

    The six MIDI keys stand for a, i, u, e, o and n, and each press sings one mora (syllable). All
    other keys play pitches. `lyrics` is a Lyrics, or the path of a text file.
    """

    key_a = _key("a")
    key_i = _key("i")
    key_u = _key("u")
    key_e = _key("e")
    key_o = _key("o")
    key_n = _key("n")
    wait_s = Parameter(
        0.008,
        0,
        0.05,
        "Seconds that a pitch key waits for a vowel key before it sings the last vowel.",
        smoothing_s=0,
        takes_signal=False,
    )

    def __init__(
        self,
        keys: Notes,
        lyrics: Lyrics | str | os.PathLike[str],
        *,
        name: str | None = None,
        **parameters: float,
    ) -> None:
        heard = [as_notes(keys, "LyricFollower")]
        super().__init__([], channels=0, event_inputs=heard, name=name, parameters=parameters)
        if not isinstance(lyrics, Lyrics | str | os.PathLike):
            raise TreadleError(f"LyricFollower takes Lyrics or a file's path; it got {lyrics!r}.")
        self._lyrics = lyrics if isinstance(lyrics, Lyrics) else Lyrics.load(lyrics)
        self._caption = Caption(functools.partial(_show_place, lines_of(self._lyrics)))

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the Numba kernel and its starting state. No two vowels may be on one key."""
        from treadle.plugins.lyrics.starting_state import starting_state

        keys = {vowel: round(getattr(self, f"key_{vowel}")) for vowel in VOWEL_KEYS}
        if len(set(keys.values())) < len(keys):
            raise TreadleError(f"{self.label} has two vowels on one key: {keys}. Move one.")
        state = starting_state(self._lyrics, rate_hz, self._caption.code)
        return Kernel(compiled_plugin()[0], memory.array(state, "uint8_t *"))


def lyrics_of(follower: LyricFollower) -> Lyrics:
    """Returns the lyrics that a LyricFollower follows."""
    return follower._lyrics
